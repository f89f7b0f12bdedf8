"""Campbell Scientific's TOA5 files.

A line about the logger stands above the names, the units and how each value was processed.
"""

import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.layout import filled
from afluente.data.io.plain import table as plain
from afluente.data.io.text import Rows

_FIELDS = 8  # format, station, model, serial number, system, program, signature and table


def locate(rows: Rows) -> int | None:
    found = (line for line, cells in rows.head() if cells[0] == "TOA5" and len(cells) > 1)
    return next(found, None)


def parse(first: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """A logger's hourly and daily tables use the same names, so each table is a site."""
    about = filled(rows[first])
    site = f"{about[1]}_{about[-1]}" if len(about) == _FIELDS else name
    return plain.parse(first, rows, site, hints, ignore="RECORD|.*_TM[xn]")
