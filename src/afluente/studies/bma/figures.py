"""The chapter's figures. Numbers refer to Torres (2024), chapter 2."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from afluente.data.geography import Outlines
from afluente.report import forms, maps, style
from afluente.studies.bma.averaging import BMA, LEADS, Averaged
from afluente.studies.bma.outcome import DISTANCE, Outcome
from afluente.studies.bma.sampling import Sampled

_MEASURES = {"mape": ("MAPE (%)", 0, 100), "nse": ("NSE", -1, 1), DISTANCE: ("distance", 0, 2)}
_MOST_TICKS = 6
_VERDICTS = {1: "BMA wins", 0: "ties", -1: "loses"}


def _points(ax: Axes, places: pd.DataFrame, **keywords: Any) -> PathCollection:
    area = 5 + 0.9 * np.sqrt(places["size"])
    return ax.scatter(
        places["longitude"],
        places["latitude"],
        area,
        edgecolors=style.GREY,
        linewidths=0.3,
        zorder=2,
        **keywords,
    )


def _maps(count: int, columns: int, borders: Outlines) -> tuple[Figure, list[Axes]]:
    figure, axes = forms.panels(count, columns, height=8.2 / columns, sharex=True, sharey=True)
    for ax in axes:
        forms.outlines(ax, borders)
        ax.label_outer()
    return figure, axes


def sites(places: pd.DataFrame, borders: Outlines) -> Figure:
    """Figure 1. A marker's area grows with the mean flow."""
    figure, (ax,) = forms.panels(height=4.8, width=6.5)
    forms.outlines(ax, borders)
    for region, group in places.groupby("region"):
        _points(ax, group, label=region, alpha=0.85)
    forms.legend(figure)
    return figure


def showcase(site: str, averaged: Averaged, label: str) -> Figure:
    """Figure 7: each issue's mean over the leads, and the weekly weights."""
    members, paths = list(averaged.weights), averaged.by_origin.groupby("origin").mean()
    figure, (top, bottom) = forms.panels(2, height=2.5, sharex=True)
    forms.lines(top, paths[members], width=0.7)
    forms.lines(top, paths[[BMA, "observed"]], width=1.6)
    top.set(title=site, ylabel=f"{label}, mean of the leads")
    weights = averaged.weights.reindex(paths.index, method="ffill")
    bottom.stackplot(
        weights.index, weights.T, colors=[style.colour(m) for m in members], step="post"
    )
    bottom.set(ylabel="weight", ylim=(0, 1))
    forms.legend(figure, columns=5)
    return figure


def spread(outcome: Outcome) -> Figure:
    """Figures 8 and 9, on the thesis's cube-root axis. A diamond marks the mean."""
    figure, axes = forms.panels(9, 3, height=2.3, sharey=True)
    cells = ((measure, lead) for measure in _MEASURES for lead in LEADS)
    for ax, (measure, lead) in zip(axes, cells, strict=True):
        wide = outcome.scores[measure].xs(lead, level="lead").unstack("model")
        shown = wide[[*outcome.members, BMA, "mean", "persistence"]]
        forms.boxes(ax, shown, {"mean": style.PALE})
        ax.plot(shown.mean(), range(shown.shape[1]), "D", color=style.BLACK, markersize=3)
        _cube_root_axis(ax, shown, perfect=float(measure == "nse"))
        ax.set(xlabel=f"{_MEASURES[measure][0]}, day {lead}")
    return figure


def _cube_root_axis(ax: Axes, values: pd.DataFrame, perfect: float) -> None:
    """Of the distance from a perfect score, so that outliers fit beside the boxes."""

    def root(value: Any) -> Any:
        return np.cbrt(value - perfect)

    def value(root: Any) -> Any:
        return root**3 + perfect

    low, high = root(np.array([values.min(axis=None), values.max(axis=None)]))
    margin = (high - low) / 30
    ticks: list[float] = []
    for near in np.linspace(low, high, 30):
        tick = perfect + float(f"{near**3:.1g}")
        if not ticks or root(tick) - root(ticks[-1]) > (high - low) / _MOST_TICKS:
            ticks.append(tick)
    ax.set_xscale("function", functions=(root, value))
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(xlim=(value(low - margin), value(high + margin)))


def score_maps(outcome: Outcome, places: pd.DataFrame, borders: Outlines) -> Figure:
    """Figure 10. Yellow is always better."""
    figure, axes = _maps(9, 3, borders)
    for row, (measure, (label, low, high)) in enumerate(_MEASURES.items()):
        limits = {"vmin": 0, "vmax": 1 if measure == "nse" else high / 2}
        for ax, lead in zip(axes[3 * row :], LEADS, strict=False):
            values = outcome.scores[measure].xs((lead, BMA), level=["lead", "model"])
            colours = {"c": values.reindex(places.index), "cmap": "viridis" if low else "viridis_r"}
            drawn = _points(ax, places, **colours, **limits)
            ax.set(title=f"day {lead}")
        figure.colorbar(
            drawn, ax=axes[3 * row : 3 * row + 3], label=label, extend="min" if low else "max"
        )
    return figure


