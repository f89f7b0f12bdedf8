"""Fuzzy time series on information granules (FIG-FTS)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats
from afluente.data.scaling import unit_range


class GranularFts(RegressorMixin, BaseEstimator):
    """Rules from granules of the inputs to fuzzy sets of the target.

    Each variable has evenly spaced triangular sets, and a granule is a row's best set on each. A
    rule forecasts the mean of the target sets seen with its granule. Rules are averaged by their
    lowest membership; where none fires, the nearest granule decides. Rocha (2026) gives no
    equations, so this is our reading, and `input_sets` is our choice.
    """

    def __init__(self, input_sets: int = 30, target_sets: int = 800) -> None:
        self.input_sets = input_sets
        self.target_sets = target_sets

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        self.low_, span = unit_range(rows)
        self.width_ = span / (self.input_sets - 1)
        low, span = unit_range(floats(target))
        width = span / (self.target_sets - 1)
        centres = low + width * np.round((target - low) / width)
        granules = np.round((rows - self.low_) / self.width_)
        self.granules_, rule = np.unique(granules, axis=0, return_inverse=True)
        self.outputs_ = np.bincount(rule, centres) / np.bincount(rule)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = (validate_data(self, X, reset=False) - self.low_) / self.width_
        forecasts = []
        for block in np.array_split(rows, len(rows) // 500 + 1):
            firing = np.maximum(1 - cdist(block, self.granules_, "chebyshev"), 0)
            idle = np.flatnonzero(~firing.any(axis=1))
            firing[idle, cdist(block[idle], self.granules_).argmin(axis=1)] = 1
            forecasts.append(firing @ self.outputs_ / firing.sum(axis=1))
        return np.concatenate(forecasts)
