"""Forecasting by parts: trend, season and residual."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats, Ints, carry_forward, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction, Regressor
from afluente.models.lagged import predict_rows
from afluente.models.loess import decompose
from afluente.models.prepared import Scale

COMPONENTS = ("trend", "seasonal", "residual")


@dataclass(frozen=True)
class Stl:
    """Seasonal-trend decomposition by LOESS (Cleveland et al. 1990).

    Args:
        period: Steps in one cycle.
        seasonal: Cycles over which the seasonal part is smoothed; odd.
        memory: Stepwise fits use at most this many latest steps.
    """

    period: int
    seasonal: int = 7
    memory: int | None = None

    def __post_init__(self) -> None:
        if self.period < 2 or self.seasonal < 3 or self.seasonal % 2 == 0:
            raise InputError(
                "STL needs a period of at least 2, and an odd `seasonal` of at least 3; got "
                f"{self.period} and {self.seasonal}."
            )

    def full(self, values: Floats) -> Floats:
        """Components as rows, from one fit. Each value depends on later ones: never an input.

        A series shorter than two cycles has its mean as trend, and no season.
        """
        return self._tail(values, len(values))

    def _tail(self, values: Floats, last: int) -> Floats:
        if len(values) < 2 * self.period:
            mean = np.full(last, values.mean())
            return np.array([mean, np.zeros(last), values[-last:] - mean])
        return decompose(values, self.period, self.seasonal, last)

    def stepwise(self, values: Floats, lags: int, ends: Ints | None = None) -> Floats:
        """The last `lags` values of each component, from a fit that stops at each of `ends`.

        The result has the shape (ends, 3, lags), oldest lag first; by default every position is
        an end. A gap takes the last value before it.
        """
        ends = np.arange(len(values)) if ends is None else ends
        known = carry_forward(values)
        first = int(np.isnan(known).sum())
        tails = np.full((len(ends), len(COMPONENTS), lags), np.nan)
        for row, end in enumerate(ends):
            start = max(first, end + 1 - (self.memory or len(values)))
            if end + 1 - start >= lags:
                tails[row] = self._tail(known[start : end + 1], lags)
        return tails


@dataclass
class StlHybrid:
    """One regressor per stepwise component, and the sum of their forecasts.

    Inputs come from a fit that ends at the origin, and targets from one fit of the training
    record. The series is standardised first, and the first two cycles are left out of training.

    Args:
        regressor: Any regressor, or three: for the trend, the season and the residual.
    """

    regressor: Regressor | Sequence[Regressor]
    stl: Stl
    lags: int = 3

    def fit(self, record: Record) -> Self:
        self.scale_ = Scale.standard(record.values)
        values = self.scale_.apply(record.values)
        tails = self.stl.stepwise(values, self.lags)
        targets = self.stl.full(np.nan_to_num(carry_forward(values)))
        usable = ~np.isnan(tails[:-1]).any(axis=(1, 2)) & ~np.isnan(record.values[1:])
        rows = np.flatnonzero(usable)[2 * self.stl.period :]
        if len(rows) < 2:
            raise InputError(
                f"{record.site} needs more than two cycles of {self.stl.period} steps."
            )
        chosen = (
            self.regressor if isinstance(self.regressor, list | tuple) else [self.regressor] * 3
        )
        self.regressors_ = [
            clone(regressor).fit(tails[rows, part], targets[part, rows + 1])
            for part, regressor in zip(range(len(COMPONENTS)), chosen, strict=True)
        ]
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        values = self.scale_.apply(record.values)
        paths = self.stl.stepwise(values, self.lags, record.positions(origins))
        for _ in range(horizon):
            step = [
                predict_rows(r, paths[:, i, -self.lags :]) for i, r in enumerate(self.regressors_)
            ]
            paths = np.dstack([paths, np.column_stack(step)])
        return Prediction(self.scale_.invert(floats(paths[:, :, self.lags :].sum(axis=1))))
