"""A site's forecasts beside their outcomes, and which of its members are interchangeable."""

import re

import numpy as np
import pandas as pd

from afluente.combine.moving import Members
from afluente.data import calendar, notices
from afluente.data.arrays import Floats, Ints, floats, take
from afluente.data.errors import InputError
from afluente.data.long_table import listed
from afluente.data.record import Record

_NUMBERED = re.compile(r"(\D*)\d+")
_FEWEST_RUNS = 3  # two members always lie equally far from their mean
_SURELY_RUNS = 10  # nobody numbers so many different models
_ALIKE = 1.3  # the runs of one ensemble stray from their mean equally, within this factor


def paired(forecasts: pd.DataFrame, record: Record) -> Members:
    """From the table of `read_ensemble`. Each forecast is for the record's period that holds it.

    In the rows, `period` is that period's name, and `time` is its end: from then on its outcome
    is known. `lead` counts periods from the one that holds the issue.
    """
    model, member = forecasts["model"], forecasts["member"]
    names = (model + " " + member).str.strip().replace("", "forecast")
    wide = forecasts.assign(name=names).pivot(
        index=["issued", "time"], columns="name", values="value"
    )
    wide = wide[names.unique()]
    issued, time = (pd.DatetimeIndex(wide.index.get_level_values(n)) for n in ("issued", "time"))
    periods = _periods(record, max(issued.max(), time.max()))
    bounds = calendar.period_bounds(periods, record.step)
    start, place = (bounds.searchsorted(calendar.seconds(t), "right") - 1 for t in (issued, time))
    if (start < 0).all():
        raise InputError(
            f"the observations begin on {calendar.stamp(periods[0])}, after every issue."
        )
    if early := np.unique(issued[start < 0]).size:
        notices.assumed(
            f"{record.site}: passed over {early} issues from before the first observation."
        )
    if (late := (start >= 0) & (place < start)).any():
        notices.dropped(
            f"{record.site}: left out {late.sum()} rows that are for a time before their issue, "
            f"such as {calendar.stamp(time[late][0])}, issued {calendar.stamp(issued[late][0])}."
        )
    rows = pd.DataFrame(
        {
            "site": record.site,
            "origin": issued,
            "lead": place - start,
            "time": pd.to_datetime(bounds[place + 1], unit="s"),
            "period": periods[place],
        }
    )
    outcomes = take(floats(record.observed.reindex(record.times)), place)
    members = Members(list(wide), rows, floats(wide), outcomes).where((start >= 0) & ~late)
    _check_step(members.rows, record)
    return members


def _periods(record: Record, last: pd.Timestamp) -> pd.DatetimeIndex:
    """The record's times, carried on past `last`."""
    first = record.times[0].tz_localize(None)
    calendar.refuse_too_many_steps(record.site, first, max(first, last), record.step)
    count = max(len(calendar.span(first, last, record.step)), len(record))
    return record.extended_times(count - len(record) + 1).tz_localize(None)


def _check_step(rows: pd.DataFrame, record: Record) -> None:
    step = calendar.describe(record.step)
    if rows.empty:
        raise InputError("no forecast is for a time after its issue. Are the two columns swapped?")
    if rows.duplicated(["origin", "lead"]).any():
        raise InputError(
            f"the forecasts have a finer time step than the observations ({step}). Put them on "
            "that step first."
        )
    if rows.groupby("origin")["lead"].diff().min() > 1:
        notices.assumed(
            f"{record.site}: the observations have a finer step ({step}) than the forecasts, so "
            "each forecast is compared with the value at its time. For means or totals, give "
            "--every."
        )


def exchangeable_sets(forecasts: pd.DataFrame, members: Members, rule: str) -> list[str]:
    """A label for each member, the same for those that are runs of one ensemble.

    By the rule "auto", those are the members of one named model, or numbered members that are many
    or that stray alike from their mean. No outcome is looked at.
    """
    labels = list(members.names)
    if rule != "auto":
        return ["all members"] * len(labels) if rule == "all" else labels
    sets: dict[tuple[str, str], list[int]] = {}
    for place, (model, member) in enumerate(
        forecasts[["model", "member"]].drop_duplicates().to_numpy()
    ):
        if member and (numbered := _NUMBERED.fullmatch(member)):
            sets.setdefault((model, numbered[1]), []).append(place)
    for (model, stem), places in sets.items():
        if len(places) > 1 and (model or _are_runs(members.x, np.array(places))):
            runs = [members.names[place] for place in places]
            notices.assumed(
                f"{members.rows['site'][0]}: {listed(runs)} are taken as runs of one ensemble, and "
                "share a weight. --exchangeable overrides this."
            )
            for place in places:
                labels[place] = (
                    f"{f'{model} {stem}'.strip(' _-.') or 'ensemble'} ({len(runs)} runs)"
                )
    return labels


def _are_runs(x: Floats, places: Ints) -> bool:
    if not _FEWEST_RUNS <= len(places) < _SURELY_RUNS:
        return len(places) >= _SURELY_RUNS
    runs = pd.DataFrame(x[:, places])
    strays = runs.sub(runs.mean(axis=1), axis=0).abs().mean()
    return bool(strays.max() <= _ALIKE * strays.min())
