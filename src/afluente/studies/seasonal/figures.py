"""The chapter's figures. Numbers refer to Torres (2024)."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from afluente.report import forms, maps, style
from afluente.studies.seasonal.domain import Domain
from afluente.studies.seasonal.methods import CLIMATOLOGY
from afluente.studies.seasonal.outcome import MODELS, Outcome
from afluente.studies.seasonal.predictors import DYNAMICAL, LEADS, SEASONS

_METRICS = {"mae": "MAE", "bias": "bias"}
_SKILL = "skill against climatology"


def _name(domain: Domain, model: str) -> str:
    return model.replace(DYNAMICAL, domain.dynamical or DYNAMICAL)


def _by_site(domain: Domain, values: pd.DataFrame, scale: maps.Scale, columns: int = 3) -> Figure:
    return maps.by_site(values, domain.places, domain.outlines, scale, columns)


def normals(domain: Domain) -> Figure:
    """Figure 15: the training years' mean, as an annual total if it is monthly rain."""
    first, last = map(str, domain.periods.train)
    targets = pd.concat({site.site: site.observed[first:last] for site in domain.records}, axis=1)
    means, label = targets.groupby(targets.index.month).mean().mean(), domain.records[0].label
    if domain.unit == "mm/month":
        means, label = 12 * means, "rain (mm/year)"
    values = means.to_frame(f"Mean of {first}-{last}")
    figure = _by_site(domain, values, maps.scale(values, label, colours="YlGnBu"))
    if domain.outlines:
        maps.name_regions(figure.axes[0], domain.places)
    return figure


def error_maps(
    outcome: Outcome, metric: str, leads: Sequence[int], models: Sequence[str] | None = None
) -> Figure:
    """Figures 20, 21, 22 and 24: a row per model, and a column for each of `leads` that exists."""
    domain = outcome.domain
    errors = outcome.wide(metric, "lead", "site", season=domain.season)
    present = list(errors.index.unique("lead"))
    shown = [lead for lead in leads if lead in present] or present
    values = pd.DataFrame(
        {
            textwrap.fill(f"{_name(domain, model)}, lead {lead}", 25): errors.loc[lead, model]
            for model in models or [outcome.benchmark, *MODELS]
            for lead in shown
        }
    )
    label = f"{_METRICS[metric]} in {domain.season_name} ({domain.unit})"
    scale = maps.scale(values, label, signed=metric == "bias")
    return _by_site(domain, values, scale, len(shown) if len(shown) > 1 else 3)


def error_boxes(outcome: Outcome, metric: str) -> Figure:
    """Figures 23 and 25: the spread over each region's sites."""
    domain, models = outcome.domain, [outcome.benchmark, *MODELS]
    errors = outcome.wide(metric, "region", "lead", "site", season=domain.season)
    rows = errors.loc[list(domain.regions), models].melt(ignore_index=False).reset_index()
    rows["model"] = [_name(domain, model) for model in rows["model"]]
    look = {"palette": [style.colour(model) for model in models], "gap": 0.15, "legend": True}
    with forms.facets(rows, "region", 2, height=2.0, sharex=False, sharey=False) as grid:
        grid.map_dataframe(forms.boxplot, x="lead", y="value", hue="model", **look)
        if metric == "bias":
            grid.refline(y=0, color=style.BLACK, linestyle="-", linewidth=0.6, zorder=0)
    forms.legend(grid.figure)
    label = f"{_METRICS[metric]} in {domain.season_name} ({domain.unit})"
    return forms.labelled(grid, "lead (months)", label)


def regional_series(outcome: Outcome) -> Figure:
    """Figure 26."""
    domain = outcome.domain
    figure, axes = forms.panels(len(domain.regions), height=1.25, sharex=True)
    for ax, region in zip(axes, domain.regions, strict=True):
        series = outcome.regional_series(region)
        for model in [*MODELS, outcome.benchmark, "observed"]:
            (line,) = ax.plot(series[model], **style.line(model))
            line.set_label(_name(domain, model))
        forms.date_axis(ax)
        ax.set(title=region)
    figure.supylabel(f"mean {domain.records[0].label}, lead 1")
    forms.legend(figure)
    return figure


def test_maps(outcome: Outcome) -> Figure:
    """Figure 27, and below it the same tests with false discoveries controlled."""
    pairs = outcome.site_tests.set_index("site").groupby(["model", "rival"], sort=False)
    values = pd.DataFrame(
        {
            f"{model} against {_name(outcome.domain, rival)}\n{level}": tests[column]
            for column, level in (
                ("plain", "5% at each site"),
                ("controlled", "5% false discoveries"),
            )
            for (model, rival), tests in pairs
        }
    )
    return _by_site(outcome.domain, values, maps.outcomes("the first model"))


def skill_by_lead(outcomes: Mapping[str, Outcome], models: Sequence[str]) -> Figure:
    """A row for each period, and a column for each score that it has."""
    labels = {"skill": _SKILL, "acc": "anomaly correlation", "rpss": "ranked probability skill"}
    figure, axes = forms.panels(3 * len(outcomes), 3, height=2.4)
    for row, (period, outcome) in enumerate(outcomes.items()):
        for ax, (metric, label) in zip(axes[3 * row :], labels.items(), strict=False):
            values = outcome.wide(metric, "lead")[list(models)].dropna(axis=1, how="all")
            if values.empty:
                ax.remove()
                continue
            forms.lines(ax, values.sort_index())
            ax.axhline(0, **style.line(CLIMATOLOGY))
            ax.set(title=period, ylabel=label, xlabel="lead (months)", xticks=values.index)
    forms.legend(figure, columns=4)
    return figure


def skill_calendar(table: pd.DataFrame) -> Figure:
    """`real_skill`'s left-out years: a panel per model, with a dot where the skill is real."""
    scale = maps.scale(table[["skill_left_out"]].clip(lower=0), _SKILL, signed=True)
    rows = table.reset_index()
    rows = rows.assign(row=rows["region"] + " " + rows["season"], model=rows["model"].str.wrap(14))
    order = rows["row"].unique()

    def calendar(data: pd.DataFrame, color: str) -> None:
        part = data.pivot(index="row", columns="lead").reindex(order)
        look = {"cmap": scale.palette, "norm": scale.bands, "xticklabels": 1, "yticklabels": 1}
        ax = sns.heatmap(part["skill_left_out"].astype(float), cbar=False, **look)
        ax.plot(*np.argwhere(part["real"] == 1).T[::-1] + 0.5, "o", color=color, mec="white")

    with forms.facets(rows, "model", 6, height=0.7 + 0.17 * len(order)) as grid:
        grid.map_dataframe(calendar, color=style.BLACK).tick_params(labelrotation=0)
    grid.figure.colorbar(scale.key, ax=grid.axes, label=f"{_SKILL}, left-out years")
    return forms.labelled(grid, f"lead (1 to {LEADS} months)")


def skill_maps(outcome: Outcome, model: str) -> Figure:
    """One model's skill at the first lead, by site and season."""
    skill = outcome.wide("skill", "lead", "site", "season")[model]
    lead = skill.index.unique("lead").min()
    values = skill.loc[lead].unstack("season").filter(SEASONS).add_suffix(f", lead {lead}")
    return _by_site(outcome.domain, values, maps.scale(values, _SKILL, signed=True), 4)
