"""The `afluente` command. Heavy imports wait until a command needs them."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from afluente.cli import options
from afluente.data.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def start(context: typer.Context) -> None:
    """Forecast rivers, wells, rain and prices, and test the forecasts without leaks."""
    context.with_resource(_messages_on_stderr())


@app.command()
def read(
    files: options.Files,
    decimal: options.Decimal = None,
    dayfirst: options.Dayfirst = None,
    missing: options.Missing = None,
    strict: options.Strict = False,
) -> None:
    """Print the series in the files as CSV: site, variable, time, value."""
    from afluente.data.io import reading

    table = reading.read(
        *files, decimal=decimal, dayfirst=dayfirst, missing=missing or (), strict=strict
    )
    _print_csv(table.drop(columns="unit"))


@app.command()
def backtest(
    files: options.Files,
    horizon: options.Horizon,
    site: options.Sites = None,
    target: options.Target = None,
    inputs: options.Inputs = None,
    model: options.Models = None,
    every: options.Every = None,
    kind: options.Kinds = None,
    day_start: options.DayStart = None,
    screen: options.Screen = True,
    out: options.Out = None,
    decimal: options.Decimal = None,
    dayfirst: options.Dayfirst = None,
    missing: options.Missing = None,
    strict: options.Strict = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Compare models on the series' own past, against the naive forecast."""
    from afluente.forecasting.comparison import Comparison

    comparison = Comparison(
        files,
        horizon,
        site=site,
        target=target,
        inputs=inputs,
        model=model,
        every=every,
        kind=kind,
        day_start=day_start,
        screen=screen,
        decimal=decimal,
        dayfirst=dayfirst,
        missing=missing or (),
        strict=strict,
        scheduler=scheduler,
    )
    board = comparison.leaderboard().to_string(index=False, na_rep="", float_format="{:.4g}".format)
    sys.stdout.buffer.write(f"{board}\n".encode())
    if out:
        from afluente.report.forecasts import write_report

        write_report(comparison, out)
        _say(f"Wrote {out / 'report.html'}, with its tables and figures.")


