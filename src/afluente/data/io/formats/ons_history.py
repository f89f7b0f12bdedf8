"""ONS's history of monthly natural flows, `vazoes.txt`.

There is no header. A row holds a station's number, a year and twelve flows in whole m³/s.
"""

import re

import pandas as pd

from afluente.data.io.cells import Hints, number_grid, station_codes
from afluente.data.io.dates import from_parts
from afluente.data.io.layout import Variable, body, first_row
from afluente.data.io.messages import counted, dropped
from afluente.data.io.plain.crosstab import by_month
from afluente.data.io.text import Rows

_ROW = re.compile(r"\d{1,3} (?:19|20)\d\d(?: -?\d+){12}")


def locate(rows: Rows) -> int | None:
    line = first_row(rows, _ROW)
    if line is None:
        return None
    # A number that changes with each year counts rows.
    stations = [cells[0] for number, cells in rows.head() if number >= line][:3]
    return line if len(set(stations)) < 3 else None


def parse(first: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The months still to come in the last year are written as zeros, and are left out."""
    table = body(rows, first - 1, when=1, width=14)
    site = station_codes(table[0], digits=1)
    flows = number_grid(table.iloc[:, 2:], hints, usual=",")
    found = by_month(site, Variable("natural_flow", "m³/s", "mean"), from_parts(table[1], 1), flows)

    # One river may run dry, but most of them do not at once.
    rivers = found[found["site"].isin(found.loc[found["value"] != 0, "site"].unique())]
    dry = (rivers["value"] == 0).groupby(rivers["time"].to_numpy()).mean() > 0.5
    padding = (found["time"] > dry.index[~dry].max()) & (found["value"] == 0)
    if padding.any():
        dropped(
            f"left out {counted(int(padding.sum()), 'zero')} from "
            f"{found['time'][padding].min():%Y-%m} on, which only fill up the last year."
        )
    return found[~padding]
