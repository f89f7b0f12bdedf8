"""What `combine --out` writes, and the figures that verify a predictive distribution."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from afluente.evaluation.distributions import PIT_BINS, pit_bin
from afluente.forecasting.combining import Combination
from afluente.forecasting.site_combination import SiteCombination
from afluente.report import files, forms, style
from afluente.report.page import Block, page, write_tables

_METHOD = (
    "Each past issue was combined from the outcomes known at the time, and scored on the same rows "
    "as the raw ensemble. CRPS is in the data's unit, and lower is better. Coverage is the share "
    "of outcomes inside a central interval, in per cent. The PIT histogram of a calibrated "
    "forecast is flat; a U means too narrow, and a slope means biased. Calibration can force the "
    "coverage of any forecast, so the scores before it are given too."
)
_BINS = np.linspace(0, 1, PIT_BINS + 1)
_MOST_WEIGHTS = 9  # members drawn, the heaviest first


def pit_histogram(ax: Axes, pit: pd.Series, colour: str = style.BLUE) -> None:
    """Ten bars, with the level that a calibrated forecast would give."""
    ax.hist(pit.dropna(), _BINS.tolist(), density=True, color=colour, edgecolor="white")
    ax.axhline(1, color=style.BLACK, linewidth=0.8, linestyle="--")
    ax.set(xlim=(0, 1), xlabel="PIT")


def verification_figure(rows: pd.DataFrame, unit: str, lead: str = "lead (steps)") -> Figure:
    """CRPS and coverage by lead, then the PIT histograms of three models, the raw one first."""
    figure, axes = forms.panels(6, 3, height=2.6)
    colours = dict(zip(rows["model"].unique(), (style.GREY, style.ORANGE, style.BLUE), strict=True))
    for (model, colour), ax in zip(colours.items(), axes[3:], strict=True):
        own = rows[rows["model"] == model]
        for top, name in zip(axes, ("crps", "coverage_80", "coverage_90"), strict=False):
            top.plot(
                own.groupby("lead")[name].mean(), "o-", markersize=3, color=colour, label=model
            )
        pit_histogram(ax, own["pit"], colour)
        ax.set(title=model, ylabel="density")
    axes[0].set(ylabel=f"CRPS of {unit}", ylim=(0, None))
    for ax, nominal in zip(axes[1:3], (80, 90), strict=True):
        ax.axhline(nominal, color=style.BLACK, linewidth=0.8, linestyle="--")
        ax.set(ylabel=f"inside the {nominal}% interval (%)", ylim=(0, 101))
    for ax in axes[:3]:
        ax.set_xlabel(lead)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    forms.legend(figure)
    return figure


def _weights_figure(weights: pd.DataFrame) -> Figure:
    figure, (left, right) = forms.panels(2, 2, height=2.6, sharey=True)
    heaviest = weights[weights.mean().nlargest(_MOST_WEIGHTS).index]
    latest = heaviest.xs(heaviest.index[-1][0], level="issued")
    for member, colour in zip(heaviest, style.PALETTE, strict=False):
        left.plot(heaviest[member].groupby("issued").mean(), color=colour, label=member)
        right.plot(latest[member], "o-", markersize=3, color=colour)
    left.set(title="at each fit, over all leads", ylabel="weight", ylim=(0, 1.02))
    right.set(title="at the latest fit", xlabel="lead (steps)")
    right.locator_params(axis="x", integer=True, min_n_ticks=1)
    forms.date_axis(left)
    forms.legend(figure)
    return figure


def _blocks(site: SiteCombination, scores: pd.DataFrame, stem: Path) -> list[Block]:
    blocks: list[Block] = ["No past forecast has both a fit to use and an outcome yet."]
    if not site.verification.empty:
        image, rows = stem.with_name(f"{stem.name}.png"), site.verification
        about = (
            f"{rows['origin'].nunique()} issues from {rows['origin'].min():%Y-%m-%d} to "
            f"{rows['origin'].max():%Y-%m-%d}, of {len(site.members.names)} members."
        )
        files.write_figure(verification_figure(rows, site.record.label), image, about)
        blocks = [image, scores[scores["site"] == site.record.site].drop(columns="site")]
    if (weights := site.weights().dropna(axis=1, how="all")).shape[1] > 1:
        blocks.append(image := stem.with_name(f"{stem.name}_weights.png"))
        files.write_figure(_weights_figure(weights), image, "The members' weights.")
    return blocks


def write_verification(combination: Combination, folder: str | Path) -> None:
    """Write `scores`, `pit`, `weights`, `fits` and `forecasts` as CSV, and `report.html`."""
    folder, scores, sites = Path(folder), combination.scores(), combination.sites
    style.use_style()
    rows = pd.concat((site.verification for site in sites), ignore_index=True)
    tenth = pit_bin(rows["pit"]).div(PIT_BINS).rename("pit_from")
    fits = {site.record.site: site.issued.fits.drop(columns="seconds") for site in sites}
    tables = {
        "scores": scores,
        "pit": rows.groupby(["site", "model", "lead", tenth]).size().reset_index(name="forecasts"),
        "weights": combination.weights(),
        "fits": pd.concat(fits, names=["site", "issued"]).reset_index(),
        "forecasts": combination.history(),
    }
    write_tables(tables, folder)
    sections: list[tuple[str, Sequence[Block]]] = [("Method", [_METHOD])]
    for number, site in enumerate(sites, 1):
        stem = folder / f"{number}_{files.slug(site.record.site)[:60]}"
        sections.append((f"{site.record.site}: {site.record.label}", _blocks(site, scores, stem)))
    if combination.skipped:
        sections.append(("Not combined", [f"{s}: {why}" for s, why in combination.skipped.items()]))
    (folder / "report.html").write_text(page("Verification", sections), encoding="utf-8")
