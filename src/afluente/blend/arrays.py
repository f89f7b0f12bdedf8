"""A record as plain arrays, and the scales on which they are modelled."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from afluente.blend.cycles import days_of
from afluente.data.arrays import Floats, Ints, floats, take
from afluente.data.record import Record


@dataclass(frozen=True)
class RecordArrays:
    """A record as arrays. `days` runs to the last lead, and `ahead` is (time, lead, input)."""

    values: Floats
    observed: Floats
    inputs: Floats
    ahead: Floats
    days: Floats
    leads: Ints

    @classmethod
    def of(cls, record: Record, leads: Ints, ignored: pd.DatetimeIndex) -> Self:
        """The values at the `ignored` times become gaps."""
        record = record.with_values(record.target.mask(record.times.isin(ignored)))
        n, horizon = len(record), int(leads[-1])
        inputs = floats([record.published(name) for name in record.inputs]).reshape(-1, n).T
        issued = [record.issued(name, record.times, horizon) for name in record.ahead]
        ahead = np.dstack([np.empty((n, horizon, 0)), *issued])
        days = days_of(record.extended_times(horizon))
        return cls(record.values, floats(record.observed), inputs, ahead, days, leads)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def year(self) -> float:
        """Steps in a year."""
        return float(365.25 * (len(self.days) - 1) / (self.days[-1] - self.days[0]))

    def outcomes(self, rows: Ints) -> Floats:
        return take(self.observed, rows[:, None] + self.leads)


@dataclass(frozen=True)
class Axis:
    """A variable's scale: log(value + `offset`) or the value itself, then standardised."""

    offset: float | None
    centre: float
    spread: float

    @classmethod
    def fit(cls, values: Floats, log: bool) -> Self:
        known = values[np.isfinite(values)]
        if not known.size:
            return cls(None, 0.0, 1.0)
        offset = float(known.mean() / 20) if log and known.min() >= 0 and known.any() else None
        known = cls(offset, 0.0, 1.0).apply(known)
        return cls(offset, float(known.mean()), float(known.std()) or 1.0)

    def apply(self, values: Floats) -> Floats:
        if self.offset is not None:
            values = np.log(np.maximum(values, 0) + self.offset)
        return (values - self.centre) / self.spread

    def invert(self, values: Floats) -> Floats:
        values = values * self.spread + self.centre
        return values if self.offset is None else np.exp(np.minimum(values, 200)) - self.offset


def smoothed(values: Floats, memory: float) -> Floats:
    """An exponentially weighted mean of the values so far, skipping gaps; 0 before the first."""
    seen = np.isfinite(values)
    total, weight = lfilter([1.0], [1.0, 1 / memory - 1], [np.where(seen, values, 0), seen], axis=1)
    return floats(total / np.maximum(weight, 1e-300))


def lagged(values: Floats, lag: int) -> Floats:
    return values[np.maximum(np.arange(len(values)) - lag, 0)]


def comes_in_bursts(values: Floats) -> bool:
    """Whether it comes in bursts, as rain does, so that its values matter and not its changes."""
    jumps = np.diff(values)
    known = np.isfinite(jumps)
    return bool(known.sum() > 2 and jumps[known].var() > 0.6 * values[1:][known].var())


def outliers(series: pd.Series) -> pd.Series:
    """Lone values far from all the rest, such as a lost decimal mark gives.

    An outlier lies beyond the middle 98% of the values by five times their range, while
    those on both sides of it lie within that range of them. A real flood has shoulders.
    """
    values = series.dropna()
    ordered, tail = np.sort(values), len(values) // 100 + 1
    if len(values) <= 2 * tail or not (width := ordered[-1 - tail] - ordered[tail]):
        return values[:0]
    beyond = np.maximum(values - ordered[-1 - tail], ordered[tail] - values) / width
    return values[(beyond > 5) & (beyond.shift(1) < 1) & (beyond.shift(-1) < 1)]
