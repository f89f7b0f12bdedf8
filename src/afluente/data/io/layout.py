"""From rows of cells to a table's header and body, and from its columns to the long table."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.cells import is_number
from afluente.data.io.dates import looks_like_date
from afluente.data.io.messages import assumed, counted, drop_damaged, dropped, quoted
from afluente.data.io.text import NoSeriesError, Rows, key, word_spans

_SUMMARY = re.compile(
    r"(tota(l|is)|soma|sum|medias?|med|mlt|mean|average|max(im[aou]m?)?|min(im[aou]m?)?|count|desvio|ann|ann?ual)\b"
)


class Variable(NamedTuple):
    """What a column holds. In the long form, each row has its own name and unit.

    `kind` is how values combine over time, if the format says: "sum", "mean" and so on.
    """

    name: str | pd.Series
    unit: str | pd.Series = ""
    kind: str = ""


@lru_cache(maxsize=4096)
def label(cell: str) -> str:
    """A header as the agencies' are compared: "Vazão_01" is "vazao01"."""
    return key(cell).replace(" ", "")


def find_header(rows: Rows, fits: Callable[[list[str]], bool]) -> int | None:
    """The first line whose labels fit. A long run of lines with numbers ends the search."""
    run = 0
    for line, cells in rows.head():
        if len(cells) > 1 and fits([label(cell) for cell in cells]):
            return line
        run = run + 1 if any(cell[:1].isdigit() for cell in cells[:12]) else 0
        if run > 15:
            break
    return None


def first_row(rows: Rows, pattern: re.Pattern[str]) -> int | None:
    """Where a table without a header starts, if only titles stand above a row that fits."""
    for line, cells in rows.head():
        if len(cells) > 2 and pattern.fullmatch(" ".join(cells).rstrip()):
            return line
        if cells[0][:1].isdigit() or not {"ano", "year"}.isdisjoint(map(key, cells[:8])):
            break
    return None


