"""What `backtest --out` and `forecast --plot` write."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from afluente.data.errors import InputError
from afluente.evaluation.scoring import side_by_side
from afluente.forecasting.comparison import Comparison
from afluente.forecasting.site_backtest import SiteBacktest
from afluente.report import files, forms, style
from afluente.report.page import Block, page, write_tables

_METHOD = (
    "Each model forecast from origins spread over the last 30% of the record, seeing only the "
    "past. Skill is 1 - MSE / MSE of the best naive forecast. The p-value is from a "
    "Diebold-Mariano test, with Holm's correction for the number of models."
)
_MAX_PANELS = 24


def chart_path(path: str | Path) -> Path:
    """Checked apart from the drawing, so that a command can refuse it before the work."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot takes a file ending in .png, .pdf or .svg, not {path}.")
    return Path(path)


def fan_chart(comparison: Comparison, path: str | Path) -> None:
    """Draw the recent record and the forecast with its intervals, as PNG, PDF or SVG."""
    path = chart_path(path)
    style.use_style()
    by_site = dict(iter(comparison.forecast().groupby("site")))
    forecasts = [
        (b, by_site[b.record.site]) for b in comparison.backtests if b.record.site in by_site
    ]
    shown = forecasts[:_MAX_PANELS]
    figure, axes = forms.panels(len(shown), 1 if len(shown) < 4 else 2, height=2.4)
    for ax, (backtest, ahead) in zip(axes, shown, strict=True):
        recent = backtest.record.target.iloc[-max(4 * backtest.horizon, 36) :]
        rows = ahead.set_index("time")
        rows.loc[recent.index[-1], rows.filter(regex="^(forecast|lower|upper)").columns] = (
            recent.iloc[-1]
        )
        rows = rows.sort_index()
        for level, alpha in (95, 0.15), (80, 0.3):
            bounds = rows[f"lower_{level}"], rows[f"upper_{level}"]
            ax.fill_between(
                rows.index,
                *bounds,
                color=style.BLUE,
                alpha=alpha,
                linewidth=0,
                label=f"{level}% interval",
            )
        ax.plot(rows["forecast"], color=style.BLUE, label="forecast")
        ax.plot(recent, marker=".", markersize=3, **style.line("observed"))
        title = (
            f"{backtest.record.site}: {ahead['model'].iloc[0]}, from {recent.index[-1]:%Y-%m-%d}"
        )
        ax.set(title=title, ylabel=backtest.record.label)
        forms.date_axis(ax)
    forms.legend(figure)
    caption = f"The first {len(shown)} of {len(forecasts)} sites. " * (len(shown) < len(forecasts))
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.supxlabel(
        caption + "Intervals come from the model's errors on held-out data.", color=style.GREY
    )
    figure.savefig(path, dpi=110)


def _backtest_figure(backtest: SiteBacktest) -> Figure:
    figure, (left, right) = forms.panels(2, 2, height=2.8)
    errors = backtest.by_lead()["rmse"].unstack("model")
    forms.lines(left, errors)
    for drawn in left.lines:
        drawn.set_marker("o" if len(errors) < 20 else "")
    left.set(xlabel="lead (steps)", ylabel=f"RMSE of {backtest.record.label}", ylim=(0, None))
    left.locator_params(axis="x", integer=True, min_n_ticks=1)
    best, lead = backtest.leaderboard["model"][0], errors.index[0]
    paths = side_by_side(backtest.scored[backtest.scored["lead"] == lead]).droplevel(
        ["site", "origin", "lead"]
    )
    forms.lines(right, paths[["observed", best]].tail(200), width=0.9)
    right.set(title=f"the last forecasts at lead {lead}", ylabel=backtest.record.label)
    forms.legend(figure)
    return figure


def write_report(comparison: Comparison, folder: str | Path) -> None:
    """Write three tables, a figure for each site, and `report.html`."""
    folder, skipped = Path(folder), comparison.skipped
    backtests = [backtest for backtest in comparison.backtests if not backtest.obstacle]
    style.use_style()
    tables = {
        "leaderboard": comparison.leaderboard(),
        "scores_by_lead": pd.concat(
            {b.record.site: b.by_lead() for b in backtests}, names=["site"]
        ).reset_index(),
        "forecasts": pd.concat(backtest.table for backtest in backtests),
    }
    write_tables(tables, folder)
    sections: list[tuple[str, Sequence[Block]]] = [("Method", [_METHOD])]
    for number, backtest in enumerate(backtests, 1):
        record = backtest.record
        image = folder / f"{number}_{files.slug(record.site)[:60]}.png"
        files.write_figure(_backtest_figure(backtest), image, f"Site {record.site}.")
        about = (
            f"{record.times[0]:%Y-%m-%d} to {record.times[-1]:%Y-%m-%d}, with "
            f"{record.target.isna().mean():.1%} missing; leads 1 to {backtest.leads}."
        )
        failed = [f"{name} is left out: {cause}" for name, cause in backtest.failures.items()]
        sections.append(
            (f"{record.site}: {record.label}", [about, backtest.leaderboard, *failed, image])
        )
    if skipped:
        sections.append(("Not tested", [f"{site}: {cause}" for site, cause in skipped.items()]))
    (folder / "report.html").write_text(page("Backtest", sections), encoding="utf-8")