def test_maps(
    outcome: Outcome,
    places: pd.DataFrame,
    borders: Outlines,
    controlled: bool = True,  # noqa: PT028
) -> Figure:
    """Figure 11. The thesis's own tests are not `controlled` for false discoveries."""
    tests = outcome.site_tests if controlled else outcome.wins.loc["squared by issue"]
    figure, axes = _maps(len(outcome.members), 4, borders)
    for ax, (member, verdicts) in zip(axes, tests.items(), strict=True):
        for value, label in _VERDICTS.items():
            own = places[verdicts.reindex(places.index) == value]
            x, y, colour = own["longitude"], own["latitude"], maps.OUTCOME_COLOURS[value]
            ax.scatter(x, y, 14, colour, label=label, ec=style.GREY, lw=0.3, zorder=2)
        ax.set(title=member)
    forms.legend(figure)
    return figure


def pooled_weights(outcomes: Mapping[str, Outcome]) -> Figure:
    """Figure 12."""
    figure, axes = forms.panels(len(outcomes), 2, height=2.7, sharex=True)
    for ax, (title, outcome) in zip(axes, outcomes.items(), strict=True):
        forms.boxes(ax, outcome.weights, outliers=False)
        labels = [f"{member} ({mean:.2f})" for member, mean in outcome.weights.mean().items()]
        ax.set_yticks(range(len(labels)), labels)
        ax.set(title=title, xlabel="weight (mean in brackets)")
    return figure


def weekly_weights(outcome: Outcome) -> Figure:
    """Figures 13 and 14: each week's mean and middle half over the sites."""
    rows = outcome.weights.assign(week=outcome.weeks).melt("week", outcome.members, "model")
    with forms.facets(rows, "model", 4, height=1.7, models=outcome.members) as grid:
        grid.map(
            sns.lineplot, "week", "value", errorbar=("pi", 50), err_kws={"lw": 0, "alpha": 0.3}
        )
    return forms.labelled(grid, "week of the test", "weight")


def pit(outcome: Outcome) -> Figure:
    """A calibrated forecast gives a flat histogram; a U means intervals that are too narrow."""
    rows = outcome.probability.sort_values("lead")
    rows = rows.assign(day="day " + rows["lead"].astype(str), pit=rows["pit"].clip(0, 1))
    with forms.facets(rows, "day", height=1.9) as grid:
        grid.map(sns.histplot, "pit", bins=20, binrange=(0, 1), stat="density", alpha=1, lw=0)
        grid.refline(y=1, color=style.GREY)
    return forms.labelled(grid, "forecast probability below the outcome", "density")


def credible_weights(sampled: Sampled) -> Figure:
    """The first fit's weights: posterior means and 90% intervals, with EM's estimates."""
    rows = sampled.weights.sort_values("lead", kind="stable")
    rows = rows.assign(
        leads=[f"day {lead}, hierarchical" if lead else "all leads" for lead in rows["lead"]],
        posterior=rows["mean"].where(rows["low"].notna()),
        em=rows["mean"].where(rows["low"].isna()),
    )
    interval = "posterior mean and 90% interval"
    with forms.facets(rows, "leads", 4, height=2.6) as grid:
        grid.map(plt.hlines, "member", "low", "high")
        grid.map(sns.scatterplot, "posterior", "member", label=interval, linewidth=0)
        grid.map(plt.plot, "em", "member", label="EM", color=style.RED, marker="x", ms=6, ls="")
    forms.legend(grid.figure)
    return forms.labelled(grid, "weight")


def predictive_checks(sampled: Sampled, label: str) -> Figure:
    """The first window's flows, sorted, among those that the model simulates."""
    flows = sampled.checks.groupby("model")["observed"]
    rows = sampled.checks.assign(share=flows.cumcount() / (flows.transform("size") - 1))
    with forms.facets(rows, "model", 2, height=2.5, ylim=(0, 2 * rows["observed"].max())) as grid:
        for source, colour in ("prior", style.PALE), ("posterior", style.SKY):
            band = "share", f"{source} low", f"{source} high"
            grid.map(plt.fill_between, *band, color=colour, label=f"{source} predictive, 90%")
        grid.map(plt.plot, "share", "observed", **style.line("observed"))
    forms.legend(grid.figure)
    return forms.labelled(grid, "share of the window's flows below", label)
