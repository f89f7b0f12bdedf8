"""Numbers from text. What is ambiguous is an error, never a guess."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.text import Number

_BLANK = re.compile(
    r"[-–—.*?]*|na|n/a|n/?d|n\.[ad]\.|s/d|nan|nat|null|nulo|none|<na>|#n/[ad]|sem dados?", re.I
)
_MISSING_CODES = [-99999.0, -9999.9, -9999.0, -999.99, -999.9, -999.0, -99.99, -99.9]
_TIDY = re.compile(r"[-0-9.,]*")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_UNIT = re.compile(r"(?<=\d) ?(%|[cm]?m|m[³3]/s|[°º]C)$")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways."""

    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (".", ",", None):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    text = _UNIT.sub("", _tidy(cell))
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def holds_numbers(cells: pd.Series) -> bool:
    """A stray word among numbers is damage to report; a stray number among remarks is not."""
    sample = list(islice((cell for cell in cells.tolist() if not is_blank(cell)), 1000))
    return sum(map(is_number, sample)) * 5 > len(sample)


def _tidy(cell: str) -> str:
    if _TIDY.fullmatch(cell):
        return cell
    cell = cell.replace("−", "-").replace("–", "-").removeprefix("R$").removeprefix("'")
    return _SPACED.sub("", cell.strip())


def numbers(cells: pd.DataFrame, decimal: str | None = None, usual: str = "") -> pd.DataFrame:
    """Parse columns indexed by line number. Blanks and missing-value codes become NaN.

    A column's own cells show its decimal mark, unless all look like 1.234. Then the mark is
    `decimal` if given, else what the other columns show, else the one in those cells if it is
    the format's `usual`.
    """
    texts = {
        name: _without_unit({cell: _tidy(cell) for cell in _written(column) if not is_blank(cell)})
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
    known = {}
    for line, cell in cells.drop_duplicates().items():
        if not (whole := re.fullmatch(r"([0-9]{1,15})(?:[.,]0{1,2})?", cell)):
            raise InputError(f"line {line}: {quoted(cell)} is not {what}.")
        known[cell] = int(whole[1])
    return cells.map(known).astype("int64")


def _written(column: pd.Series) -> Iterable[str]:
    return dict.fromkeys(cell for cell in column.tolist() if type(cell) is not Number)


def _without_unit(texts: dict[str, str]) -> dict[str, str]:
    """Drop a unit typed beside the numbers, provided that the column has only one."""
    units = {
        unit[1]
        for text in texts.values()
        if not text[-1:].isdigit() and (unit := _UNIT.search(text))
    }
    return {cell: _UNIT.sub("", text) for cell, text in texts.items()} if len(units) == 1 else texts


def _mark_shown(texts: Iterable[str]) -> str | None:
    votes = Counter[str]()
    for text in texts:
        if not text.isdigit():
            point, comma = _NUMBER["."].fullmatch(text), _NUMBER[","].fullmatch(text)
            if bool(point) != bool(comma):
                votes["." if point else ","] += 1
                if votes.total() > 200:
                    break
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
