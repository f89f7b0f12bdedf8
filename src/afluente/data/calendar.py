"""Time steps: any pandas frequency, or "dekad" (days 1-10, 11-20 and 21 to the month's end)."""

from functools import cache

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, Ints, floats
from afluente.data.errors import InputError
from afluente.data.io import limits

DEKAD = "dekad"
MINUTE, HOUR, DAY = 60, 3600, 86_400  # in seconds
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


def seconds(times: pd.DatetimeIndex) -> Floats:
    """Seconds since 1970, by the clock on the wall."""
    return floats(times.tz_localize(None).as_unit("us").asi8 / 1e6)


def fixed_length(step: str) -> float | None:
    """Seconds in a step such as "15min" or "7D". None for one that follows the calendar."""
    offset = None if step == DEKAD else pd.tseries.frequencies.to_offset(step)
    return offset.nanos / 1e9 if isinstance(offset, pd.offsets.Tick) else None


def period_bounds(times: pd.DatetimeIndex, step: str) -> Floats:
    """In seconds, the start of each period on a grid and the end of the last.

    A period starts at its time, unless it is dated by a month's last day.
    """
    if step == DEKAD or fixed_length(step) or step == "B" or not times.is_month_end.all():
        return seconds(grid(times[0], len(times) + 1, step))
    before = times[0] - pd.tseries.frequencies.to_offset(step)
    return seconds(grid(before, len(times) + 1, step)) + DAY


def describe(step: str) -> str:
    """A step in words, such as "day" or "15 minutes"."""
    if length := fixed_length(step):
        return describe_seconds(length)
    words = {1: "year", 4: "quarter", 12: "month", 36: "dekad", 52: "week"}
    return "working day" if step == "B" else words.get(steps_per_year(step), step)


def describe_seconds(length: float) -> str:
    units: dict[str, float] = {"week": 7 * DAY, "day": DAY, "hour": HOUR, "minute": MINUTE}
    name, size = next((unit for unit in units.items() if length % unit[1] == 0), ("second", 1))
    return name if length == size else f"{length / size:g} {name}s"


def stamp(time: pd.Timestamp) -> str:
    """A time for a message, without a clock at midnight."""
    return f"{time:%Y-%m-%d}" + f" {time:%H:%M}" * bool(time != time.normalize())


def refuse_too_many_steps(site: str, start: pd.Timestamp, end: pd.Timestamp, step: str) -> None:
    """Check the limit on a record's length before its grid is built."""
    length = fixed_length(step)
    if length and (end.timestamp() - start.timestamp()) / length > limits.STEPS:
        raise InputError(
            f"{site}: {start} to {end} in steps of {length:g} s makes more than "
            f"{limits.STEPS:,} steps. Choose a coarser step with --every, or shorten the record."
        )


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
