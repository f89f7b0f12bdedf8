"""Read files of any known format into one long table."""

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Literal, cast

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import archives
from afluente.data.io.cells import Hints
from afluente.data.io.repeats import IDENTITY, without_conflicts
from afluente.data.io.tables import tables
from afluente.data.io.text import NoSeriesError
from afluente.data.notices import assumed, dropped, strictly


def read(
    *paths: str | Path,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    missing: Iterable[str | float] = (),
    strict: bool = False,
) -> pd.DataFrame:
    """Read files, recognised by their content, into `site, variable, time, value, unit`.

    There is one row for each site, variable and time, and missing values are left out. Whatever
    is assumed or dropped is logged as a warning. Where a format says how a variable's values
    combine over time, `attrs["kinds"]` maps its name to "sum", "mean", "minimum" or "maximum".

    Args:
        decimal, dayfirst: Settle what a file leaves open. They do not overrule what it shows.
        missing: Numbers or words that mark a gap. Codes that stand far apart from the values are
            found unasked, unless this includes "none".
        strict: Refuse damaged or doubtful parts instead of leaving them out.

    Raises:
        InputError: Naming the file, the line and the cause.
    """
    if not paths:
        raise InputError("No file was given to read.")
    hints = Hints.from_options(decimal, dayfirst, missing)
    for path in paths:
        archives.check_size(Path(path))
    with strictly(strict):
        places, parts = zip(
            *(part for path in paths for part in _read_one(Path(path), hints)), strict=True
        )

        def where(row: Hashable) -> str:
            part, line = cast(tuple[int, int], row)
            return f"line {line} of {places[part]}"

        table = pd.concat(parts, keys=range(len(parts))).sort_values(IDENTITY, kind="stable")
        _refuse_two_units(table, places)
        if len(parts) > 1:
            table = without_conflicts(table, where)
    kinds = _kinds(table)
    table = table.drop(columns="kind").reset_index(drop=True)
    table.attrs["kinds"] = kinds
    return table


def _read_one(path: Path, hints: Hints) -> list[tuple[str, pd.DataFrame]]:
    """The tables of a file, a zip or a workbook. A part that cannot be read costs only itself."""
    parts = [part for file in archives.files(path) for part in tables(file, hints)]
    found = [(place, part) for place, part in parts if isinstance(part, pd.DataFrame)]
    errors = [part for _, part in parts if isinstance(part, InputError)]
    if not found:
        damage = [error for error in errors if not isinstance(error, NoSeriesError)]
        raise InputError(str(next(iter(damage + errors), f"{path}: the file is empty.")))
    for error in errors:
        if isinstance(error, NoSeriesError):
            assumed(f"Skipped {error}")
        else:
            dropped(f"{error} Left out this table, one of {len(parts)}.")
    return found


def _kinds(table: pd.DataFrame) -> dict[str, str]:
    """A variable on whose kind two formats disagree has none."""
    stated = table.loc[table["kind"].to_numpy() != "", ["variable", "kind"]].drop_duplicates()
    stated = stated.drop_duplicates("variable", keep=False)
    return dict(zip(stated["variable"], stated["kind"], strict=True))


def _refuse_two_units(table: pd.DataFrame, places: tuple[str, ...]) -> None:
    units = table.drop_duplicates(["site", "variable", "unit"])
    units = units[units["unit"] != ""]
    spelling = units["unit"].str.normalize("NFKC").str.lower()
    units = units[~units.assign(unit=spelling).duplicated(["site", "variable", "unit"]).to_numpy()]
    repeated = np.flatnonzero(units.duplicated(["site", "variable"]))
    if len(repeated):
        before, row = units.iloc[repeated[0] - 1], units.iloc[repeated[0]]
        raise InputError(
            f"{places[row.name[0]]}: {row['variable']!r} of {row['site']!r} is in "
            f"{row['unit']!r} here, but in {before['unit']!r} at earlier times. Convert one."
        )
