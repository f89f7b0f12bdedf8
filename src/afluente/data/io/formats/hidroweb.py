"""Rain, flow and stage from HidroWeb, the archive of Brazil's water agency (ANA).

A row holds one month, with a column per day. The web services reply with the same table.
"""

import re

import numpy as np
import pandas as pd

from afluente.data.io.cells import Hints, number_grid, station_codes, whole_numbers
from afluente.data.io.dates import assemble, dates
from afluente.data.io.layout import Variable, find_header, labelled_body, series_table
from afluente.data.io.text import NoSeriesError, Rows

_VARIABLES = {
    "chuva": Variable("rain", "mm", "sum"),
    "vazao": Variable("flow", "m³/s", "mean"),
    "cota": Variable("stage", "cm", "mean"),
}
_DAY = re.compile(f"({'|'.join(_VARIABLES)})[0-3][0-9]")
_STATION = {"estacaocodigo", "codigoestacao"}
_WHEN = ("data", "datahora", "datahoradado")


def locate(rows: Rows) -> int | None:
    return find_header(rows, _is_header)


def _is_header(labels: list[str]) -> bool:
    daily = any(map(_DAY.fullmatch, labels))
    return not _STATION.isdisjoint(labels) and (daily or "nivelconsistencia" in labels)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """One value a day, from one version of each month.

    The checked version (level 2) replaces the raw one whole, gaps included. Within a level, daily
    means come before readings at set hours, and a row with its monthly figure before a draft.
    """
    if find_header(rows, _is_series) != header:
        raise NoSeriesError("this HidroWeb table is not a daily series of rain, flow or stage.")
    table = labelled_body(rows, header, "|".join(_WHEN))
    prefix = next(day[1] for column in table if (day := _DAY.fullmatch(column)))
    # A reply leaves out the fields that are empty.
    cells = table.reindex(columns=[f"{prefix}{day:02}" for day in range(1, 32)], fill_value="")
    grid = number_grid(cells, hints, usual="." if rows.delimiter == "," else ",")
    values = pd.DataFrame(grid, table.index)
    station = station_codes(table[min(_STATION & set(table))])
    months = pd.DataFrame({"site": station, "month": _months(table["when"])})
    months["level"] = _flag(table, "nivelconsistencia", "a consistency level")
    months["daily"] = _flag(table, "mediadiaria", "0 or 1")
    summary = table.filter(["total", "media"]).ne("").any(axis=1)
    rank = months["level"] * 4 + months["daily"] * (2 + summary)
    months = months[rank == rank.groupby([months["site"], months["month"]]).transform("max")]

    days = months.loc[months.index.repeat(31)]
    offset = np.tile(np.arange(31), len(months))
    time = days["month"] + pd.to_timedelta(offset, unit="D")
    value = pd.Series(values.loc[months.index].to_numpy().ravel(), days.index)
    value = value.where(offset < days["month"].dt.days_in_month)
    # A month without daily means has a row for each hour at which the gauge is read.
    found = series_table(days["site"], _VARIABLES[prefix], time, value)
    return found.assign(averaged=(months["daily"] != 1)[found.index].to_numpy())


def _is_series(labels: list[str]) -> bool:
    daily = any(map(_DAY.fullmatch, labels))
    return daily and any(name in labels for name in _WHEN)


def _flag(table: pd.DataFrame, column: str, what: str) -> pd.Series | int:
    return whole_numbers(table[column].replace("", "1"), what) if column in table else 1


def _months(cells: pd.Series) -> pd.Series:
    """Rows are dated on the 1st, which shows the order even after a spreadsheet swapped it."""
    time = dates(cells, usual=True).dt.normalize()
    first = time - pd.to_timedelta(time.dt.day - 1, unit="D")
    if (time.dropna().dt.month == 1).all() and (time.dropna().dt.day <= 12).all():
        return assemble(time.dt.year, time.dt.day, 1)
    return first
