"""Plain ways to group flood events, as baselines for a clusterer in `Regimes`."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClusterMixin

from afluente.data.arrays import Floats, Ints

_PEAK_COLUMN = 1  # among an event's indicators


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
