"""The mean, total or extreme of each period, from readings at any times. Times are in seconds."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.data import calendar
from afluente.data.arrays import Flags, Floats, Ints, floats
from afluente.data.calendar import DAY
from afluente.data.kinds import Statistic
from afluente.data.spacing import Spacing

# The share of a period that the readings must cover. A mean has its own rule, `_LONGEST_HOLE`.
NEEDED = {"sum": 0.9, "running total": 0.9, "minimum": 0.75, "maximum": 0.75}
_LONGEST_HOLE = 1 / 3  # of a period, beyond the usual interval: ten days of a month
_LATE_VISIT = 3  # usual intervals after which a reading no longer accounts for the time between


class Periods(NamedTuple):
    """One entry for each period, but `lost`, which has one for each reading.

    Attributes:
        values: NaN where there are too few readings.
        counts: The number of readings.
        partial: Which values come from a period that the readings cover only in part.
        lost: Which readings of a running total follow a gap too long to place their increase.
    """

    values: Floats
    counts: Ints
    partial: Flags
    lost: Flags


def resample(
    readings: pd.Series, spacing: Spacing, statistic: Statistic, edges: Floats, shift: Floats
) -> Periods:
    """One value for each period between `edges`, which must enclose every reading.

    Args:
        readings: For a "running total", its increments.
        shift: Seconds added to each reading's time, to move it into the period that it belongs to.
    """
    values, lengths = floats(readings), np.diff(edges)
    times = _placed(calendar.seconds(readings.index), spacing, edges, shift)
    period = np.clip(edges.searchsorted(times, side="right") - 1, 0, len(lengths) - 1)
    counts = np.bincount(period, minlength=len(lengths))
    starts, ends, unbridged = _spans(times, values, spacing, edges, period, statistic)
    lost = unbridged & (values != 0) & (statistic == "running total")
    covered = _shared_out(ends - starts, starts, ends, edges, ~lost) / lengths
    if statistic == "mean":
        weights = _weights(times, spacing)
        totals, sizes = (np.bincount(period, w, len(lengths)) for w in (values * weights, weights))
        result = totals / np.where(counts, sizes, np.nan)
        enough = _spread_out(times, period, edges)
        if spacing.pattern == "irregular" or spacing.intervals.max() > DAY:
            covered[:] = 1  # readings by hand are samples, and no number of them is complete
    elif statistic in ("minimum", "maximum"):
        result = floats(
            pd.Series(values).groupby(period).agg(statistic[:3]).reindex(range(len(lengths)))
        )
        enough = covered >= NEEDED[statistic]
    else:
        enough = covered >= NEEDED[statistic] - 1e-9
        if spacing.pattern == "events":
            covered[:] = 1
        if spacing.pattern == "events" or _is_stream(spacing):
            result = floats(np.bincount(period, values * ~lost, len(lengths)))
        else:
            result = _shared_out(values, starts, ends, edges, ~lost)
        result = result / np.where(enough, covered.round(9), 1)
    result = np.where(enough, result, np.nan)
    return Periods(result, counts, np.isfinite(result) & (covered < 1 - 1e-6), lost)


def _is_stream(spacing: Spacing) -> bool:
    """Several readings a day on no schedule. Each amount belongs to the time of its reading."""
    return bool(spacing.pattern == "irregular" and spacing.intervals[0] < DAY / 2)


def _weights(times: Floats, spacing: Spacing) -> Floats:
    """A logger that writes more often in a flood must not give the flood more weight in a mean."""
    if _is_stream(spacing):
        gaps = np.diff(times)
        gaps = np.pad(np.minimum(gaps, np.quantile(gaps, 0.99)), 1, mode="edge")
        return floats(gaps[1:] + gaps[:-1] + 1)
    usual = np.minimum(spacing.intervals, DAY)
    return floats(usual / usual[-1])


def _placed(stamped: Floats, spacing: Spacing, edges: Floats, shift: Floats) -> Floats:
    """Scheduled readings move to the start of their interval, so that none straddles an edge."""
    shortest = np.diff(edges).min()
    if spacing.pattern in ("irregular", "events"):
        return stamped + shift
    # A weekly reading keeps its own date, and so its month, unless the step is the week itself.
    own_date = (spacing.intervals > DAY) & (np.abs(spacing.intervals / shortest - 1) > 0.2)
    times = np.where(own_date & (spacing.anchor is not None), stamped, spacing.times) + shift
    unit = np.minimum(spacing.intervals, min(shortest, DAY))
    return floats(np.maximum.accumulate(times - (times - edges[0]) % unit))


def _spans(
    times: Floats, values: Floats, spacing: Spacing, edges: Floats, period: Ints, statistic: str
) -> tuple[Floats, Floats, Flags]:
    """The time that each reading accounts for, and which follow a gap that none accounts for."""
    usual, lengths = spacing.intervals, np.diff(edges)[period]
    if spacing.pattern == "events":
        tick = min(DAY, lengths[0]) if not (np.diff(times) % DAY).any() else 1
        starts = times - (times - edges[0]) % tick
        ends, reach = starts + tick, np.inf
    elif _is_stream(spacing):
        gaps = np.diff(times)
        quiet = gaps[values[1:] == 0] if (values[1:] == 0).any() else gaps
        pause = np.quantile(quiet, 0.75)  # between readings when there is nothing to report
        starts, ends, reach = times, times + pause, _LATE_VISIT * pause
        if starts[0] - edges[period[0]] < pause:
            starts = np.append(edges[period[0]], times[1:])
    elif spacing.pattern == "irregular":  # an amount has gathered since the visit before
        ends = times - (times - edges[0]) % DAY + DAY
        starts, reach = ends - np.maximum(usual.round() // DAY, 1) * DAY, _LATE_VISIT * usual[0]
        starts[1:] = np.maximum(starts[1:], ends[:-1])
    else:
        whole = usual >= 0.9 * lengths
        starts = np.where(whole, edges[period], times)
        ends = np.where(whole, edges[period + 1], times + usual)
        reach = 2 * DAY if spacing.step == "B" and not whole.any() else 0
        if spacing.step == "B" and edges[period[-1] + 1] - ends[-1] <= reach:
            ends[-1] = edges[period[-1] + 1]
        if starts[0] - edges[period[0]] < usual[0] + reach:
            starts[0] = edges[period[0]]
    if statistic == "running total":  # a counter goes on counting while nobody reads it
        reach = max(reach, lengths.min() / 2)
    # Readings that share an interval share its span: the last takes it, and the others a point.
    ends[:-1] = np.minimum(ends[:-1], starts[1:])
    gap = np.append(0, starts[1:] - ends[:-1])
    return np.where(gap <= reach, starts - gap, starts), ends, gap > reach


def _shared_out(
    amounts: Floats, starts: Floats, ends: Floats, edges: Floats, used: Flags
) -> Floats:
    """Each period's total, where an amount is spread evenly from its start to its end."""
    first, count = edges.searchsorted(starts, side="right") - 1, len(edges) - 1
    inside = used & (first >= 0) & (first < count) & (ends <= edges.take(first + 1, mode="clip"))
    totals = floats(np.bincount(first[inside], amounts[inside], count))
    if (across := used & ~inside).any():
        so_far = amounts[across].cumsum()
        times = np.column_stack([starts[across], ends[across]]).ravel()
        curve = np.column_stack([np.append(0, so_far[:-1]), so_far]).ravel()
        totals += np.diff(np.interp(edges, times, curve))
    return totals


def _spread_out(times: Floats, period: Ints, edges: Floats) -> Flags:
    """Which periods have no long stretch without a reading, for the way the series is read then."""
    gaps = np.diff(times, prepend=np.nan)
    usual = floats(pd.Series(gaps).rolling(5, center=True, min_periods=1).median().fillna(np.inf))
    usual[:-1] = np.maximum(usual[:-1], usual[1:])  # where the interval changes, the longer one
    before = np.fmin(gaps, times - edges[period])
    after = np.fmin(np.append(gaps[1:], np.nan), edges[period + 1] - times)
    allowed = _LONGEST_HOLE * np.diff(edges)[period] + 1.5 * usual
    return np.asarray(np.bincount(period, np.maximum(before, after) > allowed, len(edges) - 1) == 0)
