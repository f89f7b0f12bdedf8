"""From a fine time step to a coarse one."""

from typing import Literal

import pandas as pd

from afluente.data import calendar
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.data.running_totals import increments

# A total is the mean times the period's length, which scales up one with values missing.
_REDUCTIONS = {"mean": "mean", "sum": "mean", "minimum": "min", "maximum": "max"}


def aggregate(
    record: Record,
    step: str,
    how: Literal["mean", "sum", "minimum", "maximum", "kind"] = "mean",
    *,
    complete: float = 1.0,
    keep_ends: bool = False,
    start: pd.Timestamp | str | None = None,
) -> Record:
    """Means, totals or extremes of the target and its inputs. A period takes its first day.

    Args:
        step: "MS" for months, "10D" for plain blocks, "dekad" for calendar thirds, and so on.
        how: One statistic for all variables, or "kind" for each one's own.
        complete: Share of a period that must be present; with less it is a gap. A total over a
            partly missing period is scaled up from its mean.
        keep_ends: Judge the first and last periods only on the part that the record spans.
        start: Where blocks of fixed length are counted from; by default the record's first day.

    A period with any filled value counts as filled. Inputs forecast ahead of time are dropped,
    since their leads are in the old step.
    """
    if how != "kind" and how not in _REDUCTIONS:
        raise InputError(f"`how` is {how!r}. Choose from: {', '.join(_REDUCTIONS)}, kind.")
    if step == record.step:
        return record
    if calendar.steps_per_year(step) > calendar.steps_per_year(record.step):
        raise InputError(f"{record.site}: its step {record.step!r} is coarser than {step!r}.")
    first = calendar.period_start(pd.Timestamp(start or record.times[0]), step)
    periods = len(calendar.span(first, record.times[-1], step))
    edges = calendar.grid(first, periods + 1, step)
    times = record.times[record.times >= first]
    if not keep_ends:
        times = _whole_periods(times, edges, record.step)

    period = edges[edges.searchsorted(times, side="right") - 1]
    columns, kinds = [], dict(record.kinds)
    for name, series in [(record.variable, record.target), *record.inputs.items()]:
        statistic = record.kind_of(name).statistic if how == "kind" else how
        if statistic == "running total":
            series, statistic = increments(series.dropna()).amounts, "sum"
        groups = series.reindex(times).groupby(period)
        size = groups.size()
        column = groups.agg(_REDUCTIONS[statistic]).where(groups.count() / size >= complete)
        columns.append(column * size if statistic == "sum" else column)
        if statistic == "sum":
            kinds[name] = record.kind_of(name).totalled()
        elif how == "kind":
            kinds[name] = record.kind_of(name)
    values = pd.concat(columns, axis=1, keys=[record.variable, *record.inputs])
    values = values[values.index >= edges[edges <= max(record.times[0], first)][-1]]
    return Record(
        record.site,
        values.iloc[:, 0],
        values.iloc[:, 1:],
        units=record.units,
        kinds=kinds,
        delays={name: -(-delay // int(size.median())) for name, delay in record.delays.items()},
        filled=record.filled.reindex(times, fill_value=False).groupby(period).any(),
        step=step,
    )


def _whole_periods(times: pd.DatetimeIndex, edges: pd.DatetimeIndex, step: str) -> pd.DatetimeIndex:
    """Extend `times` both ways, to the edges of the periods that they touch."""
    opening = edges[edges <= times[0]][-1]
    if step == calendar.DEKAD:
        before = calendar.span(opening, times[0], step)
    else:
        before = pd.date_range(times[0], opening, freq=-pd.tseries.frequencies.to_offset(step))
    whole = calendar.span(before.min(), edges[-1], step)
    return whole[whole < edges[-1]]
