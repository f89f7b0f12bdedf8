"""Groundwater depths from RIMAS, the monitoring network of the Geological Survey of Brazil."""

import re

import pandas as pd

from afluente.data.io.cells import Hints, numbers
from afluente.data.io.dates import dates
from afluente.data.io.layout import Variable, find_header, label, labelled_body, series_table
from afluente.data.io.text import Rows

# Accented letters are optional: they are lost when the file passes through the wrong encoding.
_WHEN = r"datadamedi\w{0,4}o"
_LEVEL = r"n\w?velda\w?gua"


def locate(rows: Rows) -> int | None:
    return find_header(rows, lambda labels: bool(_find(_WHEN, labels) and _find(_LEVEL, labels)))


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Depth to water, one value a day: the hour varies, so readings of one date are averaged."""
    above = (cells for line, cells in rows.head() if line < header and len(cells) > 1)
    site = next((str(cells[1]) for cells in above if label(cells[0]) == "idponto"), name)
    table = labelled_body(rows, header, _WHEN)
    level = _find(_LEVEL, list(table))
    time = dates(table["when"], hints.dayfirst, usual=True).dt.normalize()
    depth = numbers(table[[level]], hints, usual=",")[level]
    return series_table(site, Variable("depth", "m", "mean"), time, depth).assign(averaged=True)


def _find(pattern: str, labels: list[str]) -> str | None:
    return next((name for name in labels if re.fullmatch(pattern, name)), None)
