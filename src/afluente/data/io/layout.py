"""From rows of cells to a table's header and body, and from its columns to the long table."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import lru_cache

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.cells import is_number, quoted
from afluente.data.io.dates import looks_like_date
from afluente.data.io.text import NoSeriesError, Rows, key

_SUMMARY = re.compile(
    r"(tota(l|is)|soma|sum|medias?|mean|average|max(im[aou]m?)?|min(im[aou]m?)?|count|desvio)\b"
)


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


def body(rows: Rows, header: int, when: int, width: int | None = None) -> pd.DataFrame:
    """The rows below line `header`, indexed by line number, with columns numbered from 0.

    Comments, repeats of the header and the footer are left out; column `when`, which dates a
    row, tells them from data. A table without a header gives its `width`.
    """
    labels = filled(rows.get(header, []))
    width = width or len(labels)
    below = {
        line: cells
        for line, cells in rows.items()
        if line > header and not _is_aside(cells, when, labels)
    }
    if labels and len(below) > 1 and is_units(below[next(iter(below))]):
        del below[next(iter(below))]
    while below and _is_footer(below[next(reversed(below))], when):
        below.popitem()
    if len(below) * width > limits.CELLS:
        raise InputError(f"the table has more than {limits.CELLS:,} cells. Split it.")
    # Some programs drop the empty cells that end a row. One short row alone has lost something.
    short = [line for line, cells in below.items() if len(cells) < width]
    long = [line for line, cells in below.items() if any(cells[width:])]
    if damaged := long or (short if len(short) == 1 and len(below) > 2 else []):
        count = len(filled(below[damaged[0]]) if long else below[damaged[0]])
        raise InputError(f"line {damaged[0]}: expected {width} cells but found {count}.")
    padded = [(cells + [""] * (width - len(cells)))[:width] for cells in below.values()]
    return pd.DataFrame(padded, index=list(below), columns=range(width), dtype=object)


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


def _is_aside(cells: list[str], when: int, labels: list[str]) -> bool:
    if when < len(cells) and cells[when][:1].isdigit():
        return False
    return cells[0].startswith("#") or [c.lower() for c in filled(cells)] == [
        c.lower() for c in labels
    ]


def _is_footer(cells: list[str], when: int) -> bool:
    """A note or a total. A last row whose date is merely damaged is neither."""
    stamp = cells[when] if when < len(cells) else ""
    if looks_like_date(stamp):
        return False
    if re.match(r"[^\d:]+:( |$)", next(filter(None, cells))):
        return True
    if stamp[:1].isdigit():
        return filled(cells) == [stamp] and bool(re.match(r"\d+ (?!de )[^\W\d]{4}", stamp))
    if any(_SUMMARY.match(key(cell)) for cell in cells[: when + 1]):
        return True
    return not any(map(is_number, cells))


def series_table(
    site: str | pd.Series,
    variable: str | pd.Series,
    time: pd.Series,
    value: pd.Series,
    unit: str | pd.Series,
) -> pd.DataFrame:
    """The long table that every reader returns, indexed by the line that gave each value."""
    columns = {"site": site, "variable": variable, "time": time, "value": value, "unit": unit}
    return pd.DataFrame(columns).dropna(subset="value")


def stacked(
    site: str | pd.Series, time: pd.Series, values: pd.DataFrame, names: Iterable[tuple[str, str]]
) -> pd.DataFrame:
    """`series_table` for several columns, whose variables and units are `names`."""
    parts = [
        series_table(site, variable, time, values[column], unit)
        for column, (variable, unit) in zip(values, names, strict=True)
    ]
    if not parts:
        raise NoSeriesError("there is no column of numbers beside the dates.")
    return pd.concat(parts)
