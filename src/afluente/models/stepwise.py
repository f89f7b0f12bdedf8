"""Least squares on the columns that two-way stepwise selection keeps."""

from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Flags, Floats, Ints, floats
from afluente.data.compiled import compiled

_COLLINEAR = 1e-7  # share of a column's variance that the chosen ones must leave unexplained
_EXACT = 1e-10  # the same for the target


class Stepwise(RegressorMixin, BaseEstimator):
    """Linear regression with selection by partial F-tests, as in Torres (2024), §3.3.3.2.1.

    Columns are ranked once, by absolute correlation with the target. Forward passes add each in
    turn whose p-value is below `enter`, until none is. Then the term with the largest p-value
    goes, for as long as that exceeds `remove`. The two alternate until nothing changes.

    Args:
        remove: At least `enter`. Each step then lowers RSS · Π(1 + F / df), the product running
            over the critical values of the terms held, so no selection can recur.
        max_share: Most terms, as a share of the rows.

    Attributes:
        support_: Which columns were kept. `coef_` is zero for the others.
    """

    def __init__(self, enter: float = 0.05, remove: float = 0.05, max_share: float = 0.2) -> None:
        self.enter = enter
        self.remove = remove
        self.max_share = max_share

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        if not 0 < self.enter <= self.remove < 1:
            raise ValueError("0 < enter <= remove < 1 is required, or the selection could cycle.")
        rows, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        data, mean, spread = standardised(np.column_stack([rows, floats(target)]))
        n = len(data)
        products = data.T @ data / max(n - 1, 1)
        # Rounded, so that of two copies of a column the first always wins.
        order = np.argsort(-np.abs(products[-1, :-1]).round(12), kind="stable")
        most = max(0, min(int(self.max_share * n + 1e-9), n - 2, len(order)))
        self.support_ = _select(
            products, order, _critical(self.enter, n, most), _critical(self.remove, n, most)
        )
        self.coef_ = np.where(self.support_, products[:-1, -1] * spread[-1] / spread[:-1], 0.0)
        self.intercept_ = mean[-1] - mean[:-1] @ self.coef_
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "coef_")
        return floats(validate_data(self, X, reset=False) @ self.coef_ + self.intercept_)


def standardised(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Columns of mean 0 and variance 1, with their means and spreads. A flat one becomes 0."""
    mean = values.mean(axis=0)
    centred = values - mean
    spread = np.sqrt(np.einsum("i...,i...->...", centred, centred) / max(len(values) - 1, 1))
    spread = np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)
    return centred / spread, mean, np.where(np.isinf(spread), 1.0, spread)


@lru_cache(maxsize=256)
def _critical(alpha: float, rows: int, most: int) -> Floats:
    """For 1 to `most` terms: the ratio of RSS without a term to RSS with it, at p = `alpha`."""
    freedom = rows - 1 - np.arange(1, most + 1)
    return floats(1 + stats.f.isf(alpha, 1, freedom) / freedom)


@compiled
def _select(a: Floats, order: Ints, enter: Floats, remove: Floats) -> Flags:
    """Sweeps the correlations `a`, whose last column ends as the coefficients and the RSS."""
    chosen = np.zeros(len(order), np.bool_)
    size, penalty, lowest = 0, 1.0, np.inf
    # Demanding a real fall holds off cycles born of rounding, which can also take RSS below zero.
    while max(a[-1, -1], _EXACT) * penalty < lowest * (1 - 1e-12):
        lowest = max(a[-1, -1], _EXACT) * penalty
        before = -1
        while size > before:
            before = size
            for j in order:
                rss = a[-1, -1]
                if chosen[j] or size == len(enter) or a[j, j] < _COLLINEAR or rss < _EXACT:
                    continue
                if rss > enter[size] * (rss - a[j, -1] ** 2 / a[j, j]):
                    _sweep(a, j, 1.0)
                    chosen[j], penalty, size = True, penalty * enter[size], size + 1
        while size:
            weakest, least = 0, np.inf
            for j in order:
                rise = -(a[j, -1] ** 2) / a[j, j]
                if chosen[j] and rise < least:
                    weakest, least = j, rise
            if least >= (remove[size - 1] - 1) * max(a[-1, -1], _EXACT):
                break
            _sweep(a, weakest, -1.0)
            chosen[weakest], penalty, size = False, penalty / enter[size - 1], size - 1
    return chosen


@compiled
def _sweep(a: Floats, k: int, sign: float) -> None:
    """Dempster's sweep: move column `k` into the regression (+1) or out of it (-1)."""
    pivot, row = a[k, k], a[k].copy()
    for i in range(len(a)):
        factor = row[i] / pivot
        for j in range(len(a)):
            a[i, j] -= factor * row[j]
    for i in range(len(a)):
        a[i, k] = a[k, i] = sign * row[i] / pivot
    a[k, k] = -1 / pivot
