"""The ELM exactly as Cunha Júnior (2022) ran it, through R's elmNNRcpp with its defaults."""

from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin

from afluente.data.arrays import Floats, floats
from afluente.models.elm import ACTIVATIONS

_TOLERANCE = 0.01  # singular values below this are ignored, whatever the largest is
_STATE_WORDS, _WARM_UP, _MULTIPLIER = 624, 51, 69069  # how R's set.seed fills its generator


class ThesisElm(RegressorMixin, BaseEstimator):
    """Unlike `Elm` it has no biases, and no random step: the package resets R's seed at each fit.

    Two of its activations depart from Table A.2. "tribas" passes on what lies outside [-1, 1], and
    "satlins" clips from below only if nothing needs clipping from above. With the printed
    settings, this gives the printed errors.
    """

    def __init__(self, units: int = 20, activation: str = "tansig") -> None:
        self.units = units
        self.activation = activation

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows = floats(X)
        self.weights_ = r_normals(rows.shape[1] * self.units).reshape(-1, self.units)
        hidden = self._activate(rows @ self.weights_, axis=None)
        share = _TOLERANCE / max(float(np.linalg.norm(hidden, 2)), _TOLERANCE)
        self.coef_ = np.linalg.lstsq(hidden, floats(y), rcond=share)[0]
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Each row as if it came alone, as in a recursive forecast."""
        return floats(self._activate(floats(X) @ self.weights_, axis=1) @ self.coef_)

    def _activate(self, drive: Floats, axis: int | None) -> Floats:
        if self.activation == "tribas":
            return np.where(np.abs(drive) <= 1, 1 - np.abs(drive), drive)
        if self.activation == "satlins":
            above = (drive >= 1).any(axis=axis, keepdims=True)
            return np.where(above, np.minimum(drive, 1), np.maximum(drive, -1))
        return floats(ACTIVATIONS[self.activation](drive))


@cache
def r_normals(count: int) -> Floats:
    """The first normal deviates of Marsaglia's polar method on R's uniforms after set.seed(1)."""
    words = [1]
    for _ in range(_WARM_UP + _STATE_WORDS):
        words.append((_MULTIPLIER * words[-1] + 1) % 2**32)
    twister = np.random.MT19937()
    key = np.array(words[-_STATE_WORDS:], np.uint32)
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": _STATE_WORDS}}
    deviates: list[float] = []
    while len(deviates) < count:
        point = 2 * np.asarray(twister.random_raw(2)) / 2**32 - 1
        if (squared := point @ point) < 1:
            deviates += list(point * np.sqrt(-2 * np.log(squared) / squared))
    return floats(deviates[:count])
