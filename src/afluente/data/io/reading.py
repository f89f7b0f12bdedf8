"""Read files of any known format into one long table."""

import logging
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import archives
from afluente.data.io.cells import Hints
from afluente.data.io.tables import tables
from afluente.data.io.text import NoSeriesError
from afluente.data.notices import strictly

_IDENTITY = ["site", "variable", "time"]
_log = logging.getLogger(__name__)


def read(
    *paths: str | Path,
    decimal: Literal[".", ","] | None = None,
    dayfirst: bool | None = None,
    missing: Iterable[str | float] = (),
    strict: bool = False,
) -> pd.DataFrame:
    """Read files, recognised by their content, into `site, variable, time, value, unit`.

    Missing values are left out. `decimal` and `dayfirst` settle what a file leaves open; they do
    not overrule what it shows. Parts of a file that hold no series are logged as warnings.

    Raises:
        InputError: Naming the file, the line and the cause.
    """
    if not paths:
        raise InputError("No file was given to read.")
    hints = Hints(decimal, dayfirst, tuple(map(str, missing)))
    with strictly(strict):
        found = [part for path in paths for part in _read_one(Path(path), hints)]
    table = pd.concat([part for _, part in found], keys=range(len(found)))
    table = table.drop_duplicates([*_IDENTITY, "value"]).sort_values(_IDENTITY, kind="stable")
    places = [place for place, _ in found]
    _refuse_two_values(table, places)
    _refuse_two_units(table, places)
    return table.reset_index(drop=True)


def _read_one(path: Path, hints: Hints) -> list[tuple[str, pd.DataFrame]]:
    parts = [part for file in archives.files(path) for part in tables(file, hints)]
    found = [(place, part) for place, part in parts if isinstance(part, pd.DataFrame)]
    reasons = [part for _, part in parts if isinstance(part, NoSeriesError)]
    if not found:
        raise InputError(str(reasons[0]) if reasons else f"{path}: the file is empty.")
    for reason in reasons:
        _log.warning("Skipped %s", reason)
    return found


def _refuse_two_values(table: pd.DataFrame, places: list[str]) -> None:
    repeated = np.flatnonzero(table.duplicated(_IDENTITY))
    if len(repeated):
        pair = table.iloc[repeated[0] - 1 : repeated[0] + 1]
        (part, line), (other_part, other_line) = pair.index
        site, variable, time = pair[_IDENTITY].iloc[0]
        first, second = pair["value"]
        other = "" if part == other_part else f" of {places[part]}"
        raise InputError(
            f"{places[other_part]}: line {other_line}: {variable!r} of {site!r} at "
            f"{str(time).removesuffix(' 00:00:00')} is {second}, but {first} on line {line}{other}."
            "\nKeep one of the two, or tell them apart with a column named site."
        )


def _refuse_two_units(table: pd.DataFrame, places: list[str]) -> None:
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
