"""The chapter's figures. Numbers refer to Cunha Júnior (2022)."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Image
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from statsmodels.tsa.stattools import acf, pacf

from afluente.data.geography import Outlines
from afluente.data.record import Record
from afluente.evaluation.scoring import side_by_side
from afluente.report import forms, style
from afluente.report.claims import PROTOCOL_TITLES
from afluente.report.printed import mark_printed
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.ensembles.outcome import CHOSEN, NAIVE, RANKED, Outcome
from afluente.studies.ensembles.protocols import COMBINERS, SINGLES
from afluente.studies.ensembles.tables import chosen
from afluente.studies.ensembles.wells import YEAR

_METRIC_LABELS = [
    "RMSE ({})",
    "MAE ({})",
    "MAPE (%)",
    "Theil's U",
    "R² (squared correlation)",
    "POCID (%)",
]


def well_map(locations: pd.DataFrame, borders: Outlines) -> Figure:
    """Figure 5: the wells, and their place in the country if there are borders to draw."""
    kinds = locations["aquifer"] + " aquifer" if "aquifer" in locations else "well"
    return forms.site_map(locations.assign(kind=kinds), borders, margin=0.1)


def series(filled: Sequence[Record], depth: bool) -> Figure:
    """Figure 8. Up is always a higher water table."""
    figure, axes = forms.panels(len(filled), 3, height=1.3 if len(filled) > 6 else 2.2)
    for ax, well in zip(axes, filled, strict=True):
        ax.plot(well.target, color=style.RED, label="filled")
        ax.plot(
            well.observed, ".", linestyle="-", markersize=2, color=style.BLACK, label="observed"
        )
        ax.set(title=well.site)
        ax.yaxis.set_inverted(depth)
        forms.date_axis(ax, 5)
    figure.supylabel(filled[0].label)
    forms.legend(figure)
    return figure


def correlation_matrix(matrix: pd.DataFrame) -> Figure:
    """Figure 9."""
    side = min(5.0, 1.5 + len(matrix) / 4)
    figure, (ax,) = forms.panels(height=side, width=side + 1.5)
    forms.heatmap(ax, matrix, "Pearson's R", limit=1)
    return figure


def correlation_by_distance(pairs: pd.DataFrame) -> Figure:
    """Figure 10."""
    figure, (ax,) = forms.panels(height=2.8, width=6)
    ax.scatter(pairs["distance_km"], pairs["r"], s=12, alpha=0.7)
    ax.axhline(0, color=style.GREY, linewidth=0.7)
    ax.set(xlabel="distance between wells (km)", ylabel="Pearson's R")
    return figure


def autocorrelations(filled: Sequence[Record]) -> Figure:
    """Figure B.1, with the 95% band of white noise."""
    parts = []
    for well in filled:
        lags = min(3 * YEAR, len(well) // 2 - 1)
        functions = {"ACF": acf(well.values, nlags=lags), "PACF": pacf(well.values, lags, "ywm")}
        table = pd.DataFrame(functions).iloc[1:].add_prefix(f"{well.site} ")
        parts.append(table.melt(ignore_index=False).assign(band=1.96 / np.sqrt(len(well))))
    rows = pd.concat(parts).reset_index(names="lag").assign(low=lambda r: -r["band"], zero=0)
    with forms.facets(rows, "variable", 6, height=1.25, width=11, ylim=(-1, 1)) as grid:
        grid.map(plt.fill_between, "lag", "low", "band", color=style.PALE)
        grid.map(plt.vlines, "lag", "zero", "value", linewidth=1)
    return forms.labelled(
        grid.set(xticks=range(0, 3 * YEAR + 1, YEAR)), "lag (months)", "correlation"
    )


def chosen_settings(parameters: pd.DataFrame) -> Figure:
    """Figure 11: what the searches chose, over the wells."""
    figure, axes = forms.panels(8, 4, height=2.2)
    labels = {"p": "recent lags p", "P": "seasonal lags P", "units": "hidden units"}
    labels |= {"layers": "hidden layers", "gamma": "γ", "C": "C", "epsilon": "ε"}
    for ax, (name, label) in zip(axes, labels.items(), strict=False):
        values = chosen(parameters, name).drop(columns=["ARIMA", "ETS"], errors="ignore")
        forms.boxes(ax, values.astype(float))
        ax.set(xlabel=label)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=name not in ("gamma", "epsilon")))
    counts = chosen(parameters, "activation").melt().dropna().value_counts().sort_index()
    names = [f"{model} {activation}" for model, activation in counts.index]
    axes[-1].barh(names, counts, color=[style.colour(model) for model, _ in counts.index])
    axes[-1].set(xlabel="wells, by activation")
    axes[-1].xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes[-1].tick_params(axis="y", labelsize=7)
    return figure


def metric_spread(outcome: Outcome, unit: str, printed: pd.DataFrame | None = None) -> Figure:
    """Figure 12, with the naive forecasts added, and the medians of the `printed` metrics."""
    figure, axes = forms.panels(6, 3, height=2.9, sharey=True)
    for ax, metric, label in zip(axes, RANKED, _METRIC_LABELS, strict=True):
        wide = outcome.by_site[metric].unstack("model")
        forms.boxes(ax, wide.reindex(columns=[*SINGLES, *COMBINERS, NAIVE, "persistence"]))
        ax.axhline(len(SINGLES) - 0.5, color=style.PALE, linewidth=0.8)
        ax.axhline(len(SINGLES + COMBINERS) - 0.5, color=style.PALE, linewidth=0.8)
        ax.set(xlabel=label.format(unit))
        if metric not in ("r2", "pocid"):
            forms.log_axis(ax)
        if printed is not None:
            mark_printed(ax, printed[metric].groupby("model").median(), "the thesis's median")
    forms.legend(figure)
    return figure


def forecasts(well: Record, outcome: Outcome, depth: bool) -> Figure:
    """Figures D.1-21: the last three years, and the forecasts of the last."""
    table = outcome.tables[0]
    paths = side_by_side(table[table["site"] == well.site]).droplevel(["site", "origin", "lead"])
    figure, axes = forms.panels(2, 2, height=2.7, sharey=True)
    groups = {"(a) single models": SINGLES, "(b) combiners": COMBINERS}
    for ax, (title, models) in zip(axes, groups.items(), strict=True):
        forms.lines(ax, paths.reindex(columns=[*models, NAIVE]), width=1.1)
        ax.plot(well.target.iloc[-3 * YEAR :], linewidth=1.8, **style.line("observed"))
        ax.axvline(well.times[-YEAR - 1], color=style.PALE, zorder=0)
        ax.set(title=f"{well.site} {title}")
        ax.legend(
            loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=4, fontsize=8, columnspacing=1
        )
    axes[0].set(ylabel=well.label)
    axes[0].yaxis.set_inverted(depth)
    return figure


def error_by_lead(outcome: Outcome, unit: str) -> Figure:
    """RMSE at each lead; a geometric mean over the wells, so that no one well dominates."""
    logs = np.log(outcome.by_lead["rmse"].clip(lower=1e-6))
    rmse = np.exp(logs.groupby(["lead", "model"]).mean()).unstack("model")
    figure, axes = forms.panels(2, 2, height=3.3, sharey=True)
    groups = {"single models": SINGLES, "combiners": [*COMBINERS, CHOSEN]}
    for ax, (title, models) in zip(axes, groups.items(), strict=True):
        forms.lines(ax, rmse.reindex(columns=[*models, NAIVE, "persistence"]))
        ax.set(title=title, xlabel="lead (months)", xticks=range(1, YEAR + 1))
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, fontsize=8)
    axes[0].set(ylabel=f"RMSE ({unit}), geometric mean", ylim=(0, None))
    return figure


def against_naive(*outcomes: Outcome) -> Figure:
    """Every model's RMSE as a multiple of seasonal naive's, over the wells."""
    order = list(outcomes[-1].leaderboard().index.drop(NAIVE))
    ratios = {PROTOCOL_TITLES[o.protocol]: o.rmse.div(o.rmse[NAIVE], axis=0) for o in outcomes}
    rows = pd.concat(ratios, names=["protocol"]).reset_index().melt("protocol", order, "model")
    coloured = [*SINGLES, *COMBINERS, CHOSEN]
    palette = [style.colour(m) if m in coloured else style.PALE for m in order]
    with forms.facets(rows, "protocol", 2, height=4.8) as grid:
        grid.map_dataframe(forms.boxplot, x="value", y="model", hue="model", palette=palette)
        grid.refline(x=1, color=style.GREY)
    forms.log_axis(grid.axes[0])
    return forms.labelled(grid, "RMSE / RMSE of seasonal naive")


def save_forecasts(chapter: Chapter, filled: Sequence[Record], outcome: Outcome) -> Image:
    """Figures D.1-21, one per well. Returns the first for display."""
    items, depth = numbered("Figure D.", 1, 21), chapter.settings.measures == "depth"
    saved = [
        chapter.figure(f"forecasts_{well.site}", forecasts(well, outcome, depth), items[i : i + 1])
        for i, well in enumerate(filled)
    ]
    chapter.skip(items[len(filled) :], f"This profile has only {len(filled)} wells.")
    return saved[0]
