"""From the long table that `read` returns to records."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from afluente.data import calendar, notices
from afluente.data.errors import InputError
from afluente.data.io.text import key
from afluente.data.kinds import Kind, infer_kind, statistic_named
from afluente.data.readings import Readings, step_named
from afluente.data.record import Record, checked_series
from afluente.data.spacing import WEEK

Kinds: TypeAlias = Kind | str | Sequence[str] | Mapping[str, Kind | str] | None
"""The target's kind, or each variable's: in a mapping, or as texts such as "rain=sum"."""

_LISTED = 20  # names in an error message
_SHORT_WEEKS = 0.02  # share of extra dates in a weekly series that still leaves it weekly


def records(
    table: pd.DataFrame,
    target: str | None = None,
    inputs: Sequence[str] = (),
    *,
    every: str | None = None,
    kind: Kinds = None,
    day_start: int | None = None,
    strict: bool = False,
) -> list[Record]:
    """One record for each site that has the target, from a table that `read` returned.

    Readings on a regular step keep it. Others are put on the step that suits them, and inputs on
    the target's, each by its kind. What is assumed or left out is logged as a warning.

    Args:
        target: May be left out where there is only one variable.
        every: "hour", "day", "week", "dekad", "month" or "year".
        kind: In place of what is inferred: the target's `Kind` or statistic, such as "sum", or a
            mapping of variables to theirs.
        day_start: The hour at which a day starts. It takes the date on which it ends.
        strict: Raise an error in place of leaving any reading out.
    """
    step = step_named(every, day_start)
    variables = sorted(set(table["variable"]))
    if not variables:
        raise InputError("The table holds no values.")
    if target is None and len(variables) > 1:
        raise InputError(f"Name the target: the variables are {', '.join(variables)}.")
    target, *inputs = (
        match(name, variables, "variable") for name in (target or variables[0], *inputs)
    )
    stated, formats = stated_kinds(kind, target, variables), table.attrs.get("kinds", {})
    found = []
    with notices.strictly(strict):
        for _, rows in table.groupby("site"):
            wanted = rows[rows["variable"].isin([target, *inputs])].dropna(subset="value")
            series = {
                name: readings_of(part, stated.get(name), formats.get(name, ""))
                for name, part in wanted.groupby("variable")
            }
            if target in series:
                record = _as_read(series[target]) if step is None and day_start is None else None
                record = record or series[target].on_step(step, day_start)
                given = {name: series.get(name) for name in inputs}
                record = _with_any_inputs(record, given, step is None, day_start)
                units = rows.groupby("variable")["unit"].max()
                found.append(record.replace(units=units.to_dict() | record.units))
    return found


def readings_of(rows: pd.DataFrame, stated: Kind | str | None, by_format: str) -> Readings:
    """From the rows of one site and variable."""
    site, variable = rows.iloc[0][["site", "variable"]]
    series = checked_series(site, rows.set_index("time")["value"].rename(variable))
    unit = rows["unit"].max()
    return Readings(site, series, unit, infer_kind(series, unit, stated, by_format))


def with_inputs(
    record: Record, inputs: Mapping[str, Readings], trailing: bool, day_start: int | None
) -> Record:
    """The record with these inputs on its times. See `Readings.beside` for `trailing`."""
    columns = {name: each.beside(record, trailing, day_start) for name, each in inputs.items()}
    combined = {name: each.combined(record.step) for name, each in inputs.items()}
    return record.replace(
        inputs=record.inputs.assign(**columns),
        units=record.units | {name: each.unit for name, each in combined.items()},
        kinds={**record.kinds, **{name: each.kind for name, each in combined.items()}},
    )


def stated_kinds(kind: Kinds, target: str, variables: Sequence[str]) -> dict[str, Kind | str]:
    """The kinds that the user gave, by each variable's name in the data."""
    if isinstance(kind, Kind):
        return {target: kind}
    if not isinstance(kind, Mapping):
        parts = [text.rpartition("=") for text in ([kind] if isinstance(kind, str) else kind or ())]
        kind = {name.strip() or target: statistic for name, _, statistic in parts}
    return {
        match(name, variables, "variable"): each
        if isinstance(each, Kind)
        else statistic_named(each)
        for name, each in kind.items()
    }


def match(name: str, names: Sequence[str], what: str) -> str:
    """The one of `names` that is meant. Case, accents and a code's leading zeros do not matter."""
    wanted = key(name).lstrip("0")
    alike = [other for other in names if key(str(other)).lstrip("0") == wanted != ""]
    if name not in names and len(alike) != 1:
        raise InputError(f"There is no {what} called {name!r}, only {listed(names)}.")
    return name if name in names else alike[0]


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
    return ", ".join(map(str, names[:_LISTED])) + more


def _as_read(readings: Readings) -> Record | None:
    """The record with every reading untouched, if a step holds them so and leaves few gaps.

    A weekly table with a few short weeks, as CCEE's prices have, stays on days: a step of a week
    would have to merge two of its values.
    """
    spacing, times = readings.spacing, calendar.seconds(readings.series.index)
    short_weeks = (
        spacing.step == "7D"
        and (spacing.intervals == WEEK).all()
        and not (times % calendar.DAY).any()
        and (spacing.times % WEEK != spacing.anchor).any()
        and np.mean(times % WEEK != spacing.anchor) <= _SHORT_WEEKS
    )
    return readings.as_read() if spacing.pattern == "regular" or short_weeks else None


def _with_any_inputs(
    record: Record, inputs: Mapping[str, Readings | None], trailing: bool, day_start: int | None
) -> Record:
    """An input that the site lacks is empty, and one on a coarser step stays at its own times."""
    as_read = {
        name: each
        for name, each in inputs.items()
        if each and (len(each.series) < 2 or each.is_coarser_than(record.step))
    }
    for name, each in as_read.items():
        within = each.series[record.times[0] : record.times[-1]].index
        if count := len(within.difference(record.times)):
            notices.dropped(
                f"{record.site}: {count} readings of {name} fall between the times of "
                f"{record.variable} and are left out. --every puts both on one step."
            )
    columns = {name: as_read[name].series if name in as_read else np.nan for name in inputs}
    record = record.replace(
        inputs=pd.DataFrame(
            columns, record.times, pd.Index(list(columns), object, name="variable")
        ),
        kinds={**record.kinds, **{name: each.kind for name, each in as_read.items()}},
    )
    others = {name: each for name, each in inputs.items() if each and name not in as_read}
    return with_inputs(record, others, trailing, day_start)
