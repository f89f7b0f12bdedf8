"""The chapter's figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from afluente.evaluation.ranks import Ranking
from afluente.report import forms, style
from afluente.studies.synthesis.cases import Case
from afluente.studies.synthesis.outcome import BLEND, LEVELS, Outcome

_WORST = -1.0


def tests(cases: Sequence[Case]) -> Figure:
    """The first site of each case, with its test period marked."""
    figure, axes = forms.panels(len(cases), 2, height=1.5)
    for ax, case in zip(axes, cases, strict=True):
        record = case.records[0]
        ax.plot(record.target, color=style.BLACK, linewidth=0.5, label="observed")
        for fold in case.at([record.site]).plan:
            end = record.positions(fold.origins)[-1] + fold.horizon
            span = fold.cut, record.times[min(end, len(record) - 1)]
            ax.axvspan(*span, color=style.ORANGE, alpha=0.4, linewidth=0, label="test period")
        ax.set(title=f"{case.name}: {record.site}", ylabel=record.label.replace(" (", "\n("))
        forms.date_axis(ax, 6)
    forms.legend(figure)
    return figure


def skill(table: pd.DataFrame, cases: Sequence[Case], order: Sequence[str]) -> Figure:
    """A panel for each case and a row for each method: its skill, and the interval."""
    figure, axes = forms.panels(len(cases), len(cases), 0.21 * len(order) + 0.6, 11, sharey=True)
    colours = [style.colour(BLEND) if name == BLEND else style.BLACK for name in order]
    for ax, case in zip(axes, cases, strict=True):
        rows = table.loc[case.name].reindex(order)
        top = max(1.15 * rows["upper"].fillna(rows["skill"]).max(), 0.15)
        left = -min(max(top, 0.3), -_WORST)
        off = rows["skill"] < left
        shown = rows.mask(off, axis=0)
        forms.dots(ax, shown["skill"], colours)
        ax.hlines(range(len(order)), shown["lower"], shown["upper"], colours, linewidth=1)
        for place in np.flatnonzero(off):
            ax.plot(left, place, "<", color=style.GREY, clip_on=False)
        ax.axvspan(left, 0, color=style.PALE, alpha=0.5, linewidth=0)
        ax.axvline(0, color=style.GREY, linewidth=0.7)
        ax.locator_params(axis="x", nbins=3)
        mark = " *" * case.substitute
        ax.set(
            title=f"{case.name}{mark}", xlim=(left, min(top, 1)), xlabel=f"skill over\n{case.naive}"
        )
    return figure


def critical_difference(ranking: Ranking) -> Figure:
    """Mean ranks, best first. A bar joins methods that the test cannot tell apart."""
    means, cliques = ranking.ranks["mean"], ranking.cliques()
    half, count = -(-len(means) // 2), len(means)
    figure, (ax,) = forms.panels(height=0.22 * half + 0.1 * len(cliques) + 0.6)
    for number, span in enumerate(cliques):
        ax.plot(span, [-0.5 - 0.45 * number] * 2, color=style.BLACK, linewidth=3)
    for place, (name, mean) in enumerate(means.items()):
        left = place < half
        depth = -1 - 0.45 * len(cliques) - (place if left else count - 1 - place)
        edge, colour = 1 if left else count, style.colour(BLEND) if name == BLEND else style.GREY
        ax.plot([mean, mean, edge], [0, depth, depth], color=colour, linewidth=0.9, zorder=1)
        label = f" {name} ({mean:.1f}) "
        ax.text(edge, depth, label, ha="right" if left else "left", va="center")
    ax.set(xlim=(1, count), ylim=(-half - 0.45 * len(cliques) - 0.5, 0), yticks=[])
    ax.set_xticks(range(1, count + 1))
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.xaxis.set(ticks_position="top", label_position="top")
    ax.set_xlabel(f"mean rank; the critical difference is {ranking.critical_difference:.1f}")
    return figure


def cost(table: pd.DataFrame) -> Figure:
    """Each method's `skill` against the `seconds` of one fit."""
    figure, (ax,) = forms.panels(height=4.2)
    seconds, shown = table["seconds"].clip(lower=1e-3), table["skill"].clip(lower=_WORST / 2)
    for name, skill in table["skill"].items():
        marker = "v" if skill < shown[name] else "o"
        colour = style.colour(BLEND) if name == BLEND else style.BLACK
        ax.plot(seconds[name], shown[name], marker, color=colour, markersize=5)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    ax.margins(0.08)
    ax.set(xlabel="time to fit and forecast one site (s)", ylabel="mean skill over the cases")
    forms.log_axis(ax)
    forms.label_points(ax, list(seconds), list(shown), list(table.index))
    return figure


def intervals(outcome: Outcome, steps: int = 365) -> Figure:
    """The blend's forecasts and intervals at one site, at the first lead and the last."""
    record, leads = outcome.case.records[0], sorted({1, outcome.case.horizon})
    rows = outcome.table(record.site).query("model == @BLEND")
    by_lead = {f"lead {lead}": rows[rows["lead"] == lead].tail(steps) for lead in leads}
    shown = by_lead if rows["origin"].nunique() > 1 else {"one forecast": rows}
    figure, axes = forms.panels(len(shown), height=2.2, sharex=True)
    for ax, (title, part) in zip(axes, shown.items(), strict=True):
        part = part.set_index("time")
        for level, alpha in zip(LEVELS, (0.3, 0.15), strict=True):
            low, high = (part[f"q{(100 + sign * level) / 200:g}"] for sign in (-1, 1))
            colour, label = style.colour(BLEND), f"{level}% interval"
            ax.fill_between(part.index, low, high, color=colour, alpha=alpha, lw=0, label=label)
        forms.lines(ax, part[["observed"]].assign(**{BLEND: part["forecast"]}), width=0.8)
        ax.set(title=f"{record.site}, {title}", ylabel=record.label)
    forms.legend(figure)
    return figure
