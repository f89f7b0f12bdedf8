"""Tab-delimited (rdb) files of the US Geological Survey.

A column such as `90211_00060_00003` holds a time series, a parameter and, for daily values, a
statistic. Comments above the table describe each parameter.
"""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.layout import Variable, find_header, renamed
from afluente.data.io.plain import table as plain
from afluente.data.io.text import Rows, key

_PARAMETERS = {
    "00010": ("water_temperature", "°C"),
    "00020": ("temperature", "°C"),
    "00045": ("rain", "in"),
    "00054": ("storage", "acre-ft"),
    "00060": ("flow", "ft³/s"),
    "00065": ("stage", "ft"),
    "72019": ("depth", "ft"),
    "72137": ("tidally_filtered_flow", "ft³/s"),
}
_STATISTICS = {
    "00001": ("_max", "maximum"),
    "00002": ("_min", "minimum"),
    "00003": ("", "mean"),
    "00006": ("", "sum"),
    "00008": ("_median", "mean"),
}
_COLUMN = re.compile(r"(?:(?P<series>\d+)_)?(?P<parameter>\d{5})(?:_(?P<statistic>\d{5}))?")
_DESCRIPTION = re.compile(r"#\s+\d+\s+(\d{5})\s+(?:\d{5}\s+)?([A-Za-z].*)")
_NO_VALUES = r"(?!tz|parameter).*[_ ]cd|ts.id|loc.web.ds"


def locate(rows: Rows) -> int | None:
    return find_header(rows, {"agencycd", "siteno"}.issubset)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Each site has a header of its own. Two sensors of a parameter keep their numbers."""
    comments = (" ".join(cells) for cells in rows.values() if cells[0].startswith("#"))
    described = {match[1]: match[2] for text in comments if (match := _DESCRIPTION.match(text))}
    table = plain.parse(header, rows, name, replace(hints, decimal="."), ignore=_NO_VALUES)

    pairs = table[["site", "variable"]].drop_duplicates().to_numpy()
    known = {column: _variable(column, described) for _, column in pairs}
    counts = Counter((site, known[column]) for site, column in pairs)
    for site, column in pairs:
        if (variable := known[column]) and counts[site, variable] > 1:
            known[column] = variable._replace(name=f"{variable.name}_{column.partition('_')[0]}")
    return renamed(table, known.get)


def _variable(column: str, described: dict[str, str]) -> Variable | None:
    if not (match := _COLUMN.fullmatch(column.replace(" ", "_"))):
        return None
    code, statistic = match["parameter"], match["statistic"]
    name, unit = _PARAMETERS.get(code) or _from_description(described.get(code, code))
    suffix, kind = _STATISTICS.get(statistic, (f"_{statistic}" if statistic else "", ""))
    return Variable(name + suffix, unit, kind or ("sum" if name == "rain" else ""))


def _from_description(text: str) -> tuple[str, str]:
    """From "Specific conductance, water, unfiltered, microsiemens per centimeter (Mean)"."""
    name, *details = re.sub(r"\s*\([^()]*\)$", "", text).split(",")
    return key(name).replace(" ", "_"), details[-1].strip() if details else ""
