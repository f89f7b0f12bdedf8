"""A regressor that learns from the changes of its lagged inputs."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin, clone

from afluente.data.arrays import Floats, floats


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
