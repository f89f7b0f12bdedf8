"""From rows of cells to a table, and from its columns to numbers."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from afluente.data import limits
from afluente.data.errors import InputError
from afluente.data.text import Number, Rows, key

_BLANK = re.compile(
    r"[-–—.*?]*|na|n/a|n/?d|n\.[ad]\.|s/d|nan|nat|null|nulo|none|<na>|#n/[ad]|sem dados?", re.I
)
_MISSING_CODES = [-99999.0, -9999.9, -9999.0, -999.99, -999.9, -999.0, -99.99, -99.9]
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_SUMMARY = re.compile(
    r"(tota(l|is)|soma|sum|medias?|mean|average|max(im[aou]m?)?|min(im[aou]m?)?|count|desvio)\b"
)


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways."""

    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (".", ",", None):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")


class NoSeriesError(InputError):
    """A file is sound but holds no series. Inside a zip or a workbook it is passed over."""


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def label(cell: str) -> str:
    """A header as the agencies' are compared: "Vazão_01" is "vazao01"."""
    return key(cell).replace(" ", "")


def find_header(rows: Rows, fits: Callable[[list[str]], bool]) -> int | None:
    """The first line whose labels fit. Lines that are mostly digits are not tried."""
    for line, cells in rows.head():
        words = sum(cell[:1].isalpha() for cell in cells[:4])
        if words >= 2 and fits([label(cell) for cell in cells]):
            return line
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


def _is_aside(cells: list[str], when: int, labels: list[str]) -> bool:
    if when < len(cells) and cells[when][:1].isdigit():
        return False
    return cells[0].startswith("#") or filled(cells) == labels


def _is_footer(cells: list[str], when: int) -> bool:
    stamp = cells[when] if when < len(cells) else ""
    if stamp[:1].isdigit():
        return filled(cells) == [stamp] and bool(re.match(r"\d+ (?!de )[^\W\d]{4}", stamp))
    if any(_SUMMARY.match(key(cell)) for cell in cells[: when + 1]):
        return True
    if re.fullmatch(r"[^\W\d]{3,9}\W+(de )?[\d ,]+", stamp) and len(cells) > 1:
        return not any(map(is_number, cells)) and key(stamp).startswith(("pag", "fonte"))
    first = next(cell for cell in cells if cell)
    return ":" in first or not any(map(is_number, cells))


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(_tidy(cell)) for pattern in _NUMBER.values())


def _tidy(cell: str) -> str:
    cell = cell.replace("−", "-").replace("–", "-").removeprefix("R$").removeprefix("'")
    return _SPACED.sub("", cell.strip())


def numbers(cells: pd.DataFrame, decimal: str | None = None, usual: str = "") -> pd.DataFrame:
    """Parse columns indexed by line number. Blanks and missing-value codes become NaN.

    A column's own cells show its decimal mark, unless all look like 1.234. Then the mark is
    `decimal` if given, else what the other columns show, else the one in those cells if it is
    the format's `usual`.
    """
    texts = {
        name: {cell: _tidy(cell) for cell in _written(column) if not is_blank(cell)}
        for name, column in cells.items()
    }
    marks = {name: _mark_shown(text.values()) for name, text in texts.items()}
    shown = set(marks.values()) - {None}
    fallback = decimal or (shown.pop() if len(shown) == 1 else None)
    parsed = {}
    for name, column in cells.items():
        mark = marks[name] or fallback or _usual_mark(column, texts[name], usual)
        parsed[name] = _parse(column, texts[name], mark)
    values = pd.DataFrame(parsed, index=cells.index, columns=cells.columns, dtype=float)
    return values.mask(values.isin(_MISSING_CODES))


def whole_numbers(cells: pd.Series, what: str) -> pd.Series:
    """A column of years, codes and the like, none of which may be missing."""
    bad = ~cells.str.fullmatch(r"[0-9]{1,15}(?:[.,]0{1,2})?").astype(bool)
    if bad.any():
        raise InputError(f"line {bad.idxmax()}: {quoted(cells[bad.idxmax()])} is not {what}.")
    return cells.str.replace(r"[.,]0+", "", regex=True).astype("int64")


def _written(column: pd.Series) -> set[str]:
    return {cell for cell in column.tolist() if type(cell) is not Number}


def _mark_shown(texts: Iterable[str]) -> str | None:
    votes = Counter[str]()
    for text in texts:
        if not text.isdigit():
            point, comma = _NUMBER["."].fullmatch(text), _NUMBER[","].fullmatch(text)
            if bool(point) != bool(comma):
                votes["." if point else ","] += 1
    return max(sorted(votes), key=votes.__getitem__) if votes else None


def _usual_mark(column: pd.Series, texts: dict[str, str], usual: str) -> str:
    doubtful = {
        cell for cell, text in texts.items() if (one := _EITHER.fullmatch(text)) and one[1] != usual
    }
    if doubtful:
        line = column.isin(doubtful).idxmax()
        raise InputError(
            f"line {line}: {quoted(column[line])} may hold a decimal mark or a thousands "
            "separator. Say which with --decimal . or --decimal , (in Python, decimal=)."
        )
    return usual or "."


def _parse(column: pd.Series, texts: dict[str, str], mark: str) -> list[float]:
    other, fits = ",."[mark == ","], _NUMBER[mark].fullmatch
    known = {
        cell: float(text.replace(other, "").replace(mark, ".")) if fits(text) else math.inf
        for cell, text in texts.items()
    }
    values = [
        float(cell) if type(cell) is Number else known.get(cell, math.nan)
        for cell in column.tolist()
    ]
    for line, value in zip(column.index, values, strict=True):
        if math.isinf(value):
            cell = column[line]
            mixed = _NUMBER[other].fullmatch(_tidy(cell)) and not fits(_tidy(cell))
            cause = f"lacks the column's decimal mark {mark!r}" if mixed else "is not a number"
            raise InputError(f"line {line}: {quoted(cell)} {cause}.")
    return values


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
