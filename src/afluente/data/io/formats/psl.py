"""Monthly climate indices as NOAA's Physical Sciences Laboratory writes them.

The first and last year; a line per year with twelve values; the missing-value code; notes.
"""

import re
from itertools import pairwise

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.cells import Hints, is_number, number_grid
from afluente.data.io.dates import from_parts
from afluente.data.io.layout import Variable, filled
from afluente.data.io.plain.crosstab import by_month
from afluente.data.io.text import Rows


def locate(rows: Rows) -> int | None:
    for (line, years), (_, cells) in pairwise(rows.head()[:10]):
        if re.fullmatch(r"\d{4} \d{4}", " ".join(filled(years))) and cells[0] == years[0]:
            return line
    return None


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The file names its index only in free text, so its own name is both site and variable."""
    first, last = map(int, rows[header][:2])
    below = [(line, filled(cells)) for line, cells in rows.items() if line > header]
    count = last - first + 1
    for year, (line, cells) in zip(range(first, last + 1), below, strict=False):
        if cells[0] != str(year) or len(cells) != 13:
            raise InputError(f"line {line}: expected the year {year} and twelve values.")
    if count < 1 or len(below) <= count or len(filled(below[count][1])) > 12:
        line = below[min(max(count, 0), len(below) - 1)][0]
        raise InputError(f"line {line}: expected the years {first} to {last}, then a missing code.")
    line, (code, *_) = below[count]
    if not is_number(code):
        raise InputError(f"line {line}: expected the missing-value code after the last year.")

    table = pd.DataFrame.from_dict(dict(below[:count]), orient="index", dtype=object)
    values = number_grid(table.drop(columns=0), hints, usual=".")
    found = by_month(name, Variable(name), from_parts(table[0], 1), values)
    return found[found["value"] != float(code.replace(",", "."))]
