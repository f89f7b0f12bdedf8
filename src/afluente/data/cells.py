"""Numbers and dates from text. What is ambiguous is an error, never a guess."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.text import Rows

_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "#n/d", "nan", "null", "none"}
_MISSING_CODES = [-9999.0, -999.0, -999.9, -99.99]
_CLOCK = r"(?:[ T]+(?P<clock>\d{1,2}:\d{2}(?::\d{2})?)(?:\.0+)?Z?)?$"
_YEAR_FIRST = r"^(?P<year>\d{4})[-/.](?P<month>\d{1,2})(?:[-/.](?P<day>\d{1,2}))?" + _CLOCK
_YEAR_LAST = r"^(?P<day>\d{1,2})[-/.](?P<month>\d{1,2})[-/.](?P<year>\d{4})" + _CLOCK


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways."""

    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None


def body(rows: Rows, header: int) -> pd.DataFrame:
    """The rows below line `header`, indexed by line number, with one column per header cell."""
    width = len(rows[header])
    below = {line: cells for line, cells in rows.items() if line > header}
    for line, cells in below.items():
        if any(cells[width:]):
            raise InputError(f"line {line} has {len(cells)} cells, but the header has {width}.")
    padded = [(cells + [""] * width)[:width] for cells in below.values()]
    return pd.DataFrame(padded, index=list(below), columns=range(width), dtype=object)


def looks_like_date(cells: pd.Series) -> pd.Series:
    return cells.str.match(_YEAR_FIRST) | cells.str.match(_YEAR_LAST)


def numbers(cells: pd.Series, decimal: str | None = None, usual: str | None = None) -> pd.Series:
    """Parse a column indexed by line number. Blanks and missing-value codes become NaN.

    The decimal mark is `decimal` if given, else what the column shows, else the format's `usual`.
    """
    text = cells.str.replace("−", "-").str.replace(r"(?<=\d)[\s'](?=\d{3})", "", regex=True)
    text = text[~text.str.lower().isin(_BLANKS)]
    mark = decimal or _decimal_mark(text, usual)
    other = "," if mark == "." else "."
    grouped = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+(?:[{mark}]\d*)?")
    plain = text.where(~grouped, text.str.replace(other, ""))
    values = pd.to_numeric(plain.str.replace(mark, "."), errors="coerce").astype(float)
    bad = ~np.isfinite(values) | plain.str.contains(other, regex=False)
    if bad.any():
        line = bad.idxmax()
        raise InputError(f"line {line}: {cells[line]!r} is not a number with decimal {mark!r}.")
    return values.mask(values.isin(_MISSING_CODES)).reindex(cells.index)


def _decimal_mark(text: pd.Series, usual: str | None) -> str:
    either = text.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
    clear = text[~either]
    votes = {}
    for mark, other in (".,", ",."):
        decimal = clear.str.fullmatch(rf"[^{mark}]*[{mark}][^.,]*")
        votes[mark] = decimal.sum() + clear.str.count(f"[{other}]").gt(1).sum()
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if either.any() and not usual:
        line = either.idxmax()
        raise InputError(
            f"line {line}: {text[line]!r} may hold a decimal mark or a thousands separator. "
            "Set the option `decimal` to '.' or ','."
        )
    return usual or "."


def dates(cells: pd.Series, dayfirst: bool | None = None, usual: bool | None = None) -> pd.Series:
    """Parse a column of dates, with or without a clock time, indexed by line number.

    Day and month stand in the order `dayfirst` if given, else in the only order that fits the
    column, else in the format's `usual` one.
    """
    parts = cells.str.extract(_YEAR_LAST)
    first, second = parts["day"].astype(float), parts["month"].astype(float)
    if dayfirst is None and (first.gt(12).any() or second.gt(12).any()):
        dayfirst = bool(first.gt(12).sum() >= second.gt(12).sum())
    if dayfirst is None and usual is None and (differ := first.notna() & (first != second)).any():
        line = differ.idxmax()
        raise InputError(
            f"line {line}: {cells[line]!r} may have its day or its month first. "
            "Set the option `dayfirst` to true or false."
        )
    if not (usual if dayfirst is None else dayfirst):
        parts = parts.rename(columns={"day": "month", "month": "day"})
    year_first = cells.str.extract(_YEAR_FIRST)
    parts = year_first.where(year_first["year"].notna(), parts[year_first.columns], axis=0)
    clock = parts["clock"].where(parts["clock"].notna(), "0:00").astype(str)
    clock = clock.where(clock.str.count(":") == 2, clock + ":00")
    days = parts[["year", "month", "day"]].astype(float).fillna({"day": 1})
    times = pd.to_datetime(days, errors="coerce") + pd.to_timedelta(clock, errors="coerce")
    if times.isna().any():
        line = times.isna().idxmax()
        raise InputError(f"line {line}: {cells[line]!r} is not a date such as 2020-12-31.")
    return times


def series_table(
    site: str | pd.Series, variable: str | pd.Series, time: pd.Series, value: pd.Series, unit: str
) -> pd.DataFrame:
    """The long table that every reader returns."""
    return pd.DataFrame(
        {"site": site, "variable": variable, "time": time, "value": value, "unit": unit}
    )
