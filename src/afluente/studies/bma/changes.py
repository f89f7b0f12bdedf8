"""What the chapter's statistical members learn: how the log flow changes over the horizon."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats, Ints, carry_forward, floats, take
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction, Regressor

HORIZON = 11
_OFFSET = 0.05  # of the mean flow, added before the logarithm so that a dry day stays finite
_FLOW_LAGS, _RAIN_DAYS = np.array([1, 2, 3, 7, 14]), 7


class Changes:
    """For each day, `x` has recent flow and rain and the season, and `y` each lead's change."""

    def __init__(self, record: Record, typical: float) -> None:
        now = np.arange(len(record))[:, None]
        level = np.log(np.maximum(record.values, 0) / typical + _OFFSET)
        known, angle = carry_forward(level), 2 * np.pi * record.times.dayofyear.to_numpy() / 365.25
        rain = np.sqrt(np.nan_to_num(record.published("rain")).clip(0)) / 3
        recent = (
            take(known, now - _FLOW_LAGS) - known[:, None],
            take(rain, now - np.arange(_RAIN_DAYS)),
        )
        self.x = np.column_stack([known, *recent, np.sin(angle), np.cos(angle)])
        self.y = take(level, now + np.arange(1, HORIZON + 1)) - known[:, None]
        self.typical = typical

    def examples(self, last: int) -> tuple[Floats, Floats]:
        """The complete rows whose outcomes were all known at position `last`."""
        whole = np.isfinite(np.hstack([self.x, self.y])).all(axis=1)[: last + 1 - HORIZON]
        return self.x[np.flatnonzero(whole)], self.y[np.flatnonzero(whole)]

    def flows(self, origins: Ints, changes: Floats) -> Floats:
        return floats((np.exp(changes + self.x[origins, :1]) - _OFFSET) * self.typical)


@dataclass
class OnLogChanges:
    """A regressor of `Changes`, with an output for each lead."""

    regressor: Regressor

    def fit(self, record: Record) -> Self:
        self.typical_ = float(record.target.mean())
        x, y = Changes(record, self.typical_).examples(len(record) - 1)
        if not len(x):
            raise InputError(f"{record.site} has no complete row to learn from.")
        self.regressor_ = clone(self.regressor).fit(x, y)
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        changes, rows = Changes(record, self.typical_), record.positions(origins)
        ahead = self.regressor_.predict(np.nan_to_num(changes.x[rows]))
        return Prediction(changes.flows(rows, ahead)[:, :horizon])