def filled(cells: list[str]) -> list[str]:
    """A row without the empty cells at its end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def body(
    rows: Rows, header: int, when: int, width: int | None = None, *, ragged: bool = False
) -> pd.DataFrame:
    """The rows below line `header`, indexed by line number, with columns numbered from 0.

    Comments, repeats of the header, notes and totals are left out; column `when`, which dates a
    row, tells them from data. So are a few damaged rows. A table without a header gives `width`.
    In a `ragged` table, such as one with a column for each month, any row may end early.
    """
    labels = filled(rows.get(header, []))
    width = width or len(labels)
    below = {
        line: cells
        for line, cells in rows.items()
        if line > header and not _is_aside(cells, when, labels)
    }
    limits.check_cells(len(below) * width)
    if labels and len(below) > 1 and is_units(below[next(iter(below))]):
        del below[next(iter(below))]
    _drop_notes(below, when, width)
    _drop_long_rows(below, width, rows.delimiter)
    _mend_short_rows(below, width, rows, ragged)
    padded = [(cells + [""] * (width - len(cells)))[:width] for cells in below.values()]
    return pd.DataFrame(padded, index=list(below), columns=range(width), dtype=object)


def _drop_notes(below: dict[int, list[str]], when: int, width: int) -> None:
    while below and _is_note(below[next(reversed(below))], when, width):
        below.popitem()
    notes = [
        line
        for line, cells in below.items()
        if not _starts_with_digit(cells, when) and _is_note(cells, when, width)
    ]
    if notes:
        first = " ".join(filter(None, below[notes[0]]))
        count = counted(len(notes), "row")
        dropped(f"line {notes[0]}: left out {count} of notes or totals, such as {quoted(first)}.")
    for line in notes:
        del below[line]


def _drop_long_rows(below: dict[int, list[str]], width: int, delimiter: str) -> None:
    """Cells beyond the header are notes, unless a stray delimiter may have shifted the row."""
    long = [line for line, cells in below.items() if len(cells) > width and any(cells[width:])]
    if not long:
        return
    last = [cells[width - 1] for cells in below.values() if len(filled(cells)) == width][:100]
    ends_in_numbers = sum(map(is_number, last)) * 2 >= len(last)

    def shifted(cells: list[str]) -> bool:
        if not delimiter or not cells[width]:
            return False
        return is_number(cells[width]) or (is_number(cells[width - 1]) and not ends_in_numbers)

    damaged = [line for line in long if shifted(below[line])]
    if notes := sorted(set(long) - set(damaged)):
        first = next(filter(None, below[notes[0]][width:]))
        dropped(
            f"line {notes[0]}: left out what stands beside the table on "
            f"{counted(len(notes), 'line')}, such as {quoted(first)}."
        )
    _drop_rows(below, damaged, width)


def _mend_short_rows(below: dict[int, list[str]], width: int, rows: Rows, ragged: bool) -> None:
    """Some programs drop the empty cells that end a row. One short row alone has lost something."""
    short = [line for line, cells in below.items() if len(cells) < width]
    if short and rows.lines:
        full = [rows.lines[line - 1] for line, cells in below.items() if len(cells) == width]
        columns = _column_spans(full[:100], width)
        for line in short:
            below[line] = _placed(below[line], rows.lines[line - 1], columns) or below[line]
        short = [line for line in short if len(below[line]) < width]
    if len(short) > 1 and not ragged and len(short) < len(below):
        count = counted(len(short), "short row")
        assumed(f"line {short[0]}: took the cells that {count} lack to be their last ones.")
    if len(short) == 1 and len(below) > 2 and not ragged:
        _drop_rows(below, short, width)


def _column_spans(lines: list[str], width: int) -> list[tuple[int, int]]:
    """Where each column lies in lines that are aligned by blanks. Empty if they are not."""
    rows = [spans for line in lines if len(spans := word_spans(line)) == width]
    columns = [(min(a for a, _ in c), max(b for _, b in c)) for c in zip(*rows, strict=True)]
    apart = all(left[1] <= right[0] for left, right in pairwise(columns))
    return columns if apart else []


def _placed(cells: list[str], line: str, columns: list[tuple[int, int]]) -> list[str] | None:
    """A short row's cells in the columns that they stand under."""
    placed, spans = [""] * len(columns), word_spans(line)
    if len(spans) != len(cells):
        return None
    for cell, (start, end) in zip(cells, spans, strict=True):
        under = [i for i, (left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or placed[under[0]]:
            return None
        placed[under[0]] = cell
    # With nothing in its last column, a row that was cut short looks the same.
    return placed if placed[-1] else None


def _drop_rows(below: dict[int, list[str]], damaged: list[int], width: int) -> None:
    if damaged:
        cells = below[damaged[0]]
        count = len(filled(cells) if len(cells) > width else cells)
        cause = f"line {damaged[0]}: expected {width} cells but found {count}."
        drop_damaged(cause, len(damaged), len(below))
    for line in damaged:
        del below[line]


def labelled_body(rows: Rows, header: int, when: str) -> pd.DataFrame:
    """As `body`, with columns named by `label`. `when` is a pattern for the dating column."""
    labels = [label(cell) for cell in filled(rows[header])]
    dating = next(i for i, name in enumerate(labels) if re.fullmatch(when, name))
    for name, count in Counter(labels).items():
        if name and count > 1:
            raise InputError(f"line {header}: {count} columns are named {quoted(name)}.")
    labels[dating] = "when"
    return body(rows, header, dating).set_axis(labels, axis=1).drop(columns="", errors="ignore")


def is_units(cells: list[str]) -> bool:
    """Whether the row just below a header gives units or other notes instead of values."""
    return not any(cell[:1].isdigit() or is_number(cell) or looks_like_date(cell) for cell in cells)


def _starts_with_digit(cells: list[str], when: int) -> bool:
    return when < len(cells) and cells[when][:1].isdigit()


def _is_aside(cells: list[str], when: int, labels: list[str]) -> bool:
    if _starts_with_digit(cells, when):
        return False
    return cells[0].startswith("#") or [c.lower() for c in filled(cells)] == [
        c.lower() for c in labels
    ]


def is_summary(cell: str) -> bool:
    """Whether a label announces a total, a mean or the like."""
    return _SUMMARY.match(key(cell)) is not None


def _is_note(cells: list[str], when: int, width: int) -> bool:
    """A note or a total. A row whose date is merely damaged is neither."""
    stamp = cells[when] if when < len(cells) else ""
    if looks_like_date(stamp):
        return False
    if re.match(r"[^\d:]+:( |$)", next(filter(None, cells))):
        return True
    if any(_SUMMARY.fullmatch(key(cell)) for cell in cells[:when]):
        return not re.fullmatch(r"(?:18|19|20)\d\d", stamp)
    if stamp[:1].isdigit():
        return filled(cells) == [stamp] and bool(re.match(r"\d+ (?!de )[^\W\d]{4}", stamp))
    if any(map(is_summary, cells[: when + 1])):
        return True
    return not any(map(is_number, cells[:width]))


def series_table(
    site: str | pd.Series, variable: Variable, time: pd.Series, value: pd.Series
) -> pd.DataFrame:
    """The long table that every reader returns, indexed by the line that gave each value."""
    name, unit, kind = variable
    columns = {"site": site, "variable": name, "time": time, "value": value}
    return pd.DataFrame(columns | {"unit": unit, "kind": kind}).dropna(
        subset=["site", "time", "value"]
    )


def stacked(
    site: str | pd.Series, time: pd.Series, values: pd.DataFrame, variables: Iterable[Variable]
) -> pd.DataFrame:
    """`series_table` for several columns."""
    parts = [
        series_table(site, variable, time, values[column])
        for column, variable in zip(values, variables, strict=True)
    ]
    if not parts:
        raise NoSeriesError("there is no column of numbers beside the dates.")
    return pd.concat(parts)


def renamed(table: pd.DataFrame, variable: Callable[[str], Variable | None]) -> pd.DataFrame:
    """A long table with the variables that a format knows under their own names."""
    table = table.copy()
    names = table["variable"].to_numpy().copy()
    for name in pd.unique(names):
        if known := variable(name):
            table.loc[names == name, ["variable", "unit", "kind"]] = list(known)
    return table
