"""How often a series is read, and which time step suits readings that are off a perfect grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from afluente.data import calendar
from afluente.data.arrays import Floats, floats
from afluente.data.calendar import DAY, HOUR, MINUTE

WEEK = 7 * DAY
_MIN_READINGS = 6  # fewer show no pattern, so they keep the step that holds them all exactly
RECENT = 24  # the last intervals, which show how the series is read now
_RUN = 8  # equal intervals in a row that show a logger's setting, and not a chance run of gaps
_JITTER = 0.2  # share by which an interval may miss the logger's setting
_SETTINGS = floats(
    [1, 2, 5, 10, 15, 30]
    + [MINUTE * n for n in (1, 2, 5, 10, 15, 20, 30)]
    + [HOUR * n for n in (1, 2, 3, 4, 6, 12)]
    + [DAY, WEEK]
)
# Steps for readings with no schedule, and the share of filled periods that a filled one must
# follow. Days and months are the usual steps of the field, so they are allowed more gaps.
_CANDIDATES = {
    **dict.fromkeys(("min", "5min", "15min", "30min", "h", "3h", "6h"), 0.7),
    **{"D": 0.5, "W-SUN": 0.7, calendar.DEKAD: 0.85, "MS": 0.5, "QS": 0.5},
}


@dataclass(frozen=True)
class Spacing:
    """The pattern of a series' readings, and the step that suits them. Times are in seconds.

    Attributes:
        pattern: "regular" readings lie on the step, perhaps with gaps. "scheduled" ones would, but
            for late stamps or a changed interval. "irregular" ones follow no schedule, and
            "events" are written only when there is an amount to report.
        times: Each reading's time, moved to its place in the schedule.
        intervals: The usual time from each reading to the next.
        anchor: A time on the step's grid, if it does not start at midnight or by the calendar.
    """

    pattern: Literal["regular", "scheduled", "irregular", "events"]
    step: str
    times: Floats
    intervals: Floats
    anchor: float | None = None


def is_event_log(readings: pd.Series) -> bool:
    """Whether rows come only when it rains: one for each tip of a bucket, or each wet day."""
    if len(readings) < RECENT or readings.min() <= 0:
        return False
    gaps = np.diff(calendar.seconds(readings.index))
    short = np.quantile(gaps, 0.25)
    sparse = short <= 3 * DAY and gaps.mean() > 1.4 * short and np.mean(gaps >= 2 * short) >= 0.1
    tips = readings.value_counts().max() >= len(readings) / 2
    return bool(sparse and (tips or readings.std() > readings.mean() / 2))


def spacing_of(readings: pd.Series, summed: bool) -> Spacing:
    """The spacing of sorted readings. Amounts that are `summed` need a step that holds them all."""
    index = readings.index
    exact, times = calendar.infer_step(index), calendar.seconds(index)
    gaps = np.diff(times)
    if not len(gaps):
        return _regular(index, exact)
    usual = np.full(len(times), np.median(gaps))
    if summed and is_event_log(readings):
        brief = times[-1] - times[0] < RECENT * DAY and (times % DAY).any()
        return Spacing("events", "h" if brief else "D", times, usual)
    if calendar.fixed_length(exact) is None and exact != "B":
        return _regular(index, exact)
    months = index.tz_localize(None).to_period("M")
    if 28 * DAY <= usual[0] <= 31 * DAY and gaps.min() < gaps.max() and months.is_unique:
        lengths = floats(months.days_in_month) * DAY
        return Spacing("scheduled", "MS", calendar.seconds(months.to_timestamp()), lengths)
    settings = _settings(gaps)
    if len(index) < _MIN_READINGS or _fits(exact, gaps, settings if summed else None):
        return _regular(index, exact)
    if settings is None:
        return Spacing("irregular", _finest_filled_step(times), times, usual)
    length = (
        settings.max() if summed else max(np.quantile(settings, 0.25, method="lower"), settings[-1])
    )
    moved = times.copy()
    for setting in np.unique(settings):
        moved[settings == setting] = _on_schedule(times[settings == setting], setting)
    moved = np.maximum.accumulate(moved)
    step = pd.tseries.frequencies.to_offset(pd.Timedelta(seconds=length)).freqstr
    anchor = _commonest(moved[settings == length][-2 * RECENT :] % length)
    return Spacing("scheduled", step, moved, settings, anchor)


def period_edges(step: str, first: float, last: float, anchor: float | None = None) -> Floats:
    """The start of each period from the one that holds `first`, and the end of that of `last`."""
    if length := calendar.fixed_length(step):
        start = first - (first - (anchor or 0)) % length
        return floats(start + length * np.arange((last - start) // length + 2))
    opening = calendar.period_start(pd.Timestamp(first, unit="s"), step)
    count = len(calendar.span(opening, pd.Timestamp(last, unit="s"), step))
    return calendar.seconds(calendar.grid(opening, count + 1, step))


def _regular(index: pd.DatetimeIndex, step: str) -> Spacing:
    times = calendar.seconds(index)
    if length := DAY if step == "B" else calendar.fixed_length(step):
        return Spacing("regular", step, times, np.full(len(times), float(length)), times[0])
    edges = calendar.period_bounds(calendar.span(index[0], index[-1], step), step)
    period = edges.searchsorted(times, side="right") - 1
    return Spacing("regular", step, edges[period], np.diff(edges)[period])


def _fits(step: str, gaps: Floats, settings: Floats | None) -> bool:
    """Whether readings are often one step apart, both over the whole record and at its end."""
    length = calendar.fixed_length(step) or DAY
    if length < DAY and settings is not None and settings.max() > length:
        return False
    reach = 2 * DAY if length == DAY else length  # every other day is a daily series with gaps
    return all(np.quantile(part, 0.25, method="lower") <= reach for part in (gaps, gaps[-RECENT:]))


def _settings(gaps: Floats) -> Floats | None:
    """The logger's interval at each reading, or None if the readings follow no schedule."""
    nearest = _SETTINGS[np.sqrt(_SETTINGS[1:] * _SETTINGS[:-1]).searchsorted(gaps)]
    nominal = pd.Series(np.where(np.abs(gaps / nearest - 1) <= _JITTER, nearest, np.nan))
    exact = pd.Series(gaps)
    nominal = nominal.mask((_run_lengths(exact) >= _RUN) & (exact % MINUTE == 0), exact)
    settings = nominal.where(_run_lengths(nominal) >= _RUN).ffill().bfill()
    if settings.isna().all() and nominal.notna().any() and len(gaps) < 2 * RECENT:
        settings[:] = _commonest(floats(nominal.dropna()))
    kept = floats(nominal == settings)
    if kept.mean() < 0.5 or kept[-RECENT:].mean() < 0.4:
        return None
    return floats(np.append(settings, settings.iloc[-1]))


