"""A plain table on its side: a row for each series and a column for each date."""

import re
from functools import partial

import pandas as pd

from afluente.data.io import limits
from afluente.data.io.cells import Hints, is_number
from afluente.data.io.dates import looks_like_date
from afluente.data.io.formats.columns import names_site
from afluente.data.io.layout import filled
from afluente.data.io.messages import reworded
from afluente.data.io.plain import table as plain
from afluente.data.io.text import Rows

_MIN_DATES = 4  # fewer could be the period and the date of issue in a title
_TITLE_ROWS = 20


def locate(rows: Rows) -> int | None:
    head = rows.head()
    for place, (line, cells) in enumerate(head[:_TITLE_ROWS]):
        last = filled(cells)[-_MIN_DATES:]
        if len(last) == _MIN_DATES and all(map(looks_like_date, last)):
            below = [row for _, row in head[place + 1 : place + 4]]
            dated = any(
                looks_like_date(cell) for row in below for cell in row[:3] if not cell.isdigit()
            )
            numeric = any(is_number(cell) for row in below for cell in row[1:])
            return line if numeric and not dated else None
    return None


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The rows are sites if their column is headed so, and else variables."""
    top = filled(rows[header])
    first = len(top)
    while first and looks_like_date(top[first - 1]):
        first -= 1
    body = [row for line, row in rows.items() if line > header and any(row[first:])]
    limits.check_cells(len(body) * len(top))
    site = next((column for column in range(first) if names_site(top[column])), None)
    naming = [c for c in range(first) if c != site and not any(is_number(row[c]) for row in body)]
    names = [" ".join(filter(None, (row[column] for column in naming))) for row in body]
    turned = Rows(delimiter=rows.delimiter if rows.delimiter != " " else "")
    if site is not None:
        # The rows have other details too, so they name a variable only if sites repeat.
        stations = [row[site] for row in body]
        names = names if len(set(stations)) < len(body) else ["value"] * len(body)
        turned[-1] = ["site", *stations]
    turned[0] = ["time", *names]
    for column in range(first, len(top)):
        turned[column + 1] = [
            top[column],
            *(row[column] if column < len(row) else "" for row in body),
        ]
    with reworded(partial(re.sub, r"\bline(?= \d)", "column")):
        return plain.parse(0, turned, name, hints)
