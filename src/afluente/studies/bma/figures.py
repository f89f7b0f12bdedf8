"""The chapter's figures. Numbers refer to Torres (2024), chapter 2."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from afluente.data.geography import Outlines
from afluente.report import forms, maps, style
from afluente.studies.bma.averaging import BMA, LEADS, Averaged
from afluente.studies.bma.outcome import DISTANCE, Outcome
from afluente.studies.bma.sampling import Sampled

_MEASURES = {"mape": ("MAPE (%)", 0, 100), "nse": ("NSE", -1, 1), DISTANCE: ("distance", 0, 2)}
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
    """Figures 8 and 9."""
    figure, axes = forms.panels(9, 3, height=2.3, sharey=True)
    cells = ((measure, lead) for measure in _MEASURES for lead in LEADS)
    for ax, (measure, lead) in zip(axes, cells, strict=True):
        label, low, high = _MEASURES[measure]
        wide = outcome.scores[measure].xs(lead, level="lead").unstack("model")
        shown = wide[[*outcome.members, BMA, "mean", "persistence"]]
        forms.boxes(ax, shown.clip(low, high), {"mean": style.PALE})
        ax.set(xlabel=f"{label}, day {lead}")
    return figure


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


def test_maps(outcome: Outcome, places: pd.DataFrame, borders: Outlines) -> Figure:
    """Figure 11."""
    figure, axes = _maps(len(outcome.members), 4, borders)
    for ax, (member, verdicts) in zip(axes, outcome.site_tests.items(), strict=True):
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
        means = outcome.weights.mean()
        labelled = outcome.weights.rename(
            columns={m: f"{m} ({mean:.2f})" for m, mean in means.items()}
        )
        forms.boxes(
            ax,
            labelled,
            dict(zip(labelled, map(style.colour, means.index), strict=True)),
            outliers=False,
        )
        ax.set(title=title, xlabel="weight (mean in brackets)")
    return figure


def weekly_weights(outcome: Outcome) -> Figure:
    """Figures 13 and 14: each week's mean and middle half over the sites."""
    figure, axes = forms.panels(len(outcome.members), 4, height=1.7, sharey=True)
    weeks = outcome.weights.groupby(outcome.weeks)
    for ax, member in zip(axes, outcome.members, strict=True):
        low, high = weeks[member].quantile(0.25), weeks[member].quantile(0.75)
        ax.fill_between(low.index, low, high, color=style.colour(member), alpha=0.3, linewidth=0)
        ax.plot(weeks[member].mean(), color=style.colour(member))
        ax.set(title=member)
    figure.supxlabel("week of the test")
    figure.supylabel("weight")
    return figure


def pit(outcome: Outcome) -> Figure:
    """A calibrated forecast gives a flat histogram; a U means intervals that are too narrow."""
    figure, axes = forms.panels(len(LEADS), 3, height=1.9, sharey=True)
    for ax, (lead, rows) in zip(axes, outcome.probability.groupby("lead"), strict=True):
        ax.hist(rows["pit"].clip(0, 1), bins=20, range=(0, 1), density=True, color=style.BLUE)
        ax.axhline(1, color=style.GREY, linestyle="--")
        ax.set(title=f"day {lead}", xlabel="forecast probability below the outcome")
    axes[0].set(ylabel="density")
    return figure


def credible_weights(sampled: Sampled) -> Figure:
    """The first fit's weights: posterior means and 90% intervals, with EM's estimates."""
    weights = sampled.weights
    leads = sorted(weights["lead"].unique())
    figure, axes = forms.panels(len(leads), 4, height=2.6, sharex=True, sharey=True)
    for ax, lead in zip(axes, leads, strict=True):
        for _, own in weights[weights["lead"] == lead].groupby("model"):
            if own["low"].isna().all():
                ax.plot(
                    own["mean"],
                    own["member"],
                    "x",
                    color=style.RED,
                    label="EM",
                    zorder=3,
                    markersize=6,
                )
            else:
                ax.hlines(own["member"], own["low"], own["high"], style.BLUE)
                ax.plot(
                    own["mean"],
                    own["member"],
                    "o",
                    color=style.BLUE,
                    label="posterior mean and 90% interval",
                )
        ax.set(title=f"day {lead}, hierarchical" if lead else "all leads", xlabel="weight")
    axes[0].invert_yaxis()
    forms.legend(figure)
    return figure


def predictive_checks(sampled: Sampled, label: str) -> Figure:
    """The first window's flows, sorted, among those that the model simulates."""
    groups = sampled.checks.groupby("model", sort=False)
    figure, axes = forms.panels(groups.ngroups, 2, height=2.5, sharey=True)
    for ax, (name, own) in zip(axes, groups, strict=True):
        share = np.linspace(0, 1, len(own))
        for source, colour in ("prior", style.PALE), ("posterior", style.SKY):
            ax.fill_between(
                share,
                own[f"{source} low"],
                own[f"{source} high"],
                color=colour,
                label=f"{source} predictive, 90%",
            )
        ax.plot(share, own["observed"], **style.line("observed"))
        ax.set(
            title=name,
            xlabel="share of the window's flows below",
            ylim=(0, 2 * own["observed"].max()),
        )
    axes[0].set(ylabel=label)
    forms.legend(figure)
    return figure
