"""Daily rain from the gauges of FUNCEME, the weather service of Ceará. A row holds one month."""

import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.dates import from_parts
from afluente.data.io.layout import Variable, find_header, labelled_body
from afluente.data.io.plain import crosstab
from afluente.data.io.text import Rows

_DAYS = {f"dia{day}": day for day in range(1, 32)}
_CODES = (888, 999)  # a day that does not exist, and a missed reading


def locate(rows: Rows) -> int | None:
    return find_header(rows, {"municipios", "postos", "anos", "meses", *_DAYS}.issubset)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Gauges in different municipalities may share a name, so the site has both."""
    table = labelled_body(rows, header, "anos")
    days = crosstab.Across("day", dict(enumerate(_DAYS.values())))
    times = crosstab.stamps(days, from_parts(table["when"], table["meses"]))
    rain = crosstab.cell_values(table[list(_DAYS)], times, hints, usual=".")
    site = table["postos"] + " (" + table["municipios"] + ")"
    found = crosstab.unstacked(site, Variable("rain", "mm", "sum"), table.index, times, rain)
    return found[~found["value"].isin(_CODES)]
