"""The chapter's figures. Numbers refer to Rocha (2026)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from IPython.display import Image
from matplotlib.figure import Figure

from afluente.data.io.subbasins import SubBasins
from afluente.models.fuzzy.emg import Emg
from afluente.report import forms, style
from afluente.studies.chapter import Chapter
from afluente.studies.fuzzy.basins import DAYS, Basin, of_case
from afluente.studies.fuzzy.outcome import Outcome
from afluente.studies.fuzzy.tables import LINEAR, NEW

_MEASURES = {"mape": "MAPE (%)", "pbias": "PBIAS (%)", "rmspe": "RMSPE (%)", "nse": "NSE"}
_MEASURES |= {"seconds": "CPU seconds per window", "rules": "final rules"}
_MOST_NAMED = 15  # plants on one map, beyond which their names would cover it
_WINDOW = pd.Timedelta(days=DAYS)


def catchment_map(chapter: Chapter, network: SubBasins, plants: Sequence[str]) -> Figure:
    """Figures 5-7: the plants of a river system, and the lines along which ONS routes water."""
    catchments = pd.concat(network.catchment(plant) for plant in plants)
    nodes = network.nodes[network.nodes["bacia"].isin(catchments["bacia"])].dropna(
        subset="latitude"
    )
    misplaced = (nodes["latitude"] - nodes["basin"].map(network.places()["latitude"])).abs() > 3
    nodes = nodes[~misplaced & nodes["bacia_smap"].isin(catchments["bacia_smap"])]
    studied = pd.concat(network.catchment(plant).iloc[:1] for plant in plants)
    others = nodes.drop(index=studied.index, errors="ignore")
    crowded = others[["latitude", "longitude"]].round().duplicated() | (len(others) > _MOST_NAMED)
    kinds = others.index.isin(catchments.index)
    places = [
        studied.assign(kind="studied plant").set_axis(plants),
        others.assign(kind=np.where(kinds, "plant upstream", "the river's other plants")).set_axis(
            others["nome_real"].mask(crowded, "")
        ),
    ]
    figure = forms.site_map(pd.concat(places), chapter.borders(), margin=2)
    for _, node in nodes[nodes["posto_jusante"].isin(nodes.index)].iterrows():
        reach = nodes.loc[[node.name, node["posto_jusante"]], ["longitude", "latitude"]]
        figure.axes[0].plot(*reach.to_numpy().T, color=style.SKY, linewidth=1, zorder=1)
    return figure


def lag_choice(scaled: pd.DataFrame) -> Figure:
    """What `partial_autocorrelations` gives, with the 95% band of white noise."""
    figure, (ax,) = forms.panels(height=2.8)
    for site, values in scaled.items():
        ax.plot(values, marker="o", linewidth=0.7, label=site)
    ax.axhspan(-1, 1, color=style.PALE, zorder=0, label="not significant")
    ax.set_yscale("symlog", linthresh=1)
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set(xticks=scaled.index, xlabel="lag (days)", ylabel="PACF / its 95% band")
    forms.legend(figure)
    return figure


def expanding_folds(basin: Basin) -> Figure:
    """Figures 8 and 13."""
    figure, (ax,) = forms.panels(height=2.0, width=7)
    folds, start = np.arange(1, len(basin.windows) + 1), basin.record.times[0]
    ax.hlines(folds, start, basin.windows, style.BLUE, linewidth=8, label="training")
    ax.hlines(
        folds, basin.windows, basin.windows + _WINDOW, style.ORANGE, linewidth=8, label="test"
    )
    ax.set(
        ylabel="window",
        yticks=folds,
        title=f"Case {basin.case}, {basin.site}",
        ylim=(len(folds) + 0.5, 0.5),
    )
    forms.date_axis(ax)
    forms.legend(figure)
    return figure


def flow_and_rain(basins: Sequence[Basin]) -> Figure:
    """Figures 9, 12 and 15."""
    figure, axes = forms.panels(len(basins), height=1.6)
    for ax, basin in zip(axes, basins, strict=True):
        flow, rain = basin.record.target, basin.record.inputs["rain"]
        ax.plot(flow, color=style.BLUE, linewidth=0.8, label="flow")
        for day in basin.windows:
            ax.axvspan(
                day, day + _WINDOW, color=style.ORANGE, alpha=0.6, linewidth=0, label="test window"
            )
        ax.set(title=basin.site, ylabel=basin.record.label, ylim=(0, 1.5 * flow.max()))
        above = ax.twinx()
        above.fill_between(
            rain.index, rain, step="mid", color=style.GREY, linewidth=0.3, label="rain"
        )
        above.set(ylim=(3 * rain.max(), 0), ylabel="rain (mm)")
        forms.date_axis(ax)
    forms.legend(figure)
    return figure


def spread(folds: pd.DataFrame) -> Figure:
    """Figure 10."""
    figure, axes = forms.panels(6, 3, height=2.8, sharey=True)
    for ax, (measure, label) in zip(axes, _MEASURES.items(), strict=True):
        wide = folds[measure].unstack("model")[folds.index.unique("model")]
        shown = wide.clip(lower=-2) if measure == "nse" else wide.where(wide != 0)
        forms.boxes(ax, shown, dict.fromkeys(["RLS", "FIG-FTS", "WMA"], style.PALE))
        ax.set(xlabel=label + (" (cut at -2)" if measure == "nse" else ""))
        if measure in ("mape", "rmspe", "seconds"):
            forms.log_axis(ax)
    axes[-1].locator_params(axis="x", integer=True)
    return figure


def windows_joined(basins: Sequence[Basin], windows: pd.DataFrame, models: Sequence[str]) -> Figure:
    """Figures 11, 14 and 16."""
    figure, axes = forms.panels(len(basins), height=1.8)
    for ax, basin in zip(axes, basins, strict=True):
        rows = windows[(windows["case"] == basin.case) & (windows["site"] == basin.site)]
        paths = rows.pivot(index="time", columns="model", values="forecast")[list(models)]
        paths["observed"] = basin.record.target
        starts = np.arange(len(basin.windows)) * DAYS
        for start in starts:
            forms.lines(ax, paths.reset_index(drop=True).iloc[start : start + DAYS], width=1)
            ax.axvline(start - 0.5, color=style.PALE, linestyle="--")
        ax.set_xticks(starts + DAYS / 2, basin.windows.strftime("%Y-%m-%d"))
        ax.set(title=basin.site, ylabel=basin.record.label)
    axes[-1].set(xlabel=f"windows of {DAYS} days laid end to end, by their first day")
    forms.legend(figure)
    return figure


def evolution(basin: Basin, models: Mapping[str, Mapping[str, Emg]]) -> Figure:
    """λ and the number of rules as each model learns a basin; one column per form."""
    x, y = basin.rows()
    days = basin.split()[-1][0]
    figure, axes = forms.panels(2 * len(models), len(models), height=2.0, sharex=True)
    for column, (form, family) in enumerate(models.items()):
        traces = {name: model.fit(x[days], y[days]).trace_ for name, model in family.items()}
        wide = pd.concat(traces, axis=1).swaplevel(axis=1).set_axis(basin.record.times[days])
        forms.lines(axes[column], wide["level"].rolling(30, min_periods=1).mean(), width=0.8)
        forms.lines(axes[column + len(models)], wide["rules"], width=1)
        axes[column].set(title=f"{basin.site}, {form} form", ylabel="λ, 30-day mean")
        axes[column + len(models)].set(ylabel="rules", ylim=(0, None))
        axes[column + len(models)].locator_params(axis="y", integer=True)
    forms.legend(figure)
    return figure


def skill_by_lead(fair: Sequence[Outcome], suffix: str = "") -> Figure:
    """Median skill over persistence among the basins. `suffix` ends the new models' names."""
    shown = ["eMG", *NEW, LINEAR, "LSTM", "SMAP/ONS", "boosting"]
    rows = pd.concat({one.setting: one.by_lead for one in fair}, names=["setting"]).reset_index()
    rows["model"] = rows["model"].str.removesuffix(suffix)
    with forms.facets(rows, "setting", 2, height=3.3, models=shown, ylim=(-0.5, 1)) as grid:
        grid.map(sns.lineplot, "lead", "skill", estimator="median", errorbar=None)
    for ax in grid.set(xticks=range(1, DAYS + 1)).axes:
        ax.axhline(0, **style.line("persistence"))
    forms.legend(grid.figure, columns=5)
    return forms.labelled(grid, "lead (days)", "skill over persistence (cut at -0.5)")


