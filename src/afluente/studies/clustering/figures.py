"""Figures of the forecasts."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afluente.data.events import PEAK
from afluente.report import forms, style
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.clustering import measures
from afluente.studies.clustering.figures_data import duration_curves, group_style
from afluente.studies.clustering.figures_grid import LABELS
from afluente.studies.clustering.floods import CONFIGURATIONS, WINDOWS, Floods
from afluente.studies.clustering.outcome import Outcome
from afluente.studies.clustering.printed import SHOWN, Printed


def _with_observed(outcome: Outcome) -> pd.DataFrame:
    return outcome.on_events.join(outcome.floods.reference["observed"])


def joined(outcome: Outcome) -> Figure:
    """Figures 4.9-4.12."""
    figure, axes = forms.panels(len(CONFIGURATIONS), height=1.4, sharex=True, sharey=True)
    flows = _with_observed(outcome).reset_index(drop=True)
    for ax, name in zip(axes, CONFIGURATIONS, strict=True):
        forms.lines(ax, flows[["observed", name]], width=0.7)
        ax.margins(x=0)
    axes[-1].set_xlabel("days of events, laid end to end")
    figure.supylabel(outcome.floods.record.label)
    forms.legend(figure)
    return figure


def _dots(axes: Sequence[Axes], table: pd.DataFrame, labels: Sequence[str]) -> None:
    """A panel per column, with a dot for each forecast."""
    for ax, (_, values), label in zip(axes, table.items(), labels, strict=True):
        forms.dots(ax, values)
        ax.set(xlabel=label, xmargin=0.1)
        ax.locator_params(axis="x", nbins=4)


def metrics(outcome: Outcome) -> Figure:
    """Figures 4.13 and 4.14."""
    figure, axes = forms.panels(4, 4, 2.2, sharey=True)
    _dots(axes, outcome.metrics, [LABELS[name] for name in outcome.metrics])
    axes[2].axvline(0, **style.line("persistence"))
    forms.legend(figure)
    return figure


def errors(outcome: Outcome) -> Figure:
    """Figures 4.15 and 4.17."""
    table = outcome.errors
    figure, axes = forms.panels(table.shape[1], len(measures.STATISTICS), 2.0, sharey=True)
    _dots(axes, table, [f"error in {name} (%)" for name in table])
    for ax in axes:
        ax.axvline(0, color=style.BLACK, linewidth=0.7)
    return figure


def durations(outcome: Outcome) -> Figure:
    """Figure 4.16."""
    figure, (ax,) = forms.panels(height=3.6)
    duration_curves(ax, _with_observed(outcome), outcome.floods.record.label)
    forms.legend(figure, 5)
    return figure


def events(outcome: Outcome, numbers: Sequence[int], theirs: pd.Series) -> Figure:
    """Figures 4.18-4.25. `theirs` gives the thesis's number for each event that it has."""
    floods, flows = outcome.floods, _with_observed(outcome)
    figure, axes = forms.panels(len(numbers), 2, 1.9)
    for ax, number in zip(axes, numbers, strict=True):
        days = flows[floods.scored[WINDOWS] == number]
        forms.lines(ax, days[["observed"]], width=2.2)
        forms.lines(ax, days.drop(columns="observed"), width=0.7)
        event = floods.events.loc[number]
        name = f"The thesis's event {theirs[number]}" if number in theirs else f"Event {number}"
        ax.set_title(f"{name}: peak on {event['peak']:%Y-%m-%d}, group {event['group']}")
    figure.supylabel(floods.record.label)
    forms.legend(figure, 5)
    return figure


def save_forecasts(chapter: Chapter, outcome: Outcome) -> None:
    printed = Printed(chapter)
    chapter.figure("configurations", joined(outcome), numbered("Figure 4.", 9, 12))
    chapter.figure("signature_errors", errors(outcome), ["Figure 4.15", "Figure 4.17"])
    chapter.figure("forecast_durations", durations(outcome), "Figure 4.16")
    numbers = printed.events(outcome.floods, SHOWN)
    note = "The events that the thesis shows." if printed else "The largest events."
    figure = events(outcome, numbers, printed.numbers(outcome.floods))
    chapter.figure("events", figure, numbered("Figure 4.", 18, 25), note)


def routing(floods: Floods) -> Figure:
    """The memberships of the largest flood after the cut, as they stood on each of its days."""
    later = floods.events["period"] == "forecast"
    event = floods.events.loc[floods.described[PEAK][later].idxmax()]
    flow = floods.record.target[event["start"] : event["end"]]
    shares = floods.groups.weights_so_far(floods.record, floods.rule, floods.lags, "membership")
    figure, (top, bottom) = forms.panels(2, height=1.5, sharex=True)
    forms.lines(top, flow.to_frame("observed"))
    top.axhline(floods.rule.level, color=style.GREY, linestyle=":", label="mean")
    top.set(ylabel=floods.record.label, title=f"Peak on {event['peak']:%Y-%m-%d}")
    for group, share in shares.reindex(flow.index).items():
        bottom.plot(share, marker=".", **group_style(group))
    bottom.set_ylabel("membership so far")
    forms.legend(figure)
    return figure


def intervals(table: pd.DataFrame, column: str, label: str, floor: float = -1) -> Figure:
    """A dot and its interval for each row. Both are cut at `floor`, where a value is written."""
    figure, (ax,) = forms.panels(height=0.17 * len(table) + 0.3)
    places = range(len(table))
    suffixes = table.index.str.rpartition(": ").get_level_values(2)
    colours = [
        style.colour(name) if name.startswith(("Model ", *CONFIGURATIONS)) else style.GREY
        for name in suffixes
    ]
    forms.dots(ax, table[column].clip(lower=floor), colours)
    ax.hlines(places, table["lower"].clip(lower=floor), table["upper"].clip(lower=floor), colours)
    for place, value in zip(places, table[column], strict=True):
        if value < floor:
            look: dict[str, Any] = {"textcoords": "offset points", "ha": "right", "va": "center"}
            ax.annotate(f"{value:.1f}", (floor, place), (-5, 0), fontsize=7, **look)
    ax.axvline(0, color=style.BLACK, linewidth=0.7)
    cut = f" (cut at {floor:g})" if table["lower"].min() < floor else ""
    ax.set(xlabel=label + cut, xmargin=0.08, ylim=(len(table), -1))
    return figure
