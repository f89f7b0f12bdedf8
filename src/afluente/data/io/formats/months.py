"""A plain table with a row per year and a column per month."""

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.cells import Hints, numbers
from afluente.data.io.dates import MONTHS, from_parts
from afluente.data.io.formats.columns import ROLES
from afluente.data.io.layout import body, find_header, label, series_table
from afluente.data.io.text import Rows

_YEAR = list(range(1, 13))


def locate(rows: Rows) -> int | None:
    return find_header(rows, lambda labels: _year_column(labels) is not None)


def _year_column(labels: list[str]) -> int | None:
    if sorted(MONTHS[name] for name in labels if name in MONTHS) != _YEAR:
        return None
    named = (i for i, name in enumerate(labels) if ROLES.get(name) == "year")
    return next(named, 0 if labels[0] in ("", "anomes") else None)


def parse(header: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """The variable is "value". Other columns, such as the year's total, are left out."""
    labels = [label(cell) for cell in rows[header]]
    year = _year_column(labels) or 0
    table = body(rows, header, year)
    site = next((table[i] for i, cell in enumerate(labels) if ROLES.get(cell) == "site"), name)
    month_of = {i: MONTHS[cell] for i, cell in enumerate(labels) if cell in MONTHS}
    if list(month_of.values()) != _YEAR:
        raise InputError(
            f"line {header}: the months do not run from January to December, so their year is "
            "open. Give one date a row."
        )
    values = numbers(table[list(month_of)], hints.decimal, "." if rows.delimiter == "," else "")
    return by_month(site, "value", table[year], values)


def by_month(
    site: str | pd.Series, variable: str, years: pd.Series, values: pd.DataFrame
) -> pd.DataFrame:
    """The long table from twelve columns of values, January to December."""
    lines = years.index.repeat(12)
    months = from_parts(years, 1).to_numpy().astype("M8[M]")[:, None] + np.arange(12)
    time = pd.Series(months.ravel().astype("M8[ns]"), lines)
    value = pd.Series(values.to_numpy().ravel(), lines)
    return series_table(site if isinstance(site, str) else site[lines], variable, time, value, "")
