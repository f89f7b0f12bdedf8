"""Read files of any known format into one long table, and that table into records."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import pandas as pd

from afluente.data import text
from afluente.data.cells import Hints
from afluente.data.errors import InputError
from afluente.data.formats import ccee, hidroweb, iat, mgb, ons, plain, psl, rimas
from afluente.data.record import Record

_FORMATS = (hidroweb, rimas, ons, ccee, psl, iat, mgb, plain)
_IDENTITY = ["site", "variable", "time"]


def read(
    *paths: str | Path, decimal: Literal[".", ","] | None = None, dayfirst: bool | None = None
) -> pd.DataFrame:
    """Read files, recognised by their content, into `site, variable, time, value, unit`.

    Missing values are left out. `decimal` and `dayfirst` settle files that are ambiguous.

    Raises:
        InputError: Naming the file, the line and the cause.
    """
    if not paths:
        raise InputError("No file was given to read.")
    hints = Hints(decimal, dayfirst)
    table = pd.concat([_read_one(Path(path), hints) for path in paths])
    table = table.drop_duplicates([*_IDENTITY, "value"])
    if (repeated := table.duplicated(_IDENTITY)).any():
        site, variable, time = table.loc[repeated.to_numpy(), _IDENTITY].iloc[0]
        raise InputError(f"{site} has two different values of {variable} at {time}.")
    return table.sort_values(_IDENTITY, ignore_index=True)


def _read_one(path: Path, hints: Hints) -> pd.DataFrame:
    try:
        lines = text.lines_of(text.decode(path.read_bytes()))
        for mark in text.delimiters(lines):
            head = text.split(lines[: text.HEAD], mark)
            if found := next(((r, at) for r in _FORMATS if (at := r.locate(head))), None):
                break
        else:
            raise InputError("found no header followed by dates such as 2020-12-31 or 31/12/2020.")
        table = found[0].parse(text.split(lines, mark), found[1], path.stem, hints)
        if table.empty:
            raise InputError("the file holds no values.")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return table


def records(
    table: pd.DataFrame, target: str | None = None, inputs: Sequence[str] = ()
) -> list[Record]:
    """One record for each site that has the target, from a table that `read` returned.

    `target` may be left out where there is only one variable.
    """
    variables = sorted(set(table["variable"]))
    if target is None and len(variables) > 1:
        raise InputError(f"Name the target: the variables are {', '.join(variables)}.")
    target = target or variables[0]
    for name in (target, *inputs):
        if name not in variables:
            raise InputError(f"There is no variable {name!r}, only {', '.join(variables)}.")
    found = []
    for site, rows in table.groupby("site"):
        wide = rows.pivot(index="time", columns="variable", values="value")
        if target in wide:
            units = dict(zip(rows["variable"], rows["unit"], strict=True))
            alongside = wide.reindex(columns=list(inputs))
            found.append(Record(site, wide[target].dropna(), alongside, units=units))
    return found
