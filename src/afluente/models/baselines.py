"""Naive forecasts: what a model must beat to be worth having."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.data import calendar
from afluente.data.arrays import Floats, carry_forward, floats, take
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction


@dataclass
class Persistence:
    """The last value seen, at every lead."""

    def fit(self, record: Record) -> Self:
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        last = carry_forward(record.values)[record.positions(origins)]
        return Prediction(np.repeat(last[:, None], horizon, axis=1))


@dataclass
class SeasonalNaive:
    """The last value seen at the same point of the cycle, or else the last value of all.

    `season` is the cycle's length in steps, by default a year.
    """

    season: int | None = None

    def fit(self, record: Record) -> Self:
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        season = self.season or calendar.steps_per_year(record.step)
        latest = floats(record.target.groupby(np.arange(len(record)) % season).ffill())
        back = np.arange(horizon) % season + 1 - season
        repeated = take(latest, record.positions(origins)[:, None] + back)
        fallback = Persistence().predict(record, origins, horizon).point
        return Prediction(np.where(np.isnan(repeated), fallback, repeated))


@dataclass
class Drift:
    """The line through the last value seen and the first, or the one `span` steps before."""

    span: int | None = None

    def fit(self, record: Record) -> Self:
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        values, now = record.values, record.positions(origins)
        seen = np.where(np.isnan(values), np.nan, np.arange(len(values)))
        first = int(np.isnan(values).argmin())
        last_at, last = carry_forward(seen)[now], carry_forward(values)[now]
        back = np.maximum(now - (self.span or len(values)), first)
        first_at, earliest = carry_forward(seen)[back], carry_forward(values)[back]
        slope = (last - earliest) / np.maximum(last_at - first_at, 1)
        steps = (now - last_at)[:, None] + np.arange(1, horizon + 1)
        return Prediction(last[:, None] + slope[:, None] * steps)


@dataclass
class Climatology:
    """The training mean for the time of year.

    Args:
        harmonics: Smooth the cycle with this many annual harmonics; 0 gives the plain mean. By
            default each month has its own mean, and finer steps take three harmonics.
    """

    harmonics: int | None = None

    def fit(self, record: Record) -> Self:
        length = calendar.steps_per_year(record.step)
        observed = record.observed.dropna()
        season = calendar.season_of(observed.index, record.step)
        if self.harmonics is None and length <= 12:
            means = observed.groupby(season).mean().reindex(range(length))
            self.cycle_ = floats(means.fillna(observed.mean()))
            return self
        harmonics = 3 if self.harmonics is None else self.harmonics
        # Part of a year cannot fix a whole cycle: the waves would swing freely over the rest.
        harmonics *= len(set(season)) >= 0.8 * length
        angle = 2 * np.pi * np.outer(np.arange(length) / length, np.arange(1, harmonics + 1))
        waves = np.column_stack([np.ones(length), np.sin(angle), np.cos(angle)])
        self.cycle_ = waves @ np.linalg.lstsq(waves[season], observed.to_numpy())[0]
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        targets = record.positions(origins)[:, None] + np.arange(1, horizon + 1)
        return Prediction(self.at(record.extended_times(horizon), record.step)[targets])

    def at(self, times: pd.DatetimeIndex, step: str) -> Floats:
        return floats(self.cycle_[calendar.season_of(times, step)])


@dataclass
class MovingAverage:
    """A weighted mean of the last values, at every lead. `weights` start with the latest."""

    weights: Sequence[float]

    def fit(self, record: Record) -> Self:
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        last = record.positions(origins)[:, None] - np.arange(len(self.weights))
        mean = np.average(take(carry_forward(record.values), last), axis=1, weights=self.weights)
        return Prediction(np.repeat(mean[:, None], horizon, axis=1))
