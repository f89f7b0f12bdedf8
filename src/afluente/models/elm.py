"""The extreme learning machine."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats

ACTIVATIONS: dict[str, Callable[[Floats], Any]] = {
    "sig": expit,
    "sin": np.sin,
    "radbas": lambda x: np.exp(-(x**2)),
    "hardlim": lambda x: np.where(x >= 0, 1.0, 0.0),
    "hardlims": lambda x: np.where(x >= 0, 1.0, -1.0),
    "satlins": lambda x: np.clip(x, -1, 1),
    "tansig": np.tanh,
    "tribas": lambda x: np.maximum(0, 1 - np.abs(x)),
    "relu": lambda x: np.maximum(0, x),
    "purelin": lambda x: x,
}


class Elm(RegressorMixin, BaseEstimator):
    """One hidden layer of fixed random weights, H = f(XW + b), and output weights H⁺y.

    Args:
        activation: A key of `ACTIVATIONS`, named as in Cunha Júnior (2022), Table A.2.
        bias: Give the hidden units random biases. That thesis's code has none.
        tolerance: Singular values of H below this share of the largest are ignored.
    """

    def __init__(
        self,
        units: int = 40,
        activation: str = "tansig",
        bias: bool = True,
        tolerance: float = 0.01,
        random_state: int | None = None,
    ) -> None:
        self.units = units
        self.activation = activation
        self.bias = bias
        self.tolerance = tolerance
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if self.activation not in ACTIVATIONS:
            raise ValueError(f"activation must be one of {list(ACTIVATIONS)}: {self.activation!r}")
        rows, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        rng = check_random_state(self.random_state)
        self.weights_ = rng.normal(size=(rows.shape[1], self.units))
        self.biases_ = rng.normal(size=self.units) * self.bias
        self.coef_ = np.linalg.lstsq(self._hidden(rows), floats(target), rcond=self.tolerance)[0]
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return floats(self._hidden(validate_data(self, X, reset=False)) @ self.coef_)

    def _hidden(self, rows: Floats) -> Floats:
        return floats(ACTIVATIONS[self.activation](rows @ self.weights_ + self.biases_))
