"""The chapter's figures. Numbers refer to Bolonhez (2025)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from IPython.display import Image
from matplotlib.figure import Figure

from afluente.data.geography import Outlines
from afluente.evaluation.scoring import common_rows
from afluente.models.stl import COMPONENTS
from afluente.report import forms, style
from afluente.report.claims import PROTOCOL_TITLES
from afluente.studies.chapter import Chapter
from afluente.studies.decomposition.outcome import NAIVE, SEASONS, Outcome
from afluente.studies.decomposition.protocols import BASES, HYBRIDS, NETWORKS, SUMS
from afluente.studies.decomposition.samples import Decomposed

_RAIN = "rain (mm in 10 days)"
_KINDS = {"plain networks (B)": BASES, "sums (R)": SUMS, "hybrids (H)": HYBRIDS}
_TIME_SCALES = ["daily", "weekly", "ten_day", "monthly", "annual"]


def gauge_map(
    locations: Mapping[str, Sequence[float]],
    chosen: Sequence[str],
    borders: Outlines,
) -> Figure:
    """Figure 30."""
    places = pd.DataFrame(locations, ["latitude", "longitude"]).T
    kinds = np.where(places.index.isin(chosen), "station", "neighbour")
    return forms.site_map(places.assign(kind=kinds), borders, margin=0.9)


def components(parts: Decomposed) -> Figure:
    """Figures 31 and 32."""
    record = parts.fold.record
    figure, axes = forms.panels(4, height=1.3, sharex=True)
    axes[0].plot(record.target, linewidth=0.5, color=style.BLACK)
    axes[0].set(title=record.site, ylabel="rain (mm)")
    for ax, name, full, stepwise in zip(
        axes[1:], COMPONENTS, parts.full, parts.stepwise, strict=True
    ):
        ax.plot(record.times, stepwise, linewidth=0.5, color=style.BLUE, label="stepwise STL")
        ax.plot(record.times, full, linewidth=0.5, color=style.ORANGE, label="full STL")
        ax.set(ylabel=f"{name} (mm)")
    forms.legend(figure)
    return figure


def hydrographs(paths: Mapping[str, pd.DataFrame], label: str = _RAIN) -> Figure:
    """One panel for each table of forecasts, which has their target as `observed`."""
    figure, axes = forms.panels(len(paths), height=1.6 if len(paths) > 1 else 2.4, sharex=True)
    for ax, (title, frame) in zip(axes, paths.items(), strict=True):
        ax.fill_between(
            frame.index, frame["observed"], color=style.PALE, label="observed", linewidth=0
        )
        forms.lines(ax, frame.drop(columns="observed"), width=0.9)
        ax.set(title=title)
    figure.supylabel(label)
    forms.legend(figure)
    return figure


def nse_by_model(*outcomes: Outcome) -> Figure:
    """Figure 43, with the baselines."""
    figure, axes = forms.panels(len(outcomes), 2, height=5.2, sharex=True, sharey=True)
    for ax, outcome in zip(axes, outcomes, strict=True):
        forms.grouped_bars(ax, outcome.wide("nse").clip(lower=-0.3))
        ax.set(title=PROTOCOL_TITLES[outcome.protocol], xlabel="test NSE (bars stop at -0.3)")
    forms.legend(figure)
    return figure


def distributions(paths: pd.DataFrame, site: str) -> Figure:
    """Figures 44 and 45."""
    figure, (ax,) = forms.panels(height=3.0, width=7)
    forms.boxes(ax, paths[["observed", *NETWORKS]], {"observed": style.PALE})
    ax.set(title=site, xlabel=_RAIN)
    return figure


def seasons(outcome: Outcome, site: str) -> Figure:
    """Figures 46 and 47."""
    wide = outcome.by_season.xs(site, level="site")["nse"].unstack("season")
    rows = wide.reindex(index=[*NETWORKS, NAIVE], columns=SEASONS).melt(ignore_index=False)
    with forms.facets(rows.reset_index(), "season", 4, sharex=False) as grid:
        grid.map_dataframe(sns.barplot, x="value", y="model", errorbar=None, saturation=1)
        grid.refline(x=0, color=style.BLACK, linestyle="-", linewidth=0.7)
    for ax in grid.axes:
        ax.locator_params(axis="x", nbins=4)
    return forms.labelled(grid, f"test NSE within the season, {site}")


def seconds(outcome: Outcome, against_skill: bool) -> Figure:
    """Figure 48, or 49 with `against_skill`."""
    figure, axes = forms.panels(3, 3, height=3.0, sharey=True)
    titles = {"search_s": "search", "fit_s": "final fit", "total_s": "total"}
    for ax, (column, title) in zip(axes, titles.items(), strict=True):
        spent = outcome.costs[column].unstack("site").loc[NETWORKS, outcome.sites]
        if against_skill:
            for site in spent:
                for (kind, group), marker in zip(_KINDS.items(), "os^", strict=True):
                    colour = style.PALETTE[outcome.sites.index(site) % len(style.PALETTE)]
                    skill, label = outcome.wide("nse").loc[group, site], f"{site}, {kind}"
                    ax.plot(spent.loc[group, site], skill, marker, color=colour, label=label)
            axes[0].set(ylabel="test NSE")
        else:
            forms.grouped_bars(ax, spent)
        ax.set(xlabel=f"{title} (CPU seconds)")
    forms.legend(figure, columns=3)
    return figure


def among_the_literature(outcome: Outcome, annex: pd.DataFrame) -> Figure:
    """Figure 50, for the two metrics that have no unit."""
    ours = outcome.wide("nse").loc[NETWORKS].stack().reset_index(drop=True)
    by_scale = annex[annex["flag"].isna()].groupby("time_scale")
    figure, axes = forms.panels(2, 2, height=2.8, sharey=True)
    for ax, metric in zip(axes, ("r2", "nse"), strict=True):
        groups = {
            scale.replace("_", " "): by_scale.get_group(scale)[metric].reset_index(drop=True)
            for scale in _TIME_SCALES
        }
        values = pd.DataFrame(groups | {"ours, ten day": ours})
        forms.boxes(ax, values, dict.fromkeys(groups, style.PALE) | {"ours, ten day": style.BLUE})
        ax.set(xlabel="R² as reported" if metric == "r2" else "NSE as reported", xlim=(-0.5, 1.05))
    return figure


def false_skill(table: pd.DataFrame, climatology: pd.Series) -> Figure:
    """The same hybrids, fed honest and leaky inputs."""
    sites = table.index.unique("site")
    figure, axes = forms.panels(len(sites), 2, height=2.8, sharex=True, sharey=True)
    for ax, site in zip(axes, sites, strict=True):
        rows = table.loc[site, ["stepwise", "full-series"]].add_suffix(" inputs")
        forms.grouped_bars(ax, rows.set_axis(rows.index.map(", ".join)), (style.BLUE, style.ORANGE))
        ax.axvline(climatology.get(site, np.nan), **style.line(NAIVE))
        ax.set(title=site, xlabel="test NSE")
    forms.legend(figure)
    return figure


def save_pair(
    chapter: Chapter, name: str, first: int, figures: Mapping[str, Figure], data: str = ""
) -> Image:
    """The thesis has one such figure for each of two stations. Returns the first for display."""
    items = [f"Figure {first}", f"Figure {first + 1}"]
    saved = [
        chapter.figure(f"{name}_{label}", figure, items[i : i + 1], data=data)
        for i, (label, figure) in enumerate(figures.items())
    ]
    chapter.skip(items[len(saved) :], "This profile has no second station.")
    return saved[0]


def save_results(chapter: Chapter, outcome: Outcome) -> list[Image]:
    """Figures 33-40 and 44-49. Returns the first station's components and hybrids for display."""

    def tested(series: str) -> dict[str, pd.DataFrame]:
        return {s.site: outcome.paths(s, series).iloc[s.samples.test] for s in outcome.stations}

    rain, parts = tested("rain"), {name: tested(name) for name in COMPONENTS}
    drawn = {
        s: hydrographs({f"{s} {n}": parts[n][s] for n in parts}, "component (mm)") for s in rain
    }
    shown = [save_pair(chapter, "component_forecasts", 33, drawn)]
    for name, first, models in ("hybrids", 35, HYBRIDS), ("bases", 37, BASES), ("sums", 39, SUMS):
        drawn = {s: hydrographs({s: paths[[*models, "observed"]]}) for s, paths in rain.items()}
        shown.append(save_pair(chapter, name, first, drawn))
    save_pair(chapter, "distributions", 44, {s: distributions(p, s) for s, p in rain.items()})
    save_pair(chapter, "seasons", 46, {site: seasons(outcome, site) for site in rain})
    chapter.figure("seconds", seconds(outcome, against_skill=False), "Figure 48")
    chapter.figure("skill_by_seconds", seconds(outcome, against_skill=True), "Figure 49")
    return shown[:2]


def save_weather(chapter: Chapter, outcome: Outcome, models: Sequence[str], data: str) -> Image:
    """Figures 41 and 42: half of the basins each."""
    wide = common_rows(outcome.table).xs(0, level="repeat").droplevel(["origin", "lead"])
    halves = filter(len, np.array_split(np.array(outcome.sites), 2))
    drawn = {
        str(number): hydrographs(
            {site: wide.loc[site, [*models, "B3", "observed"]] for site in half}
        )
        for number, half in enumerate(halves, 1)
    }
    return save_pair(chapter, "weather_models", 41, drawn, data)
