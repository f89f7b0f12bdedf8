"""Fuzzy c-means clustering."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClusterMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, Ints, floats
from afluente.data.errors import InputError


def memberships(distances: Floats, fuzziness: float) -> Floats:
    """uₖ = 1 / Σⱼ (dₖ / dⱼ)^(2 / (m - 1)) for each row. A fuzziness of 2 gives u ∝ 1 / d²."""
    distances = np.maximum(distances, 1e-150)
    closeness = (distances.min(axis=1, keepdims=True) / distances) ** (2 / (fuzziness - 1))
    return floats(closeness / closeness.sum(axis=1, keepdims=True))


class FuzzyCMeans(ClusterMixin, TransformerMixin, BaseEstimator):
    """Minimises J = Σᵢ Σₖ uᵢₖᵐ ‖xᵢ - vₖ‖² over centres v and memberships u.

    See Steffen (2024), §3.2. `transform` gives distances to the centres, as k-means does, and
    `predict_proba` gives memberships.

    Args:
        fuzziness: m, above 1. Near 1 the clusters are crisp.
        restarts: Random starts; the one with the lowest J is kept.
        tol: Stop when no membership changes by this much.

    Attributes:
        objective_: J at each iteration of the start that was kept.
        restart_labels_: The labels that each start ended with, one row per start.
    """

    def __init__(
        self,
        n_clusters: int = 3,
        fuzziness: float = 1.25,
        restarts: int = 10,
        tol: float = 1e-5,
        max_iter: int = 1000,
        random_state: int | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.fuzziness = fuzziness
        self.restarts = restarts
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        rows = validate_data(self, X, dtype=np.float64)
        if self.fuzziness <= 1 or min(self.restarts, self.max_iter) < 1:
            raise InputError("C-means needs a fuzziness above 1, a start and an iteration.")
        if not 1 <= self.n_clusters <= len(rows):
            raise InputError(f"Cannot form {self.n_clusters} clusters from {len(rows)} samples.")
        rng = check_random_state(self.random_state)
        starts = rng.uniform(size=(self.restarts, len(rows), self.n_clusters))
        runs = [self._descend(rows, start / start.sum(axis=1, keepdims=True)) for start in starts]
        best = min(runs, key=lambda run: run[2][-1])
        self.cluster_centers_, self.memberships_, self.objective_ = best
        self.labels_ = self.memberships_.argmax(axis=1)
        self.n_iter_ = len(self.objective_)
        self.restart_labels_ = np.array([shares.argmax(axis=1) for _, shares, _ in runs])
        return self

    def _descend(self, rows: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
        history = []
        for _ in range(self.max_iter):
            weights = np.maximum(shares**self.fuzziness, 1e-300)
            centres = weights.T @ rows / weights.sum(axis=0)[:, None]
            distances = cdist(rows, centres)
            history.append(np.sum(weights * distances**2))
            before, shares = shares, memberships(distances, self.fuzziness)
            if np.abs(shares - before).max() < self.tol:
                break
        return centres, shares, floats(history)

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return floats(cdist(validate_data(self, X, reset=False), self.cluster_centers_))

    def predict_proba(self, X: ArrayLike) -> Floats:
        return memberships(self.transform(X), self.fuzziness)

    def predict(self, X: ArrayLike) -> Ints:
        return np.asarray(self.transform(X).argmin(axis=1), dtype=np.intp)
