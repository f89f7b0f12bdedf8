"""NASA POWER's hourly, daily and monthly files, whose notes list each parameter with its unit."""

import re

import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.layout import Variable, renamed
from afluente.data.io.plain import table as plain
from afluente.data.io.text import Rows

_VARIABLES = {
    "PRECTOTCORR": "rain",
    "PRECTOT": "rain",
    "PRECTOTCORR_SUM": "rain",
    "T2M": "temperature",
    "T2M_MAX": "temperature_max",
    "T2M_MIN": "temperature_min",
    "T2MDEW": "dew_point",
    "RH2M": "humidity",
    "PS": "pressure",
    "WS2M": "wind_speed",
    "ALLSKY_SFC_SW_DWN": "radiation",
}
_PARAMETER = re.compile(r"([A-Z][A-Z0-9_]+)\s.*\(([^()]+)\)")
_MISSING = re.compile(r"missing.*:\s*(-\d+)")
_FILL = -999.0  # unless the notes give another
_HOURS = {"hour": 1, "hr": 1, "day": 24}


def locate(rows: Rows) -> int | None:
    ends = (line for line, cells in rows.head() if " ".join(cells).startswith("-END HEADER-"))
    end = next(ends, None)
    return end if end and plain.locate(_below(rows.like(rows.head()), end)) is not None else None


def _below(rows: Rows, end: int) -> Rows:
    return rows.like(item for item in rows.items() if item[0] > end)


def parse(end: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The file names no site. A regional file's sites are its grid points."""
    notes = [" ".join(cells) for line, cells in rows.head() if line < end]
    units = {match[1]: match[2] for text in notes if (match := _PARAMETER.match(text))}
    fill = next((float(match[1]) for text in notes if (match := _MISSING.search(text))), _FILL)
    table = plain.parse(end, _below(rows, end), name, hints)
    step = table["time"].drop_duplicates().sort_values().diff().min() / pd.Timedelta(hours=1)
    table = table[table["value"] != fill]
    return renamed(table, lambda code: _variable(code.upper(), units.get(code.upper(), ""), step))


def _variable(code: str, unit: str, hours: float) -> Variable:
    name, unit = _VARIABLES.get(code, code), "°C" if unit == "C" else unit
    if code.endswith("_SUM"):  # some versions call the month's total mm/day
        return Variable(name, unit.removesuffix("/day"), "sum")
    if name == "rain":
        # A month's value in mm/day is the mean of its days, and such means do not add up.
        is_rate = abs(hours - _HOURS.get(unit.rpartition("/")[2], hours)) > 0 or hours > 24
        return Variable("rain_rate", unit, "mean") if is_rate else Variable(name, unit, "sum")
    return Variable(name, unit, {"_MAX": "maximum", "_MIN": "minimum"}.get(code[-4:], "mean"))
