"""The `afluente` command. Heavy imports wait until a command needs them."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from afluente.data.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.command()
def read(
    files: list[Path],
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")] = None,
    dayfirst: Annotated[
        bool | None, typer.Option("--dayfirst/--monthfirst", help="The order within dates.")
    ] = None,
) -> None:
    """Print the series in FILES as CSV: site, variable, time, value."""
    from afluente.data import reading, writing

    table = reading.read(*files, decimal=decimal, dayfirst=dayfirst)
    sys.stdout.buffer.write(writing.to_csv(table).encode())


@app.command()
def run(
    chapter: str,
    profile: Annotated[str | None, typer.Option(help="By default the one in params.yaml.")] = None,
) -> None:
    """Rebuild one chapter, as a stage of `dvc repro` does."""
    from afluente.cli.stage import run_stage

    run_stage(chapter, profile)


def main() -> None:
    try:
        app()
    except (InputError, OSError) as error:
        sys.exit(f"afluente: {error}")
