"""The spot price (PLD) of Brazil's electricity trading chamber (CCEE), by submarket."""

import re
from functools import partial

import pandas as pd

from afluente.data.io.cells import Hints, number_grid, numbers
from afluente.data.io.clocks import clock_times
from afluente.data.io.dates import dates, from_parts
from afluente.data.io.layout import (
    Variable,
    body,
    filled,
    find_header,
    label,
    labelled_body,
    series_table,
)
from afluente.data.io.messages import reworded
from afluente.data.io.plain.crosstab import unstacked
from afluente.data.io.text import Rows

_SUBMARKETS = {
    spelling: name
    for name, spellings in {
        "SUDESTE": ("se", "seco", "sudeste", "sudestecentrooeste"),
        "SUL": ("s", "sul"),
        "NORDESTE": ("ne", "nordeste"),
        "NORTE": ("n", "norte"),
    }.items()
    for spelling in spellings
}
_PRICE = Variable("pld", "R$/MWh", "mean")


def submarkets(cells: pd.Series) -> pd.Series:
    """One name for each submarket, so that prices and the grid operator's series share sites."""
    return cells.map({cell: _SUBMARKETS.get(label(cell), cell) for cell in set(cells)})


def locate(rows: Rows) -> int | None:
    return find_header(
        rows, lambda labels: _is_weekly(labels) or _is_by_hour(labels) or _is_open_data(labels)
    )


def _is_weekly(labels: list[str]) -> bool:
    return "datainicio" in labels and any(name.lower() in labels for name in _SUBMARKETS.values())


def _is_by_hour(labels: list[str]) -> bool:
    return labels[:2] == ["hora", "submercado"] and any(c.isdigit() for c in labels[2:3])


def _is_open_data(labels: list[str]) -> bool:
    priced = any(name.startswith("pld") for name in labels)
    return priced and {"mesreferencia", "submercado"} <= set(labels)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    labels = [label(cell) for cell in rows[header]]
    if _is_weekly(labels):
        return _weekly(labelled_body(rows, header, "datainicio"), hints)
    if _is_by_hour(labels):
        return _by_hour(rows, header, hints)
    return _open_data(labelled_body(rows, header, "mesreferencia"), hints)


def _prices(site: str | pd.Series, time: pd.Series, value: pd.Series) -> pd.DataFrame:
    return series_table(site, _PRICE, time, value)


def _weekly(table: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """A column per submarket. A week is dated by its first day."""
    time = dates(table["when"], hints.dayfirst, usual=True)
    values = numbers(table[[c for c in table if c in _SUBMARKETS]], hints, usual=",")
    return pd.concat(_prices(_SUBMARKETS[column], time, values[column]) for column in values)


def _by_hour(rows: Rows, header: int, hints: Hints) -> pd.DataFrame:
    """A row per hour and a column per day. The hour that summer time repeats is averaged."""
    table = body(rows, header, when=0)
    with reworded(partial(re.sub, r"^line \d+", f"line {header}")):
        days = dates(pd.Series(filled(rows[header])[2:]), hints.dayfirst, usual=True)
    values = number_grid(table.iloc[:, 2:], hints, usual=",")
    times = clock_times(table[0]).to_numpy()[:, None] + days.to_numpy()
    return unstacked(submarkets(table[1]), _PRICE, table.index, times, values).assign(averaged=True)


def _open_data(table: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """A row per price. The month is 202101; the day is its number or a whole date."""
    day = next((table[column] for column in ("dia", "semana") if column in table), None)
    if day is None or day.str.fullmatch(r"\d\d?").all():
        time = from_parts(table["when"].str[:4], table["when"].str[4:], 1 if day is None else day)
    else:
        time = dates(day, hints.dayfirst, usual=True)
    if "hora" in table:
        time += clock_times(table["hora"])
    price = next(column for column in table if column.startswith("pld"))
    value = numbers(table[[price]], hints, usual=".")[price]
    return _prices(submarkets(table["submercado"]), time, value)
