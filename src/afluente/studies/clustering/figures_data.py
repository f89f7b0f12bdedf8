"""Figures of the gauges, events, groups and samples."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afluente.data.duration import exceeded
from afluente.data.events import PEAK
from afluente.data.geography import Outlines
from afluente.data.record import Record
from afluente.models.regimes import EventGroups
from afluente.report import forms, style
from afluente.studies.clustering import gauges, samples
from afluente.studies.clustering.floods import EVENTS, Floods
from afluente.studies.clustering.settings import Settings

_PERCENT = np.linspace(0, 100, 501)
_PHASES = {"train": style.BLUE, "test": style.ORANGE}
_MARKERS = "os^Dv*"


def group_style(group: int) -> dict[str, Any]:
    """A group has the colour of its model."""
    return {"color": style.colour(f"Model {group + 2}"), "label": f"group {group}"}


def duration_curves(ax: Axes, flows: pd.DataFrame, label: str, colours: Sequence[str] = ()) -> None:
    for place, (name, flow) in enumerate(flows.items()):
        look = {"color": colours[place], "label": name} if colours else style.line(str(name))
        ax.plot(_PERCENT, exceeded(flow, _PERCENT), linewidth=1, **look)
    ax.set(xlabel="time exceeded (%)", ylabel=label)
    if flows.min().min() > 0:
        forms.log_axis(ax, "y")


def durations(record: Record) -> Figure:
    """Figures 3.2 and 3.4: the upstream gauge with most gaps beside its donor, and the outlet."""
    figure, (left, right) = forms.panels(2, 2)
    flows, gappiest = gauges.flows(record), record.inputs.isna().sum().idxmax()
    pair = flows[[gappiest, gauges.donors(record)[gappiest][0]]].dropna()
    duration_curves(left, pair / pair.mean(), "flow / mean flow", [style.BLUE, style.ORANGE])
    left.set_title("A gauge and its donor")
    left.legend()
    duration_curves(right, flows[[record.site]], record.label, [style.BLACK])
    right.set_title(record.site)
    return figure


def gauge_map(locations: pd.DataFrame, borders: Outlines) -> Figure:
    """Figure 3.3."""
    kinds = ["outlet"] + ["upstream gauge"] * (len(locations) - 1)
    return forms.site_map(locations.assign(kind=kinds), borders, margin=0.4)


def timeline(floods: Floods) -> Figure:
    """Figures 3.5 and 4.1."""
    figure, (ax,) = forms.panels(height=3.2)
    ax.plot(floods.record.target, color="#BBBBBB", linewidth=0.4)
    for group, events in floods.events.groupby("group"):
        peaks = floods.described.loc[events.index, PEAK]
        ax.plot(events["peak"], peaks, _MARKERS[group - 1], markersize=3.5, **group_style(group))
    ax.axhline(floods.rule.level, color=style.GREY, linewidth=0.8, linestyle=":", label="mean")
    ax.axhline(floods.rule.threshold, color=style.BLACK, linewidth=0.6, label="threshold")
    ax.axvline(floods.cut, color=style.BLACK, linewidth=0.8, linestyle="--", label="end of fitting")
    ax.set(ylabel=floods.record.label, xmargin=0.01)
    forms.date_axis(ax, 12)
    forms.legend(figure)
    return figure


def memberships(floods: Floods) -> Figure:
    """Figures 4.2-4.5."""
    figure, (top, *axes) = forms.panels(len(floods.groups) + 1, height=1.25)
    for ax, (group, shares) in zip(
        axes, floods.memberships.groupby(floods.events["group"]), strict=False
    ):
        top.plot(
            shares.max(axis=1), _MARKERS[group - 1], markersize=3, color=group_style(group)["color"]
        )
        shares = shares.sort_values(group, ascending=False)[[group, *shares.columns.drop(group)]]
        below, edges = np.zeros(len(shares)), np.arange(len(shares) + 1)
        for other, share in shares.items():
            above = below + share.to_numpy()
            ax.stairs(above, edges, baseline=below, fill=True, **group_style(other))
            below = above
        ax.set(title=f"Events of group {group}, from the most typical", xmargin=0, ylim=(0, 1))
        ax.locator_params(axis="x", integer=True)
    top.set_title("Largest membership of each event, in order of time")
    axes[-1].set_xlabel("events")
    figure.supylabel("membership")
    forms.legend(figure)
    return figure


def centres(floods: Floods) -> Figure:
    """Figure 4.6."""
    figure, (ax,) = forms.panels(height=2.4)
    for group, centre in floods.groups.scaled_centres.iterrows():
        ax.plot(centre, marker=_MARKERS[group - 1], **group_style(group))
    ax.set(ylabel="centre, scaled to [0, 1]", ylim=0)
    forms.legend(figure)
    return figure


def sample_bars(floods: Floods, settings: Settings) -> Figure:
    """Figure 3.6."""
    figure, (ax,) = forms.panels(height=2.0)
    months = pd.date_range(floods.record.times[0], floods.cut, freq="MS")
    table = samples.trains(months, settings)
    for sample, trains in table.items():
        for phase, colour in _PHASES.items():
            inside = trains == (phase == "train")
            ax.fill_between(months, sample - 0.35, sample + 0.35, inside, color=colour, label=phase)
    ax.set(ylabel="sample", yticks=list(table), xmargin=0)
    ax.invert_yaxis()
    forms.date_axis(ax, 12)
    forms.legend(figure)
    return figure


def sample_hydrographs(floods: Floods, settings: Settings) -> Figure:
    """Figures 3.7-3.14."""
    split = {
        s: days for (name, s), days in samples.phases(floods, settings).items() if name == EVENTS
    }
    figure, axes = forms.panels(len(split), 2, 1.3, sharex=True, sharey=True)
    inside = floods.training[EVENTS] > 0
    for ax, (sample, phases) in zip(axes, split.items(), strict=True):
        for phase, colour in _PHASES.items():
            flow = np.where(phases[phase], floods.record.values, np.nan)[inside]
            ax.plot(flow, color=colour, linewidth=0.5, label=phase)
        ax.set(title=f"Sample {sample}", xmargin=0)
    figure.supxlabel("days of events, laid end to end")
    figure.supylabel(floods.record.label)
    forms.legend(figure)
    return figure


def annual_maxima(
    clustered: Mapping[str, tuple[pd.DataFrame, EventGroups]], record: Record
) -> Figure:
    """Annex 2. These groups are not those of the chapter, so they have other colours."""
    rows = pd.concat(
        maxima.assign(gauge=gauge, x=maxima[gauge], group=groups.labels)
        for gauge, (maxima, groups) in clustered.items()
    )
    rows["group"] = ("annual group " + rows["group"].astype(str)).astype("category")
    names, colours = rows["group"].cat.categories, (style.SKY, style.BLUE, style.ORANGE, style.WINE)
    look = {
        "palette": dict(zip(names, colours, strict=False)),
        "markers": [*_MARKERS[: len(names)]],
        "s": 30,
    }
    with forms.facets(rows, "gauge", height=2.6, sharex=False) as grid:
        grid.map_dataframe(sns.scatterplot, x="x", y=PEAK, hue="group", style="group", **look)
    forms.legend(grid.figure)
    upstream, outlet = (f"maximum at {at} ({record.unit})" for at in ("the gauge", record.site))
    return forms.labelled(grid, upstream, outlet)


def group_counts(table: pd.DataFrame) -> Figure:
    """What `describe.group_counts` gives."""
    labels = ["partition coefficient", "memberships ≥ 0.95 (%)", "events in the top group"]
    figure, axes = forms.panels(3, 3, 2.4)
    for ax, (_, values), label in zip(axes, table.items(), labels, strict=True):
        for fuzziness, line in values.unstack("fuzziness").items():
            ax.plot(line, marker=".", label=f"m = {fuzziness:g}")
        ax.set(xlabel="groups", ylabel=label, ylim=(0, None), xticks=table.index.unique("groups"))
    forms.legend(figure)
    return figure
