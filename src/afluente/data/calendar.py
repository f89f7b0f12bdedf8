"""Time steps: any pandas frequency, or "dekad" (days 1-10, 11-20 and 21 to the month's end)."""

from functools import cache

import numpy as np
import pandas as pd

from afluente.data.arrays import Ints
from afluente.data.errors import InputError

DEKAD = "dekad"
_YEAR = pd.Timedelta(days=365.25)
_MONTHS_APART = {1: "MS", 3: "QS", 12: "YS"}


def grid(start: pd.Timestamp, periods: int, step: str) -> pd.DatetimeIndex:
    """`periods` times, one step apart, from `start`."""
    if step != DEKAD:
        return pd.date_range(start, periods=periods, freq=step)
    count = min((start.day - 1) // 10, 2) + np.arange(periods)
    months = np.datetime64(start, "M") + count // 3
    return pd.DatetimeIndex(months.astype("datetime64[ns]") + np.timedelta64(10, "D") * (count % 3))


def span(start: pd.Timestamp, end: pd.Timestamp, step: str) -> pd.DatetimeIndex:
    """Every time on the grid from `start` to `end`."""
    if step != DEKAD:
        return pd.date_range(start, end, freq=step)
    times = grid(start, (end - start).days // 8 + 2, step)
    return times[times <= end]


def period_start(time: pd.Timestamp, step: str) -> pd.Timestamp:
    """Start of the period that holds `time`. Fixed lengths such as "10D" count from its day."""
    if step == DEKAD:
        return grid(time, 1, step)[0]
    return pd.tseries.frequencies.to_offset(step).rollback(time.normalize())


def infer_step(times: pd.DatetimeIndex) -> str:
    """The step of sorted times, some of which may be absent."""
    if times.freqstr:
        return str(times.freqstr)
    if len(times) < 2:
        raise InputError("A series needs at least two times to have a time step.")
    if (times == times.normalize()).all():
        if times.is_month_start.all() or times.is_month_end.all():
            apart = int(np.gcd.reduce(np.diff(times.year * 12 + times.month)))
            if times.is_month_end.all():
                return f"{apart}ME" if apart > 1 else "ME"
            aligned = (times[0].month - 1) % apart == 0
            return _MONTHS_APART[apart] if aligned and apart in _MONTHS_APART else f"{apart}MS"
        if set(times.day) == {1, 11, 21}:
            return DEKAD
        if len(times) > 20 and set(times.dayofweek) == {0, 1, 2, 3, 4}:
            return "B"
    common = np.gcd.reduce(np.diff(times.as_unit("ns").asi8))
    return str(pd.tseries.frequencies.to_offset(pd.Timedelta(common)).freqstr)


@cache
def steps_per_year(step: str) -> int:
    """Length of the annual cycle, to the nearest step."""
    times = grid(pd.Timestamp("2001-01-01"), 145, step)
    return max(1, round(144 * (_YEAR / (times[-1] - times[0]))))


def season_of(times: pd.DatetimeIndex, step: str) -> Ints:
    """Place of each time in the annual cycle, from 0 to `steps_per_year(step) - 1`."""
    length = steps_per_year(step)
    if step == DEKAD:
        place = (times.month - 1) * 3 + np.minimum((times.day - 1) // 10, 2)
    elif length <= 12:
        place = (times.month - 1) * length // 12
    else:
        day = times.dayofyear - 1 - (times.is_leap_year & (times.month > 2))
        place = (day + times.hour / 24) * length // 365
    return np.asarray(place, dtype=np.intp)
