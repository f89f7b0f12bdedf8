"""A multilayer perceptron trained by resilient backpropagation."""

from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, Ints
from afluente.data.compiled import compiled, decay, vectorised

_SMALLEST_STEP, _LARGEST_STEP = 1e-10, 0.1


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
        signals = _signals(self.sizes_, rows)
        self.n_steps_ = _train(
            self.weights_,
            self.sizes_,
            signals,
            np.zeros_like(signals),
            np.array(target, dtype=np.float64),
            self.activation == "tanh",
            float(self.threshold),
            self.max_steps,
            np.repeat([[0.0], [0.0], [_LARGEST_STEP]], count, axis=1),
        )
        self.converged_ = self.n_steps_ < self.max_steps
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64)
        signals = _signals(self.sizes_, rows)
        _forward(self.weights_.copy(), self.sizes_.copy(), signals, self.activation == "tanh")
        return np.array(signals[-2])


def _signals(sizes: Ints, rows: Floats) -> Floats:
    """One column per sample: each layer's outputs in turn, then a row of ones for its biases."""
    signals = np.ones((sizes.sum() + len(sizes), len(rows)))
    signals[: sizes[0]] = rows.T
    return signals


@vectorised
def _forward(weights: Floats, sizes: Ints, signals: Floats, tanh: bool) -> None:
    start = top = 0
    gain = 2.0 if tanh else 1.0  # tanh(x) = 2σ(2x) - 1
    for layer in range(1, len(sizes)):
        units, inputs = sizes[layer], sizes[layer - 1] + 1
        matrix = weights[start : start + units * inputs].reshape((units, inputs))
        start, top = start + units * inputs, top + inputs
        outputs = signals[top : top + units]
        np.dot(matrix, signals[top - inputs : top], outputs)
        for i in range(units if layer < len(sizes) - 1 else 0):
            for t in range(outputs.shape[1]):
                small = decay(-gain * abs(outputs[i, t]))
                outputs[i, t] = (
                    gain * (1.0 if outputs[i, t] > 0 else small) / (1 + small) - gain + 1
                )


@vectorised
def _backward(
    weights: Floats, sizes: Ints, signals: Floats, errors: Floats, tanh: bool, slope: Floats
) -> None:
    """Fill `slope`. `errors` is laid out as `signals`, and starts with the output's alone."""
    end, top = len(weights), len(signals) - 2
    low = -1.0 if tanh else 0.0
    for layer in range(len(sizes) - 1, 0, -1):
        units, inputs = sizes[layer], sizes[layer - 1] + 1
        start, error = end - units * inputs, errors[top : top + units]
        below, passed = signals[top - inputs : top], errors[top - inputs : top]
        np.dot(error, below.T, slope[start:end].reshape((units, inputs)))
        if layer > 1:
            np.dot(weights[start:end].reshape((units, inputs)).T, error, passed)
            for i in range(inputs):
                for t in range(below.shape[1]):
                    passed[i, t] *= (below[i, t] - low) * (1 - below[i, t])
        end, top = start, top - inputs


@compiled
def _train(
    weights: Floats,
    sizes: Ints,
    signals: Floats,
    errors: Floats,
    target: Floats,
    tanh: bool,
    threshold: float,
    max_steps: int,
    state: Floats,
) -> int:
    slope, last_sign, size = state[0], state[1], state[2]
    for step in range(max_steps):
        _forward(weights, sizes, signals, tanh)
        for t in range(len(target)):
            errors[-2, t] = signals[-2, t] - target[t]
        _backward(weights, sizes, signals, errors, tanh, slope)
        steep = 0
        for i in range(len(weights)):
            steep += not abs(slope[i]) < threshold
        if not steep:
            return step
        for i in range(len(weights)):
            sign = 1.0 if slope[i] > 0 else -1.0 if slope[i] < 0 else 0.0
            agreement, before = sign * last_sign[i], size[i]
            factor = 1.2 if agreement > 0 else 0.5 if agreement < 0 else 1.0
            size[i] = min(max(before * factor, _SMALLEST_STEP), _LARGEST_STEP)
            # On a flip the last move was against the old sign, so this one undoes it.
            weights[i] -= sign * (before if agreement < 0 else size[i])
            last_sign[i] = 0.0 if agreement < 0 else sign
    return max_steps
