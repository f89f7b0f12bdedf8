"""Plain tables: a column of dates beside one column per variable, or the long form."""

import re
from itertools import islice, pairwise

import pandas as pd

from afluente.data.cells import Hints, body, numbers, series_table
from afluente.data.dates import dates, looks_like_date
from afluente.data.errors import InputError
from afluente.data.text import Rows, key

_WITH_UNIT = re.compile(r"(?P<name>.+?)\s*[(\[](?P<unit>[^()\[\]]+)[)\]]")


def locate(rows: Rows) -> int | None:
    return (_layout(rows) or [None])[0]


def parse(rows: Rows, header: int, name: str, hints: Hints) -> pd.DataFrame:
    """Without a `site` column the file's name is the site. "flow (m³/s)" carries its unit."""
    layout = _layout(rows)
    assert layout is not None
    header, when = layout
    table = body(rows, header, when)
    time = dates(table.pop(when), hints.dayfirst)
    labels = {column: rows[header][column] for column in table if any(table[column])}
    named = {key(label): column for column, label in labels.items()}
    if "" in named or len(named) < len(labels):
        raise InputError(f"line {header}: each column needs a name of its own.")
    site = table[named.pop("site")] if "site" in named else name
    if named.keys() == {"variable", "value"}:
        value = numbers(table[[named["value"]]], hints.decimal, ".").iloc[:, 0]
        return series_table(site, table[named["variable"]], time, value, "")
    if not named:
        raise InputError("there is no column of values beside the dates.")
    parts = []
    for column in named.values():
        match = _WITH_UNIT.fullmatch(labels[column])
        variable, unit = match.groups() if match else (labels[column], "")
        value = numbers(table[[column]], hints.decimal, ".")[column]
        parts.append(series_table(site, variable, time, value, unit))
    return pd.concat(parts)


def _layout(rows: Rows) -> tuple[int, int] | None:
    """The header's line and the column of dates: the header stands just above the first date."""
    for (line, above), (_, cells) in pairwise(islice(rows.items(), 100)):
        dated = pd.Series(cells).map(looks_like_date)
        if dated.any() and 1 < len(cells) <= len(above) + cells.count(""):
            column = int(dated.idxmax())
            if column < len(above):
                return None if looks_like_date(above[column]) else (line, column)
    return None
