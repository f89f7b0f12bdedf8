"""Plain tables: dates beside one column per variable, or the long form."""

import logging
from dataclasses import dataclass

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.cells import (
    Hints,
    holds_numbers,
    is_blank,
    is_number,
    numbers,
    quoted,
    whole_numbers,
)
from afluente.data.io.dates import (
    clock_times,
    dates,
    from_parts,
    looks_like_clock,
    looks_like_date,
    looks_like_serial,
)
from afluente.data.io.formats.columns import name_and_unit, roles
from afluente.data.io.layout import body, filled, is_units, label, series_table, stacked
from afluente.data.io.text import Rows
from afluente.data.io.writing import unguarded

_CALENDAR = ("time", "year", "month", "day")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Layout:
    start: int
    """The header's line, or the first row's if there is no header."""
    when: int
    """The column of dates, or of years."""
    header: list[str]


def locate(rows: Rows) -> int | None:
    layout = _layout(rows)
    return layout.start if layout else None


def parse(start: int, rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    """Without a column of sites the file's name is the site."""
    layout = _layout(rows)
    assert layout is not None
    table, header = _table(rows, layout)
    named = roles(header)
    time = _times(table, layout.when, named, hints)
    site = _sites(table, named, time)
    usual = "." if rows.delimiter == "," else ""
    if "variable" in named and "value" in named:
        value = numbers(table[named["value"][:1]], hints.decimal, usual).iloc[:, 0]
        unit = table[named["unit"][0]] if "unit" in named else ""
        variable = table[named["variable"][0]].map(unguarded)
        return series_table(name if site is None else site, variable, time, value, unit)

    for column in list(table):
        if not holds_numbers(table[column]):
            if not all(map(is_blank, set(table.pop(column)))):
                _log.warning("Skipped column %s of %s: it is text.", quoted(header[column]), name)
        elif not header[column] and _counts_rows(table[column]):
            del table[column]
    names = [name_and_unit(header[column]) for column in table]
    if not layout.header:
        names = [("value" if len(names) == 1 else f"column_{c + 1}", "") for c in table]
    names = _distinct(names, start)
    values = numbers(table, hints.decimal, usual)
    return stacked(name if site is None else site, time, values, names)


def _layout(rows: Rows) -> _Layout | None:
    """The header stands above the first row that has a date and a value."""
    head = rows.head()
    for place, (line, cells) in enumerate(head):
        when = _named_date(cells, [row for _, row in head[place + 1 : place + 4]])
        if when is not None:
            return _Layout(line, when, filled(cells))
        when = _dated(cells)
        if when is None or not _opens_table(when, [row for _, row in head[place : place + 2]]):
            continue
        while place and _is_damaged_row(head[place - 1][1], when):
            place -= 1
        if place and len(header := filled(head[place - 1][1])) > 1:
            return _Layout(head[place - 1][0], when, header)
        return _Layout(head[place][0], when, [])
    return None


def _named_date(header: list[str], below: list[list[str]]) -> int | None:
    """The column that `header` names as the date, if a row just below bears that out."""
    if len(filled(header)) < 2 or any(map(looks_like_date, header[:20])):
        return None
    named = roles(header)
    columns = [column for role in _CALENDAR for column in named.get(role, [])]
    columns += [
        i for i, cell in enumerate(header) if label(cell).startswith(("data", "date", "dt"))
    ]
    # A title such as "Data: ; none" may stand above the true header.
    if not columns or (below and any(role in roles(below[0]) for role in _CALENDAR)):
        return None
    for fits in (looks_like_date, looks_like_serial):
        for column in columns:
            if any(column < len(row) and fits(row[column]) for row in below):
                return column
    return None


def _dated(cells: list[str]) -> int | None:
    if len(cells) < 2 or ":" in cells[0][-1:] or cells[0].startswith("#"):
        return None
    found = [i for i, cell in enumerate(cells[:50]) if looks_like_date(cell)]
    return min(found, key=lambda i: cells[i].isdigit(), default=None)


def _opens_table(when: int, rows: list[list[str]]) -> bool:
    """A title may hold a date too, but a header or another title follows it."""
    follows = all(any(looks_like_date(c) or is_number(c) for c in row) for row in rows[1:])
    others = [cell for i, cell in enumerate(rows[0]) if i != when]
    return follows and any(is_number(cell) or is_blank(cell) for cell in others)


def _is_damaged_row(cells: list[str], when: int) -> bool:
    """A first row whose date cannot be read must not pass for a header or a title."""
    return len(cells) > max(when, 1) and cells[when][:1].isdigit()


def _table(rows: Rows, layout: _Layout) -> tuple[pd.DataFrame, list[str]]:
    header = list(layout.header)
    if not header:
        width = max(len(filled(cells)) for line, cells in rows.head() if line >= layout.start)
        table = body(rows, layout.start - 1, layout.when, width)
        return table, [""] * width
    units = next(cells for line, cells in rows.items() if line > layout.start)
    if is_units(units) and len(units) >= len(header) and filled(units) != header:
        for column, unit in enumerate(units[: len(header)]):
            if not is_blank(unit) and not name_and_unit(header[column])[1]:
                header[column] += f" ({unit.strip('()[]')})"
    return body(rows, layout.start, layout.when), header


def _times(table: pd.DataFrame, when: int, named: dict[str, list[int]], hints: Hints) -> pd.Series:
    """Join the columns that tell the time, and take them out of the table."""
    part = {role: table[columns[0]] for role, columns in named.items()}
    if when in named.get("year", []) and "month" in named:
        time = from_parts(part["year"], part["month"], part.get("day", 1))
    else:
        time = dates(table[when], hints.dayfirst)
    clocks = named.get("hour", []) + [c for c in table if any(map(looks_like_clock, table[c][:1]))]
    if clocks and (time == time.dt.normalize()).all():
        time += clock_times(table[clocks[0]])
        if "minute" in part:
            time += pd.to_timedelta(whole_numbers(part["minute"], "a minute"), unit="min")
    used = [c for role in (*_CALENDAR, "minute") for c in named.get(role, [])]
    table.drop(columns=list({when, *clocks, *used}), inplace=True)
    return time


def _sites(table: pd.DataFrame, named: dict[str, list[int]], time: pd.Series) -> pd.Series | None:
    """A column named as the site, or else the one column of text that sets repeated times apart."""
    repeats = time.duplicated().mean() > 0.25
    columns = [
        column
        for column in named.get("site", [])
        if column in table and (repeats or "variable" in named or _holds_names(table[column]))
    ]
    if not columns and "variable" not in named and repeats:
        columns = [
            column
            for column in table
            if not holds_numbers(table[column])
            and not pd.concat([table[column], time], axis=1).duplicated().any()
        ]
    cells = [table.pop(column) for column in columns]
    return cells[0].map(unguarded) if cells else None


def _holds_names(cells: pd.Series) -> bool:
    """Whether a column headed "reservoir" names reservoirs, or holds one's level."""
    distinct = set(cells)
    codes = all(cell.isdigit() and len(cell) >= 5 for cell in distinct)
    return len(distinct) == 1 or codes or not holds_numbers(cells)


def _counts_rows(cells: pd.Series) -> bool:
    """Whether this is the unnamed index that pandas and R write."""
    return cells.name == 0 and bool(cells.str.isdigit().all()) and cells.is_unique


def _distinct(names: list[tuple[str, str]], line: int) -> list[tuple[str, str]]:
    """Columns that differ only by their brackets keep them."""
    bare = [variable for variable, _ in names]
    names = [(f"{v} ({unit})" if unit and bare.count(v) > 1 else v, unit) for v, unit in names]
    if "" in bare or len({variable for variable, _ in names}) < len(names):
        raise InputError(f"line {line}: each column of numbers needs a name of its own.")
    return names
