"""The streamflow and forcing files of a CAMELS-US basin, whose site is its gauge's number."""

import re

import pandas as pd

from afluente.data.io.cells import Hints, numbers, station_codes
from afluente.data.io.dates import from_parts
from afluente.data.io.layout import Variable, body, filled, label, series_table, stacked
from afluente.data.io.text import Rows

_FLOW_ROW = re.compile(r"\d{7,8} \d{4} \d\d? \d\d? -?[\d.,]+ [AMP](:\S+)?")
_FORCING = {
    "dayls": Variable("day_length", "s", "mean"),
    "prcpmmday": Variable("rain", "mm/day", "sum"),
    "sradwm2": Variable("radiation", "W/m²", "mean"),
    "swemm": Variable("swe", "mm", "mean"),
    "tmaxc": Variable("temperature_max", "°C", "maximum"),
    "tminc": Variable("temperature_min", "°C", "minimum"),
    "vppa": Variable("vapour_pressure", "Pa", "mean"),
}
_TIME = ["year", "mnth", "day", "hr"]
_MISSING = -999
_TITLE_ROWS = 10


def locate(rows: Rows) -> int | None:
    for line, cells in rows.head()[:_TITLE_ROWS]:
        labels = [label(cell) for cell in filled(cells)]
        # A few of the Maurer files lack the first four names.
        if labels in (_TIME + list(_FORCING), list(_FORCING)) and _is_split(rows, line):
            return line
        if len(labels) == 6 and _FLOW_ROW.fullmatch(" ".join(filled(cells))):
            return line
    return None


def _is_split(rows: Rows, header: int) -> bool:
    """The date's parts are separated by blanks, and the other cells by tabs."""
    return any(len(cells) > len(_FORCING) + 1 for line, cells in rows.head() if line > header)


def parse(start: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The forcing's hour is always 12 and is dropped, so that its days match the flow's."""
    if rows[start][0].isdigit():
        table = body(rows, start - 1, when=1, width=6)
        site = station_codes(table[0])
        flow = numbers(table[[4]], hints, usual=".")[4]
        time = from_parts(table[1], table[2], table[3])
        return series_table(
            site, Variable("flow", "ft³/s", "mean"), time, flow.mask(flow == _MISSING)
        )
    table = body(rows, start, when=0, width=len(_TIME) + len(_FORCING))
    values = numbers(table.iloc[:, len(_TIME) :], hints, usual=".")
    gauge = re.match(r"\d{8}(?=_)", name)
    time = from_parts(table[0], table[1], table[2])
    return stacked(gauge[0] if gauge else name, time, values, _FORCING.values())
