"""Gauge files of the MGB rainfall-runoff model: day, month, year and value, without a header."""

import re

import pandas as pd

from afluente.data.io.cells import Hints, numbers
from afluente.data.io.dates import from_parts
from afluente.data.io.formats.columns import abbreviated, roles
from afluente.data.io.layout import Variable, body, first_row, series_table
from afluente.data.io.plain.finding import is_month
from afluente.data.io.text import Rows

_ROW = re.compile(r"\d\d? \d\d? \d{4} -?[\d.,]+")


def locate(rows: Rows) -> int | None:
    """Not a table that has a header of its own, or that puts the month first."""
    first = first_row(rows, _ROW)
    if (
        first is None
        or "year" in roles(above := rows.get(first - 1, []))
        or abbreviated(above, "year")
    ):
        return None
    months = [
        cells[1] for line, cells in rows.head() if line >= first and _ROW.match(" ".join(cells))
    ]
    return first if sum(map(is_month, months)) > 0.9 * len(months) else None


def parse(first: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The file does not say what it measures, so the variable is "value". -1 is missing."""
    table = body(rows, first - 1, when=0, width=4)
    value = numbers(table[[3]], hints, usual=".")[3]
    time = from_parts(table[2], table[1], table[0])
    return series_table(name, Variable("value"), time, value.mask(value == -1))
