"""From the user's data and options to one record for each site."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from afluente.data import calendar, notices
from afluente.data.aggregation import aggregate
from afluente.data.errors import InputError
from afluente.data.kinds import Kind, infer_kind
from afluente.data.long_table import listed, match, readings_of, stated_kinds, with_inputs
from afluente.data.readings import Readings, step_named
from afluente.data.record import Record
from afluente.forecasting.options import Options, names_in
from afluente.forecasting.screening import screened


class Prepared(NamedTuple):
    """A site's data, ready for the models.

    Attributes:
        skipped: Steps after the record's end whose values screening took out. They lie in the
            past, so the forecast passes over them.
        kinds: Of each variable as it was read, by name.
    """

    record: Record
    skipped: int
    kinds: Mapping[str, Kind]


Builders = dict[str, Callable[[], Prepared]]
"""For each site, a function that prepares its record or raises `InputError` to say why not."""


def select(data: pd.DataFrame | Sequence[Record], options: Options) -> Builders:
    step_named(options.get("every"), options.get("day_start"))
    if isinstance(data, pd.DataFrame):
        return _from_table(data, options)
    by_site = {record.site: record for record in data}
    if len(by_site) < len(data):
        raise InputError("Each record needs a site name of its own.")
    sites = _chosen(options, list(by_site), "site")
    return {site: partial(_from_record, by_site[site], options) for site in sites}


def _chosen(options: Options, sites: Sequence[str], what: str) -> Sequence[str]:
    return [match(name, sites, what) for name in names_in(options.get("site"))] or sites


def _from_table(table: pd.DataFrame, options: Options) -> Builders:
    variables, named = list(table["variable"].unique()), options.get("target")
    if named is None and len(variables) > 1:
        raise InputError(f"Choose a variable with --target: there are {listed(variables)}.")
    target = match(named, variables, "variable") if named else variables[0]
    stated = stated_kinds(options.get("kind"), target, variables)
    formats = table.attrs.get("kinds", {})
    series = dict(iter(table.groupby(["site", "variable"])))

    def readings(site: str, variable: str) -> Readings:
        return readings_of(series[site, variable], stated.get(variable), formats.get(variable, ""))

    def prepared(site: str, sources: Sequence[tuple[str, str]]) -> Prepared:
        # Sites can learn together only where their inputs have the same names.
        inputs = {
            variable if other == site else f"{other}:{variable}": readings(other, variable)
            for other, variable in sources
            if (other, variable) != (site, target)
        }
        return _prepared(readings(site, target), inputs, options)

    having = list(table.loc[table["variable"] == target, "site"].unique())
    known, wanted = list(series), names_in(options.get("inputs"))
    return {
        site: partial(prepared, site, [s for name in wanted for s in _sources(name, site, known)])
        for site in _chosen(options, having, f"site with {target}")
    }


def _sources(name: str, site: str, known: Sequence[tuple[str, str]]) -> list[tuple[str, str]]:
    """ "SITE:VARIABLE", or a variable: the site's own if it has one, else every other site's."""
    variables = list(dict.fromkeys(variable for _, variable in known))
    where, _, what = ("", "", name) if name in variables else name.rpartition(":")
    variable = match(what, variables, "variable")
    having = [other for other, own in known if own == variable]
    if where:
        having = [match(where, having, f"site with {variable}")]
    return [(other, variable) for other in ([site] if site in having else having)]


def _prepared(target: Readings, inputs: Mapping[str, Readings], options: Options) -> Prepared:
    day_start = options.get("day_start")
    step = step_named(options.get("every"), day_start)
    first, last = target.series.index[[0, -1]].tz_localize(None)
    calendar.refuse_too_many_steps(target.site, first, last, step or target.spacing.step)
    kept = _screened(target, step, options)
    record = kept.on_step(step, day_start)
    inputs = {name: _screened(each, record.step, options) for name, each in inputs.items()}
    for name, each in inputs.items():
        if each.is_coarser_than(record.step):
            raise InputError(
                f"the input {name} has a coarser step ({calendar.describe(each.spacing.step)}) "
                f"than {record.variable}. Put both on one step with --every, or leave it out."
            )
    record = with_inputs(record, inputs, step is None, day_start)
    for name in inputs:
        if record.inputs[name].isna().all():
            raise InputError(f"the input {name} shares no times with it. Leave it out.")
    following, after = record.extended_times(2)[-2:].tz_localize(None)
    lost_last = kept.series.index[-1] < target.series.index[-1] and following <= last < after
    kinds = {each.variable: each.kind for each in (kept, *inputs.values())}
    return Prepared(record, int(lost_last and not kept.is_finer_than(record.step)), kinds)


def _screened(readings: Readings, step: str | None, options: Options) -> Readings:
    if not options.get("screen", True):
        return readings
    return screened(readings, regrouped=step is not None and readings.is_finer_than(step))


def _from_record(record: Record, options: Options) -> Prepared:
    """A record keeps its step, delays and forecast inputs unless the options ask for more."""
    if target := options.get("target"):
        match(target, [record.variable], "target")
    if (names := options.get("inputs")) is not None:
        wanted = [match(name, list(record.inputs), "input") for name in names_in(names)]
        delays = {name: delay for name, delay in record.delays.items() if name in wanted}
        record = record.replace(inputs=record.inputs[wanted], delays=delays)
    if record.target.isna().all():
        raise InputError(f"{record.variable} has no values.")
    given = record.inputs.dropna(axis=1, how="all")
    stated = stated_kinds(options.get("kind"), record.variable, [record.variable, *given])
    own = _readings(record, record.target, stated.get(record.variable))
    inputs = {name: _readings(record, series, stated.get(name)) for name, series in given.items()}
    counted = any(each.kind.statistic == "running total" for each in (own, *inputs.values()))
    same_step = step_named(options.get("every")) in (None, record.step)
    if same_step and not counted and options.get("day_start") is None:
        return _on_own_step(record, own, inputs, options)
    prepared = _prepared(own, inputs, options)
    outline = aggregate(record, prepared.record.step)
    if len(record.ahead) > len(outline.ahead):
        notices.dropped(
            f"{record.site}: {len(record.ahead)} rows of inputs forecast ahead are left out, since "
            "their leads are in the old step."
        )
    delays = {name: delay for name, delay in outline.delays.items() if name in inputs}
    filled = outline.filled.tz_localize(None).tz_localize(prepared.record.times.tz)
    rebuilt = prepared.record.replace(ahead=outline.ahead, delays=delays, filled=filled)
    return prepared._replace(record=rebuilt)


def _on_own_step(
    record: Record, target: Readings, inputs: Mapping[str, Readings], options: Options
) -> Prepared:
    """The record with its values screened. Gaps that its maker left at its ends stay."""
    kept = _screened(target, None, options)
    ends = zip(kept.series.index[[0, -1]], target.series.index[[0, -1]], strict=True)
    start, end = (new if new != old else None for new, old in ends)
    values = kept.series.reindex(record.times)[start:end]
    inputs = {name: _screened(each, None, options) for name, each in inputs.items()}
    kinds = {name: each.kind for name, each in {record.variable: kept, **inputs}.items()}
    columns = record.inputs.assign(**{name: each.series for name, each in inputs.items()})
    lost_last = len(record.target[values.index[-1] :]) == 2
    return Prepared(
        record.replace(target=values, inputs=columns, kinds=kinds), int(lost_last), kinds
    )


def _readings(record: Record, series: pd.Series, stated: Kind | str | None) -> Readings:
    """A bound that the latest value has passed was found on other values, and no longer holds."""
    name, series = str(series.name), series.dropna()
    unit = record.units.get(name, "")
    kind = infer_kind(series, unit, stated or record.kinds.get(name))
    if not stated and kind.floor is not None and series.iloc[-1] < kind.floor:
        kind = replace(kind, floor=None)
    if not stated and kind.ceiling is not None and series.iloc[-1] > kind.ceiling:
        kind = replace(kind, ceiling=None)
    return Readings(record.site, series, unit, kind)
