"""Small scikit-learn parts for the rivals that the thesis lacks."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin, RegressorMixin, clone

from afluente.data.arrays import Floats, Ints, floats

_PEAK_COLUMN = 1


class OnChanges(RegressorMixin, BaseEstimator):
    """Runs `regressor` on latest values and daily changes, to forecast the outlet's next change.

    Args:
        depth: Lags per gauge. Columns come gauge by gauge, the outlet first, oldest lag first.
        gauges: How many gauges there are, if other columns follow theirs. Those pass unchanged.
    """

    def __init__(self, regressor: Any, depth: int, gauges: int | None = None) -> None:
        self.regressor = regressor
        self.depth = depth
        self.gauges = gauges

    def _changes(self, rows: Floats) -> Floats:
        end = self.gauges * self.depth if self.gauges else rows.shape[1]
        lags = rows[:, :end].reshape(len(rows), -1, self.depth)
        return np.hstack([lags[:, :, -1], np.diff(lags).reshape(len(rows), -1), rows[:, end:]])

    def fit(self, X: Floats, y: Floats) -> Self:
        self.regressor_ = clone(self.regressor).fit(self._changes(X), y - X[:, self.depth - 1])
        return self

    def predict(self, X: Floats) -> Floats:
        return floats(X[:, self.depth - 1] + self.regressor_.predict(self._changes(X)))


class PeakBands(ClusterMixin, BaseEstimator):
    """Equally many events in each group, by peak flow alone."""

    def __init__(self, n_clusters: int = 3) -> None:
        self.n_clusters = n_clusters

    def fit(self, X: Floats, y: Any = None) -> Self:
        shares = np.arange(1, self.n_clusters) / self.n_clusters
        self.limits_ = np.quantile(X[:, _PEAK_COLUMN], shares)
        self.labels_ = self.predict(X)
        return self

    def predict(self, X: Floats) -> Ints:
        return np.searchsorted(self.limits_, X[:, _PEAK_COLUMN])


class RandomGroups(ClusterMixin, BaseEstimator):
    """Events dealt at random. A new event belongs nowhere, so the groups can only be averaged."""

    def __init__(self, n_clusters: int = 3, random_state: int | None = None) -> None:
        self.n_clusters = n_clusters
        self.random_state = random_state

    def fit(self, X: Floats, y: Any = None) -> Self:
        rng = np.random.default_rng(self.random_state)
        self.labels_ = rng.permutation(len(X)) % self.n_clusters
        return self