@app.command()
def forecast(
    files: options.Files,
    horizon: options.Horizon,
    site: options.Sites = None,
    target: options.Target = None,
    inputs: options.Inputs = None,
    model: options.Models = None,
    every: options.Every = None,
    kind: options.Kinds = None,
    day_start: options.DayStart = None,
    screen: options.Screen = True,
    plot: Annotated[
        Path | None,
        typer.Option(dir_okay=False, help="Draw a fan chart in this PNG, PDF or SVG file."),
    ] = None,
    decimal: options.Decimal = None,
    dayfirst: options.Dayfirst = None,
    missing: options.Missing = None,
    strict: options.Strict = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast from the end of each series, with 80% and 95% intervals, as CSV."""
    from afluente.forecasting.comparison import Comparison

    if plot:
        from afluente.report.forecasts import chart_path, fan_chart

        plot = chart_path(plot)
    comparison = Comparison(
        files,
        horizon,
        forecast_only=True,
        site=site,
        target=target,
        inputs=inputs,
        model=model,
        every=every,
        kind=kind,
        day_start=day_start,
        screen=screen,
        decimal=decimal,
        dayfirst=dayfirst,
        missing=missing or (),
        strict=strict,
        scheduler=scheduler,
    )
    _print_forecast(comparison.forecast())
    if plot:
        fan_chart(comparison, plot)


@app.command()
def combine(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Past and current forecasts: issued, time, and member or model with value, or a "
            "column for each member.",
        ),
    ],
    observed: Annotated[
        list[Path], typer.Option(metavar="FILE", help="What was measured; may be repeated.")
    ],
    method: Annotated[
        str,
        typer.Option(
            help="em or pymc for Bayesian model averaging; or mean, median, inverse-mse, "
            "non-negative or best."
        ),
    ] = "em",
    quantile: options.Quantiles = None,
    above: options.Above = None,
    out: options.Out = None,
    site: options.Sites = None,
    target: options.Target = None,
    every: options.Every = None,
    kind: options.Kinds = None,
    day_start: options.DayStart = None,
    window: Annotated[
        int, typer.Option(help="Learn from this many of each lead's latest outcomes.")
    ] = 730,
    exchangeable: Annotated[
        Literal["auto", "all", "none"],
        typer.Option(help="Which members are runs of one ensemble, and so share a weight."),
    ] = "auto",
    debias: Annotated[bool, typer.Option(help="Correct the members' bias first.")] = True,
    rate: Annotated[
        float, typer.Option(help="How fast the intervals answer to misses; 0 turns that off.")
    ] = 0.01,
    decimal: options.Decimal = None,
    dayfirst: options.Dayfirst = None,
    missing: options.Missing = None,
    strict: options.Strict = False,
) -> None:
    """Turn your own ensemble, or several models, into one calibrated forecast, as CSV."""
    from afluente.forecasting.combining import Combination

    combination = Combination(
        files,
        observed,
        method=method,
        quantile=quantile or (),
        above=above or (),
        site=site,
        target=target,
        every=every,
        kind=kind,
        day_start=day_start,
        window=window,
        exchangeable=exchangeable,
        debias=debias,
        rate=rate,
        decimal=decimal,
        dayfirst=dayfirst,
        missing=missing or (),
        strict=strict,
    )
    _print_forecast(combination.forecast())
    if out:
        from afluente.report.verification import write_verification

        write_verification(combination, out)
        _say(f"Wrote {out / 'report.html'}, with its tables and figures.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    thesis: Annotated[
        bool, typer.Option("--thesis", help="Add thesis/dvc.yaml, the run on the Brazilian data.")
    ] = False,
) -> None:
    """Make a pipeline folder, ready for `dvc repro`. No file of yours is replaced."""
    from afluente.pipeline.folder import create, next_steps

    create(folder, thesis)
    _say(next_steps(folder))


@app.command()
def version() -> None:
    """Print the release, and a hash of the installed code."""
    from afluente.pipeline.version import installed_version

    sys.stdout.buffer.write(installed_version().encode())


@app.command()
def run(
    chapter: str,
    profile: Annotated[str | None, typer.Option(help="By default the one in params.yaml.")] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(help="A Dask scheduler, tcp://HOST:PORT. By default the one in params.yaml."),
    ] = None,
) -> None:
    """Rebuild one chapter, as a stage of `dvc repro` does."""
    # An optional part of jsonschema that takes two seconds to import, and that no notebook needs.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    from afluente.pipeline.stage import run_stage

    run_stage(chapter, profile, scheduler)


@app.command()
def report(
    profile: Annotated[
        str | None, typer.Option(help="By default `thesis` if it has results, else the active one.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(file_okay=False, help="The folder; by default book/PROFILE.")
    ] = None,
) -> None:
    """Turn a profile's executed notebooks, figures and claims into a static HTML book."""
    from afluente.book.build import build

    _say(f"Wrote the book. Open {build(profile, out)}")


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    """Show all that the library logs about the data and the choice of model."""
    log, handler = logging.getLogger("afluente"), logging.StreamHandler(sys.stderr)
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _print_forecast(table: pd.DataFrame) -> None:
    numbers = table.select_dtypes(float).map(lambda value: float(f"{value:.7g}"))
    _print_csv(table.assign(**numbers))


def _print_csv(table: pd.DataFrame) -> None:
    from afluente.data.io.writing import to_csv

    sys.stdout.buffer.write(to_csv(table).encode())
    sys.stdout.flush()


def _say(text: str) -> None:
    print(text, file=sys.stderr)


def main() -> None:
    try:
        app()
    except BrokenPipeError:  # the reader, such as `head`, has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        sys.exit(f"afluente: {error}")