def save_data(chapter: Chapter, basins: Sequence[Basin], network: SubBasins | None) -> list[Image]:
    """Figures 5-9, 12, 13 and 15. Returns the first map, if any, and Figure 9."""
    groups = [[b.site for b in of_case(basins, 1)], *([b.site] for b in of_case(basins, 3))]
    shown = []
    for index, item in enumerate(["Figure 5", "Figure 6", "Figure 7"]):
        if network is None or index >= len(groups):
            chapter.skip(item, "There are no coordinates for these basins.")
        else:
            note = "Straight lines join plants in place of rivers and basin outlines."
            shown.append(
                chapter.figure(
                    f"map_{index + 1}", catchment_map(chapter, network, groups[index]), item, note
                )
            )
    shown = shown[:1]
    for case, series, folds in (1, 9, 8), (2, 12, 13), (3, 15, None):
        if own := of_case(basins, case):
            image = chapter.figure(f"case_{case}_data", flow_and_rain(own), f"Figure {series}")
            shown += [image] * (case == 1)
            if folds:
                chapter.figure(f"case_{case}_folds", expanding_folds(own[0]), f"Figure {folds}")
        else:
            chapter.skip(
                [f"Figure {n}" for n in (series, folds) if n], f"This profile has no case {case}."
            )
    return shown


def save_results(chapter: Chapter, basins: Sequence[Basin], windows: pd.DataFrame) -> Image:
    """Figures 11, 14 and 16. Returns the first."""
    saved = []
    for case, item in (1, "Figure 11"), (2, "Figure 14"), (3, "Figure 16"):
        if own := of_case(basins, case):
            models = ["SMAP/ONS" if case == 1 else "LSTM", "eMG", *NEW]
            saved.append(
                chapter.figure(f"case_{case}_forecasts", windows_joined(own, windows, models), item)
            )
        else:
            chapter.skip(item, f"This profile has no case {case}.")
    return saved[0]
