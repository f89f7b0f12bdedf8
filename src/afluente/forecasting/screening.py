"""Readings that would mislead a forecast: a change of unit, an outlier, a jump at the end.

A change is judged against the largest that the series makes otherwise, so a flashy river is
allowed what a well is not. Values are altered only on strong evidence. With less, a warning names
them.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from afluente.blend.arrays import outliers
from afluente.data import calendar, notices
from afluente.data.arrays import Floats, floats
from afluente.data.calendar import stamp
from afluente.data.kinds import with_bounds
from afluente.data.readings import Readings

_MIN_VALUES = 30  # fewer do not show how far the series can move
# A change, as a multiple of the largest ordinary one, that is:
_SUSPECT = 1.5  # named, if it leads to the last value
_STRIKING = 3.0  # named anywhere near the end
_WRONG = 4.0  # an error, if it also leaves the range of a long record
_ABSURD = 10.0  # an error in any record
_IMPOSSIBLE = 30.0  # an error even in a river's first flood, or a tariff that holds and then jumps
_LONG = 200  # values
_RECENT = 10  # the last values, from which a forecast starts
_STRAY, _STRAY_YEARS = 5, 2  # a gap that no outage explains: times the rest, and at least years
_MAX_CHANGES = 6  # of unit in one record; more are part of how the series behaves
_LEAST_FACTOR = 3.0  # between two units, as for feet and metres
_LEAST_FLOW_FACTOR = 8.0  # a river can rise fivefold overnight and stay up
_FACTORS = (100, 1000, 1e6)  # between units, and too large for a real shift
_DOUBTFUL_FACTORS = (10, 30, 1e4, 1e5)  # thirty is near both ratios that cubic feet give
_KEEP = "--no-screen keeps the values as they are."


def screened(readings: Readings, regrouped: bool) -> Readings:
    """The readings in one unit and without wrong values, each change told to the user.

    Args:
        regrouped: They will be averaged over longer periods, which would hide an outlier.
    """
    if len(readings.series) < _MIN_VALUES:
        return readings
    where, series, kind = f"{readings.site}: {readings.variable}", readings.series, readings.kind
    series = _without_stray_dates(where, series)
    if kind.statistic == "sum":
        _check_amounts(where, series)
    elif not kind.summed:
        series, doubted = _in_one_unit(where, series, kind.proportional)
        if not (doubted or _changed_in_size(where, series)):
            series = _without_false_zero(where, series)
            series = _without_late_spikes(where, series, kind.proportional)
        if regrouped:
            series = _without_outliers(where, series, kind.proportional)
    if series is readings.series:
        return readings
    if kind.basis:  # its bounds were inferred, from values that have now changed
        kind = with_bounds(kind, series, readings.unit)
    return replace(readings, series=series, kind=kind)


def _without_stray_dates(where: str, series: pd.Series) -> pd.Series:
    """A few readings dated years from all others come from a mistyped year or an unset clock."""
    times = calendar.seconds(series.index)
    cut = int(np.diff(times).argmax()) + 1
    gap, at_end = times[cut] - times[cut - 1], cut >= len(times) - _RECENT
    if cut > _RECENT and not at_end:
        return series
    rest = slice(cut) if at_end else slice(cut, None)
    found = (
        f"{where} has no value from {stamp(series.index[cut - 1])} to {stamp(series.index[cut])}, "
        f"and only {len(times) - len(times[rest])} {'after' if at_end else 'before'} that."
    )
    if gap > max(_STRAY * np.ptp(times[rest]), _STRAY_YEARS * 365 * calendar.DAY):
        notices.dropped(f"{found} Those are left out as wrongly dated. {_KEEP}")
        return series.iloc[rest]
    if at_end and gap > np.ptp(times[rest]):
        notices.assumed(f"{found} Check those dates: the forecast starts after them.")
    return series


def _check_amounts(where: str, series: pd.Series) -> None:
    """Rain can jump to any value, so nothing is altered."""
    wet = series[series > 0]
    if len(wet) < _MIN_VALUES + _RECENT:
        return
    earlier, recent = wet.iloc[:-_RECENT], wet.iloc[-_RECENT:]
    larger = recent.median() > _SUSPECT * earlier.quantile(0.95)
    smaller = recent.median() < earlier.quantile(0.01) and recent.max() < earlier.median() / 3
    if larger or smaller:
        _ask_about_unit(where, recent, earlier)
    elif series.iloc[-1] > _STRIKING * series.iloc[:-1].max():
        notices.assumed(
            f"{where}: the last value, {series.iloc[-1]:g} on {stamp(series.index[-1])}, is far "
            f"above the largest before it, {series.iloc[:-1].max():g}. Check it."
        )


def _changed_in_size(where: str, series: pd.Series) -> bool:
    """Finds a change of unit that no jump shows, in a series that passes through zero."""
    sizes = series[series != 0].abs()
    if len(sizes) < _MIN_VALUES:
        return False
    earlier, recent = sizes.iloc[: len(sizes) // 2], sizes.iloc[-_RECENT:]
    larger = recent.median() > _ABSURD * earlier.max()
    if changed := bool(larger or _ABSURD * recent.max() < earlier.quantile(0.1)):
        _ask_about_unit(where, recent, earlier)
    return changed


def _ask_about_unit(where: str, recent: pd.Series, earlier: pd.Series) -> None:
    notices.assumed(
        f"{where}: since {stamp(recent.index[0])} its values other than zero are typically "
        f"{recent.median():g} in size, against {earlier.median():g} before. Check whether the unit "
        "changed: the values are used as they are."
    )


def _in_one_unit(where: str, series: pd.Series, flow: bool) -> tuple[pd.Series, bool]:
    """The series in the unit that most of it has, and whether a shift near its end was named."""
    if series.min() < 0 or len(positive := series[series > 0]) < _MIN_VALUES:
        return series, False
    logs = np.log(floats(positive))
    smooth = median_filter(logs, 3, mode="mirror")
    sizes = np.sort(np.abs(np.diff(smooth)))[::-1][: _MAX_CHANGES + 1]
    least = 0.9 * np.log(_LEAST_FLOW_FACTOR if flow else _LEAST_FACTOR)
    apart = (sizes[:-1] >= _SUSPECT * sizes[1:]) & (sizes[:-1] >= least)
    if not apart.any():
        return series, False
    ordinary = sizes[np.flatnonzero(apart)[-1] + 1]
    cuts = np.flatnonzero(np.abs(np.diff(smooth)) > ordinary) + 1
    parts = np.split(logs, cuts)
    noise = np.concatenate([np.abs(np.diff(part)) for part in parts])
    tolerance = max(2 * float(np.quantile(noise, 0.95)), 0.15)
    scales, doubted = [1.0], False
    for cut, (before, after) in zip(cuts, pairwise(parts), strict=True):
        jump, shift = logs[cut] - logs[cut - 1], np.median(after) - np.median(before)
        lasting = shift * jump > jump**2 / 2 and min(len(before), len(after)) >= 2
        # A price cap or a minimum release holds one value, and may be any multiple of the rest.
        lower, higher = (before, after) if jump > 0 else (after, before)
        held = np.mean(np.diff(higher, prepend=np.nan) == 0) > 0.8
        held |= len(lower) >= 3 * _RECENT and not np.ptp(lower)
        certain = lasting and len(after) > 2 and abs(jump) >= _STRIKING * ordinary and not held
        factor = _unit_factor(jump, tolerance, float(np.quantile(noise, 0.99))) if certain else None
        if flow and factor in (100, 0.01):  # as between metres and centimetres, but no two flows
            factor = None
        scales.append(scales[-1] * (factor or 1))
        if lasting and factor is None:
            doubted |= bool(len(logs) - cut <= _RECENT)
            notices.assumed(
                f"{where} {'rises' if jump > 0 else 'falls'} {np.exp(abs(jump)):.3g}-fold on "
                f"{stamp(positive.index[cut])} and stays there, which it does at no other time. "
                "Check whether the unit changed: the values are used as they are."
            )
    scale = pd.Series(np.repeat(scales, [len(part) for part in parts]), positive.index).round(12)
    scale = scale.mode().iloc[0] / scale
    if (scale == 1).all():
        return series, doubted
    other = scale[scale != 1]
    notices.dropped(
        f"{where} seems to change its unit: {len(other)} values from {stamp(other.index[0])} to "
        f"{stamp(other.index[-1])} are multiplied by {other.iloc[-1]:g} to match the rest, whose "
        f"unit is the one used. {_KEEP}"
    )
    return series * floats(scale.reindex(series.index, fill_value=1)), doubted


def _unit_factor(jump: float, tolerance: float, ordinary: float) -> float | None:
    """The ratio of two units that explains a jump in the log of the values, if only one can."""
    misses = {factor: abs(abs(jump) - np.log(factor)) for factor in (*_FACTORS, *_DOUBTFUL_FACTORS)}
    best, second = sorted(misses, key=misses.__getitem__)[:2]
    certain = best in _FACTORS and misses[best] <= tolerance and misses[second] > ordinary
    return float(best ** np.sign(jump)) if certain else None


def _without_false_zero(where: str, series: pd.Series) -> pd.Series:
    """A gauge that fails often writes zero. A series that really reaches it comes down to it."""
    earlier = series.iloc[:-1]
    if series.iloc[-1] != 0 or earlier.min() <= 0:
        return series
    before = earlier.iloc[-1]
    largest_fall = -earlier.diff()[earlier.shift() <= 2 * before].min()  # from about as high
    if before <= earlier.median() / _ABSURD or not before > _SUSPECT * largest_fall:
        return series
    notices.dropped(
        f"{where}: the last value, 0 on {stamp(series.index[-1])}, follows {before:g} and is the "
        f"first zero in the record. It is left out as an error. {_KEEP}"
    )
    return earlier


def _relative_changes(values: Floats, times: Floats) -> Floats:
    """The last changes, as multiples of the largest earlier one. A gap allows a larger change."""
    gaps = np.diff(times)
    changes = np.diff(values) / np.sqrt(np.maximum(gaps / np.median(gaps), 1))
    earlier = values[:-_RECENT]
    ordinary = max(
        np.abs(np.diff(median_filter(earlier, 3, mode="nearest"))).max(),
        np.quantile(np.abs(np.diff(earlier)), 0.995, method="lower"),
        np.sort(np.abs(changes[-_RECENT:]))[-3],  # a spike makes two changes
    )
    return floats(changes[-_RECENT:] / ordinary if ordinary else np.zeros(_RECENT))


def _without_late_spikes(where: str, series: pd.Series, flow: bool) -> pd.Series:
    values, times = floats(series), calendar.seconds(series.index)
    changes = _relative_changes(values, times)
    size = np.abs(changes)
    if flow:  # a flood is large in plain terms, and a failed gauge's zero in relative ones
        offset = np.abs(values[:-_RECENT]).mean() / 20 or 1.0
        relative = np.abs(_relative_changes(np.log(np.maximum(values, 0) + offset), times))
        size = np.maximum(np.minimum(size, 2 * relative), relative)
    if size.max() < _SUSPECT:
        return series
    last = _RECENT - 1
    place = (
        last if size[last] >= _SUSPECT and size[last] > 2 * size[last - 1] else int(size.argmax())
    )
    if place and changes[place] * changes[place - 1] < 0 and size[place - 1] > size[place] / 2:
        place -= 1  # the way back from a spike
    at = len(values) - _RECENT + place
    found = f"{values[at]:g} on {stamp(series.index[at])}"
    found = f"the last value, {found}," if place == last else found
    returns = (
        place < last and abs(values[at + 1] - values[at - 1]) < abs(values[at] - values[at - 1]) / 4
    )
    earlier = values[:at]
    beyond = max(values[at] - earlier.max(), earlier.min() - values[at]) > np.ptp(earlier) / 2
    needed = _WRONG if beyond and at >= _LONG else _ABSURD
    first_year = flow and changes[place] > 0 and times[-1] - times[0] < 365 * calendar.DAY
    if first_year or np.mean(np.diff(values) == 0) > 0.5:
        needed = _IMPOSSIBLE
    change = f"follows {values[at - 1]:g}, a change {size[place]:.1f} times the largest before it"
    if (place == last or returns) and size[place] >= needed:
        notices.dropped(f"{where}: {found} {change}. It is left out as an error. {_KEEP}")
        return series.drop(series.index[at])
    if place == last or size[place] >= _STRIKING:
        notices.assumed(f"{where}: {found} {change}. Check it, since the forecast builds on it.")
    return series


def _without_outliers(where: str, series: pd.Series, flow: bool) -> pd.Series:
    if not len(found := outliers(series)):
        return series
    named = f"{len(found)} lone values lie far from all others, such as {found.iloc[-1]:g} on "
    named += stamp(found.index[-1])
    if flow:  # a flash flood can come and go between two readings
        notices.assumed(f"{where}: {named}. Check them: they are part of their periods' values.")
        return series
    notices.dropped(f"{where}: {named}, and are left out as errors. {_KEEP}")
    return series.drop(found.index)
