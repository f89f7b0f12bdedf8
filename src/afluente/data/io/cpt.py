"""Gridded text files of IRI's Climate Predictability Tool, version 10."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from afluente.data.errors import InputError

_TAG = re.compile(r"cpt:(\w+)\s*=\s*([^,;\t]*)", re.IGNORECASE)
_SEASON = re.compile(r"(\d{4})-(\d\d)(?:/(?:\d{4}-)?(\d\d))?")
Line = tuple[int, str]


def parse(text: str) -> xr.DataArray:
    """One field, by (time, lat, lon), or by (start, lead, lat, lon) if its blocks name a start.

    A season is filed under its first month, and the attribute `months` gives its length. Lead 1
    is the month of the start.
    """
    fields, keys, kinds = [], [], set()
    for number, tags, lines in _blocks(text):
        try:
            key, months = _period(tags)
            if "c" in tags or "m" in tags:
                raise InputError("categories and ensemble members are not read. Save the mean.")
            if key in keys:
                raise InputError(f"{tags['t']} appears twice.")
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
        fields.append(_field(number, tags, lines))
        keys.append(key)
        place = (*fields[-1][0], *fields[-1][1])
        kinds.add((tags.get("field"), tags.get("units"), months, len(key), place))
        if len(kinds) > 1:
            raise InputError(
                f"line {number}: the field, unit, length of season or grid differs from the "
                "first block's. Save one field per file."
            )
    if not fields:
        raise InputError("there is no block of values below a line of cpt: tags.")
    name, unit, months, depth, _ = kinds.pop()
    index = pd.MultiIndex.from_tuples(keys, names=["start", "lead"] if depth == 2 else ["time"])
    grid = xr.DataArray(
        np.stack([values for _, _, values in fields]),
        {"lat": fields[0][0], "lon": fields[0][1]},
        ("block", "lat", "lon"),
        name,
        {"units": unit or "", "months": months},
    )
    return grid.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "block")).unstack()


def _blocks(text: str) -> Iterator[tuple[int, dict[str, str], list[Line]]]:
    """Each block's line number, tags and rows. Tags carry over from the block before."""
    tags: dict[str, str] = {}
    rows: list[Line] = []
    opened = 0
    for number, line in enumerate(text.splitlines(), 1):
        line = line.replace('"', "").strip()
        if found := _TAG.findall(line):
            if rows:
                yield opened, tags, rows
            tags = tags | {name.lower(): value.strip() for name, value in found}
            opened, rows = number, []
        elif line and "nrow" in tags and not line.startswith(("cpt:", "xmlns:", "#")):
            rows.append((number, line))
    if "nrow" in tags:
        yield opened, tags, rows


def _period(tags: Mapping[str, str]) -> tuple[tuple[object, ...], int]:
    season = _SEASON.fullmatch(tags.get("t", ""))
    start = re.match(r"(\d{4})-(\d\d)", tags.get("s", ""))
    if not season or not all(1 <= int(m) <= 12 for m in season.groups()[1:] if m):
        raise InputError("cpt:T must be a month or a season, such as 1980-06 or 1980-06/09.")
    if "s" in tags and not (start and 1 <= int(start[2]) <= 12):
        raise InputError("cpt:S must be a date, such as 1980-05-01.")
    year, month = int(season[1]), int(season[2])
    months = (int(season[3] or month) - month) % 12 + 1
    if not start:
        return (pd.Timestamp(year, month, 1),), months
    began = pd.Timestamp(int(start[1]), int(start[2]), 1)
    return (began, 12 * (year - began.year) + month - began.month + 1), months


def _field(
    opened: int, tags: Mapping[str, str], lines: Sequence[Line]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Latitudes, longitudes and values."""
    if (tags.get("row", "Y").upper(), tags.get("col", "X").upper()) != ("Y", "X"):
        raise InputError(f"line {opened}: not a grid. Its tags must be cpt:row=Y, cpt:col=X.")
    sizes = f"{tags['nrow']} {tags.get('ncol', '')} {tags.get('missing', 'nan')}"
    rows, columns, missing = _numbers((opened, sizes), 3)
    if len(lines) != rows + 1 or rows < 1:
        raise InputError(
            f"line {opened}: cpt:nrow is {rows:g}, but {max(len(lines) - 1, 0)} rows follow."
        )
    longitudes = np.array(_numbers(lines[0], columns))
    table = np.array([_numbers(line, columns + 1) for line in lines[1:]])
    return table[:, 0], longitudes, np.where(table[:, 1:] == missing, np.nan, table[:, 1:])


def _numbers(line: Line, count: float) -> list[float]:
    number, cells = line[0], line[1].split()
    if len(cells) != count:
        raise InputError(
            f"line {number}: expected {count:g} numbers between tabs or spaces, not {len(cells)}."
        )
    try:
        return [float(cell) for cell in cells]
    except ValueError as error:
        cell = str(error).rpartition(": ")[2]
        raise InputError(f"line {number}: {cell} is not a number with a decimal point.") from None
