"""From the user's files and options to records."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import pandas as pd

from afluente.data.aggregation import aggregate
from afluente.data.errors import InputError
from afluente.data.io.text import key
from afluente.data.long_table import records
from afluente.data.record import Record
from afluente.evaluation.intervals import Spread

STEPS = {"hour": "h", "day": "D", "week": "W-SUN", "dekad": "dekad", "month": "MS", "year": "YS"}
_log = logging.getLogger(__name__)
_RAIN = re.compile(r"\b(rain|chuva|prec|prcp|pluv)\w*|^(p|pr|ppt)$")
_FLOW = re.compile(r"flow|vaz[ao]|discharge|runoff|afluencia|^q( ?obs)?$")


def spread_of(record: Record) -> Spread:
    """Rain and flow are told by their names, or flow by its unit."""
    if _RAIN.search(key(record.variable)):
        return "root"
    return (
        "proportional"
        if _FLOW.search(key(record.variable)) or record.unit in ("m³/s", "m3/s")
        else "constant"
    )


def choose(
    table: pd.DataFrame,
    sites: Sequence[str] = (),
    target: str | None = None,
    inputs: Sequence[str] = (),
    every: str | None = None,
) -> Iterator[tuple[str, Callable[[], Record]]]:
    """Each site that has the target, with a function that builds its record or says why not."""
    variables = list(table["variable"].unique())
    wanted = _match(target, variables, "variable") if target else variables[0]
    if target is None and len(variables) > 1:
        raise InputError(f"Choose a variable with --target: there are {_listed(variables)}.")
    having = list(table.loc[table["variable"] == wanted, "site"].unique())
    series = dict(iter(table.groupby(["site", "variable"])))
    for site in (
        dict.fromkeys(_match(name, having, f"site with {wanted}") for name in sites) or having
    ):
        sources = [
            source
            for name in inputs
            for source in _sources(name, site, list(series))
            if source != (site, wanted)
        ]
        yield (
            site,
            partial(
                _record, series[site, wanted], [series[s] for s in dict.fromkeys(sources)], every
            ),
        )


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")


def _match(name: str, names: Sequence[str], what: str) -> str:
    """Case, accents and the leading zeros of a station code do not matter."""
    alike = [other for other in names if key(other).lstrip("0") == key(name).lstrip("0")]
    if name not in names and len(alike) != 1:
        raise InputError(f"There is no {what} called {name!r}, only {_listed(names)}.")
    return name if name in names else alike[0]


def _sources(name: str, site: str, known: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """ "SITE:VARIABLE", or a variable: the site's own if it has one, else every other site's."""
    variables = list(dict.fromkeys(variable for _, variable in known))
    where, _, what = ("", "", name) if name in variables else name.rpartition(":")
    variable = _match(what, variables, "variable")
    having = [other for other, own in known if own == variable]
    if where:
        having = [_match(where, having, f"site with {variable}")]
    return [(other, variable) for other in ([site] if site in having else having)]


def _record(target: pd.DataFrame, inputs: Sequence[pd.DataFrame], every: str | None) -> Record:
    record = _stepped(target, every)
    columns = {}
    for rows in inputs:
        other = _stepped(rows, every)
        # Sites can learn together only where their inputs have the same names.
        name = other.variable if other.site == record.site else f"{other.site}:{other.variable}"
        if other.step != record.step or not other.target.dropna().index.isin(record.times).any():
            raise InputError(
                f"the input {name} shares no times with it. Try --every, or leave it out."
            )
        columns[name] = other.target
    return record.replace(inputs=pd.DataFrame(columns) if columns else None)


def _stepped(rows: pd.DataFrame, every: str | None) -> Record:
    """Rain is summed and the rest averaged. A period with anything missing is a gap."""
    (record,) = records(rows)
    if every is not None or record.step != "ME":
        record = _regular(record)
    if every is None:
        return record
    coarse = aggregate(record, STEPS[every], "sum" if spread_of(record) == "root" else "mean")
    whole = coarse.target.dropna()
    if whole.empty:
        raise InputError(f"{record.variable} has no complete {every}.")
    return coarse.replace(target=whole)


def _regular(record: Record) -> Record:
    """Monthly values on any day of the month, and weekly ones that slip, put on their own step."""
    values = record.target.dropna()
    times = values.index
    usual = times.diff().median().days
    months = times.to_period("M").to_timestamp()
    if record.step != "MS" and 28 <= usual <= 31 and months.is_unique:
        return record.replace(target=values.set_axis(months), step="MS")
    if record.step == "D" and usual == 7:
        weekday = times.dayofweek.value_counts().idxmax()
        weeks = times - pd.to_timedelta((times.dayofweek - weekday) % 7, unit="D")
        moved = (weeks != times).sum()
        _log.warning(f"{record.site}: {moved} values off the weekly step join their week's mean.")
        return record.replace(target=values.groupby(weeks).mean(), step="7D")
    return record
