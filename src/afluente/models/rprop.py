"""A multilayer perceptron trained by resilient backpropagation."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, Ints
from afluente.data.compiled import compiled


class RpropNetwork(RegressorMixin, BaseEstimator):
    """`layers` hidden layers of `units` each and a linear output, fitted by full-batch Rprop+.

    Each weight moves by its own step against the sign of the gradient of ½Σ(ŷ - y)². The step
    grows by 1.2 while the sign holds; when it flips, the move is undone and the step halved
    (Riedmiller and Braun 1993). Weights start from N(0, 1), so scale the data first.

    Args:
        threshold: Stop once every partial derivative is smaller than this.
        max_steps: Stop here regardless; `converged_` is then False.
    """

    def __init__(
        self,
        units: int = 10,
        layers: int = 1,
        activation: Literal["logistic", "tanh"] = "logistic",
        threshold: float = 0.01,
        max_steps: int = 2000,
        random_state: int | None = None,
    ) -> None:
        self.units = units
        self.layers = layers
        self.activation = activation
        self.threshold = threshold
        self.max_steps = max_steps
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.activation not in ("logistic", "tanh"):
            raise ValueError(f"activation must be 'logistic' or 'tanh': {self.activation!r}")
        if min(self.units, self.layers) < 1:
            raise ValueError("units and layers must be at least 1")
        rows, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        self.sizes_ = np.array([rows.shape[1], *[self.units] * self.layers, 1])
        count = int((self.sizes_[:-1] + 1) @ self.sizes_[1:])
        self.weights_ = check_random_state(self.random_state).normal(size=count)
        self.n_steps_ = _train(
            self.weights_,
            self.sizes_,
            np.array(rows.T, order="C"),
            np.array(target, dtype=np.float64),
            self.activation == "tanh",
            float(self.threshold),
            self.max_steps,
        )
        self.converged_ = self.n_steps_ < self.max_steps
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64)
        inputs = np.array(rows.T, order="C")
        return _output(self.weights_.copy(), self.sizes_.copy(), inputs, self.activation == "tanh")


@compiled
def _output(weights: Floats, sizes: Ints, inputs: Floats, tanh: bool) -> Floats:
    signals = _allocate(sizes, inputs)
    _forward(weights, sizes, signals, tanh)
    output: Floats = signals[-1][0]
    return output


@compiled
def _allocate(sizes: Ints, inputs: Floats) -> list[Floats]:
    """Each layer's outputs, one column per sample, with a last row of ones for the biases."""
    signals = [np.ones((size + 1, inputs.shape[1])) for size in sizes]
    signals[0][:-1] = inputs
    return signals


@compiled
def _forward(weights: Floats, sizes: Ints, signals: list[Floats], tanh: bool) -> None:
    start = 0
    gain = 2.0 if tanh else 1.0  # tanh(x) = 2σ(2x) - 1
    for layer in range(1, len(sizes)):
        end = start + sizes[layer] * (sizes[layer - 1] + 1)
        np.dot(
            weights[start:end].reshape(sizes[layer], -1), signals[layer - 1], signals[layer][:-1]
        )
        if layer < len(sizes) - 1:
            values = signals[layer][:-1].reshape(-1)
            for i in range(len(values)):
                values[i] = gain / (1 + np.exp(-gain * values[i])) - (gain - 1)
        start = end


@compiled
def _backward(
    weights: Floats, sizes: Ints, signals: list[Floats], target: Floats, tanh: bool, slope: Floats
) -> None:
    error = signals[-1][:1] - target
    end = len(weights)
    low = -1.0 if tanh else 0.0
    for layer in range(len(sizes) - 1, 0, -1):
        start = end - sizes[layer] * (sizes[layer - 1] + 1)
        below = signals[layer - 1]
        np.dot(error, below.T, slope[start:end].reshape(sizes[layer], -1))
        if layer > 1:
            error = np.dot(weights[start:end].reshape(sizes[layer], -1).T, error)[:-1]
            flat, outputs = error.reshape(-1), below.reshape(-1)
            for i in range(len(flat)):
                flat[i] *= (outputs[i] - low) * (1 - outputs[i])
        end = start


@compiled
def _train(
    weights: Floats,
    sizes: Ints,
    inputs: Floats,
    target: Floats,
    tanh: bool,
    threshold: float,
    max_steps: int,
) -> int:
    signals = _allocate(sizes, inputs)
    slope, last_sign = np.zeros_like(weights), np.zeros_like(weights)
    size = np.full_like(weights, 0.1)
    for step in range(max_steps):
        _forward(weights, sizes, signals, tanh)
        _backward(weights, sizes, signals, target, tanh, slope)
        if np.abs(slope).max() < threshold:
            return step
        for i in range(len(weights)):
            sign = 1.0 if slope[i] > 0 else -1.0 if slope[i] < 0 else 0.0
            agreement, before = sign * last_sign[i], size[i]
            factor = 1.2 if agreement > 0 else 0.5 if agreement < 0 else 1.0
            size[i] = min(max(before * factor, 1e-10), 0.1)
            # On a flip the last move was against the old sign, so this one undoes it.
            weights[i] -= sign * (before if agreement < 0 else size[i])
            last_sign[i] = 0.0 if agreement < 0 else sign
    return max_steps
