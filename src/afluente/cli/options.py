"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Literal

import typer

Files = Annotated[
    list[Path], typer.Argument(help="Agency exports or plain tables.", metavar="FILE...")
]
Decimal = Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark, if unclear.")]
Dayfirst = Annotated[
    bool | None, typer.Option("--dayfirst/--monthfirst", help="The order within dates, if unclear.")
]
Horizon = Annotated[int, typer.Option(min=1, max=10_000, help="Time steps to forecast.")]
Sites = Annotated[list[str] | None, typer.Option("--site", help="Only this site; may be repeated.")]
Target = Annotated[str | None, typer.Option(help="The variable to forecast.")]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input",
        "--inputs",
        help="VARIABLE or SITE:VARIABLE, from any of the files; may be repeated.",
    ),
]
Models = Annotated[
    list[str] | None,
    typer.Option(
        "--model",
        "--models",
        help="blend (the default), persistence, climatology, seasonal-naive, drift, linear, "
        "log-linear, ets, theta, arima, boosting, svr, elm, emg, mlp or lstm; may be repeated.",
    ),
]
Every = Annotated[
    Literal["hour", "day", "week", "dekad", "month", "year"] | None,
    typer.Option(help="The time step. By default the one that suits the readings."),
]
Kinds = Annotated[
    list[str] | None,
    typer.Option(
        "--kind",
        help="mean, sum, minimum, maximum or running-total, in place of what is inferred for the "
        "target; VARIABLE=KIND for any variable. May be repeated.",
    ),
]
DayStart = Annotated[
    int | None,
    typer.Option(
        min=0,
        max=23,
        metavar="HOUR",
        help="Days run from this hour, and take the date of their end.",
    ),
]
Screen = Annotated[
    bool, typer.Option(help="Leave out a wrong last value, and undo a change of unit.")
]
Missing = Annotated[
    list[str] | None,
    typer.Option(
        help="A number or word that marks a missing value; may be repeated. `none` turns off the "
        "guessing of such codes."
    ),
]
Strict = Annotated[
    bool, typer.Option("--strict", help="Stop with an error in place of leaving anything out.")
]
Quantiles = Annotated[
    list[float] | None,
    typer.Option("--quantile", metavar="Q", help="Add a column such as q0.5; may be repeated."),
]
Above = Annotated[
    list[float] | None,
    typer.Option(metavar="X", help="Add the chance of a value above X; may be repeated."),
]
Out = Annotated[
    Path | None,
    typer.Option(file_okay=False, help="A folder for tables, figures and an HTML report."),
]
Scheduler = Annotated[
    str | None, typer.Option(help="Run the sites on this Dask scheduler, tcp://HOST:PORT.")
]
