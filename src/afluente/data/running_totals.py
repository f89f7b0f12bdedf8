"""Counters, such as rain since midnight: how to know one, and how to undo the counting."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags, Floats, Ints, floats
from afluente.data.calendar import DAY, HOUR, seconds

_MIN_VALUES = 20  # fewer can rise throughout by chance
_NOISE = 0.05  # share of the range by which a weighing gauge may sink without having been reset
_HELD = 0.75  # share of values that the next one holds or exceeds; in plain rain it is under half
_HELD_WITH_SCHEDULE = 0.5  # with only four readings a day, resets are a large share of the steps
_ON_SCHEDULE = 0.9  # share of the falls that a schedule must explain
_AFTER_MIDNIGHT = "just after midnight"


class Increments(NamedTuple):
    """`closes_at_midnight`: the reading at 00:00 still holds the total of the day before."""

    amounts: pd.Series
    closes_at_midnight: bool


def is_running_total(readings: pd.Series) -> bool:
    """Whether the values only rise or hold, apart from resets."""
    values = floats(readings)
    before, after = values[:-1], values[1:]
    if len(values) < _MIN_VALUES or values.min() < 0 or (after > before).sum() < 3:
        return False
    # A gauge that reports its smallest amount again and again is not counting.
    telling = before > values[values > 0].min()
    held = np.mean(after[telling] >= 0.99 * before[telling]) if telling.any() else 0
    if held < _HELD_WITH_SCHEDULE:
        return False
    name, scheduled = _schedule(readings)
    resets = _falls(values) | scheduled
    sunk = _highest_since(resets, values) - values
    # A total over a moving window sinks step by step, where a counter falls back to its start.
    shallow = ~scheduled[1:] & (before - after > _NOISE / 5 * np.ptp(values)) & (after > before / 4)
    return bool(
        (name or held >= _HELD)
        and np.quantile(sunk, 0.95) <= _NOISE * np.ptp(values)
        and shallow.sum() <= max(resets.sum() / 4, 1)
    )


def increments(readings: pd.Series) -> Increments:
    """The amount added at each reading. What came before the first is unknown, and left out."""
    readings = readings[~_dropouts(readings)]
    values, (name, scheduled) = floats(readings), _schedule(readings)
    resets = _falls(values) | scheduled
    added = np.diff(_highest_since(resets, values), prepend=values[0])
    # A count starts again from zero, but a bucket may be emptied only in part.
    from_zero = scheduled | (values <= added[~resets].max())
    added = np.where(resets, values * from_zero, added)
    amounts = pd.Series(added.round(9), readings.index, name=readings.name)
    return Increments(amounts.iloc[int(values[0] != 0) :], name == _AFTER_MIDNIGHT)


def _falls(values: Floats) -> Flags:
    fall = -np.diff(values, prepend=values[0])
    return (fall > 0) & ((fall >= values) | (fall > _NOISE * np.ptp(values)))


def _highest_since(resets: Flags, values: Floats) -> Floats:
    return floats(pd.Series(values).groupby(resets.cumsum()).cummax())


def _dropouts(readings: pd.Series) -> Flags:
    """Readings at which the count falls and at once comes back, by more than it ever rises."""
    change = readings.diff()
    back = (change < 0) & (readings.shift(-1) >= readings.shift(1))
    usual = change[~back.shift(1, fill_value=False)].max()
    return np.asarray(back & (-change > usual) & ~_schedule(readings)[1])


def _schedule(readings: pd.Series) -> tuple[str, Flags]:
    """When the count is reset by the clock, and which readings are the first after that.

    Knowing this finds the resets that no fall shows, where a wet hour follows a drier day.
    """
    values = floats(readings)
    fell, counting = _falls(values)[1:], values[:-1] > 0
    for name, period in _periods(readings.index) if fell.sum() >= 3 else ():
        new = np.diff(period) != 0
        if (
            new[fell].mean() >= _ON_SCHEDULE
            and new.mean() <= 0.5
            and (np.diff(values)[new & counting] < 0).mean() >= 1 / 3
        ):
            return name, np.concatenate([[False], new])
    return "", np.zeros(len(values), dtype=bool)


def _periods(times: pd.DatetimeIndex) -> Iterator[tuple[str, Ints | Floats]]:
    """The period of each reading under each schedule that stations use, the longest first."""
    months, clock = np.asarray(times.year * 12 + times.month), seconds(times)
    for first in range(12):
        yield "yearly", (months - first) // 12
    yield "monthly", months
    for hour in range(24):
        yield "daily", (clock - hour * HOUR) // DAY
        yield "daily" if hour else _AFTER_MIDNIGHT, (clock - hour * HOUR - 1) // DAY
    yield "hourly", clock // HOUR
    yield "hourly", (clock - 1) // HOUR
