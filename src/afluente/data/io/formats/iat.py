"""Gauge readings of Paraná's water agency (IAT).

There is no header. The columns are station, year, month, day, hour, minute, stage and flow.
"""

import re

import pandas as pd

from afluente.data.io.cells import Hints, numbers, station_codes
from afluente.data.io.clocks import clock_times
from afluente.data.io.dates import from_parts
from afluente.data.io.layout import Variable, body, first_row, stacked
from afluente.data.io.text import Rows

_ROW = re.compile(r"\d{7,8} \d{4}( \d\d?){4}( [-\d.,]*){0,2}")
_VARIABLES = (Variable("stage", "cm", "mean"), Variable("flow", "m³/s", "mean"))


def locate(rows: Rows) -> int | None:
    return first_row(rows, _ROW)


def parse(first: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """With one reading a day the series is daily, and the hour is dropped."""
    table = body(rows, first - 1, when=1, width=8)
    site = station_codes(table[0])
    time = from_parts(table[1], table[2], table[3])
    if pd.concat([site, time], axis=1).duplicated().any():
        time += clock_times(table[4] + ":" + table[5].str.zfill(2))
    values = numbers(table[[6, 7]], hints, usual=",")
    return stacked(site, time, values, _VARIABLES)