def _run_lengths(values: pd.Series) -> pd.Series:
    run = (values != values.shift()).cumsum()
    return pd.Series(np.bincount(run)[run])


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def _on_schedule(times: Floats, interval: float) -> Floats:
    """Each place in the schedule takes the nearest reading. Extra readings stay where they are."""
    recent = times[-2 * RECENT :]
    phase = _commonest(recent % interval)
    if np.mean(recent % interval == phase) < 0.5:
        if interval >= DAY:  # read by hand at any hour, or by a logger at about midnight
            near_midnight = np.mean((recent + HOUR) % DAY <= 2 * HOUR) >= 0.9
            times = (times + HOUR * near_midnight) // DAY * DAY
            phase = _commonest(times[-2 * RECENT :] % interval)
        else:  # the mean phase, to the nearest quarter of the interval
            turn = np.angle(np.exp(2j * np.pi * (recent % interval) / interval).sum()) / (2 * np.pi)
            phase = round(4 * turn) / 4 * interval
    places = phase + np.floor((times - phase) / interval + 0.5) * interval
    nearest = pd.Series(np.abs(times - places)).groupby(places).idxmin()
    moved = times.copy()
    moved[nearest] = places[nearest]
    return moved


def _finest_filled_step(times: Floats) -> str:
    """The finest usual step that leaves few periods empty, over the whole record and at its end."""
    for step, needed in _CANDIDATES.items():
        if length := calendar.fixed_length(step):
            periods = times // length
        else:
            periods = floats(period_edges(step, times[0], times[-1]).searchsorted(times, "right"))
        followed = np.diff(np.unique(periods)) == 1
        if len(followed) and min(followed.mean(), followed[-RECENT:].mean() + 0.2) >= needed:
            return step
    return "YS"
