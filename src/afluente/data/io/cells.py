"""Numbers from text. What is ambiguous is an error, never a guess."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import filterfalse, islice
from typing import Literal, Self

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.messages import (
    assumed,
    counted,
    drop_damaged,
    dropped,
    first_of,
    quoted,
    refuse,
)
from afluente.data.io.text import Number
from afluente.data.variable_names import quantity

_BLANK = re.compile(
    r"[-–—.*?:]*|na|n/a|n/?d|n\.[ad]\.|s/d|nan|nat|null|nulo|none|<na>|#n/[ad]|sem dados?", re.I
)
_TRACE = re.compile(r"t|tr\.?|traces?|tra[cç]os?|trazas?", re.I)
_DRY = re.compile(r"dry|sec[oa]|no flow|rio seco", re.I)
# A word, a spreadsheet's error, or a bound such as <0.1, which is no measurement either.
_WORD = re.compile(r"\D+|#DIV/0!|#¡DIV/0!|Err:\d+|-?1[.,]#\w+|[<>]=? ?[\d.,]+")
# The marks of an estimated, approved or provisional value.
_FLAG = re.compile(r"^[eE*~] ?(?=\d)|(?<=\d) ?(?:\*+|[eEAP]|\([a-zA-Z*]\))$")
_TIDY = re.compile(r"[-0-9.,]*")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")
_GROUPED = re.compile(r"(?<=\d)[., ](?=\d{3}(?!\d))")
_UNIT = re.compile(r"(?<=\d) ?(%|[cm]?m|m[³3]/s|[°º]C)$")
_WHOLE = re.compile(r"([0-9]{1,15})(?:[.,]0{1,2}|[.,]0{4,})?")
_SCIENTIFIC = re.compile(r"\d(?:\.\d+)?[eE]\+?0*\d")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# Dashes, and the full-width digits and signs of East Asian keyboards.
_ASCII = str.maketrans("−–", "--") | {code + 0xFEE0: code for code in range(ord("+"), ord(":"))}
_SAMPLE = 1000  # cells that show whether a column holds numbers
_VARIED = 10  # a column with this many different numbers is no column of remarks


@dataclass(frozen=True)
class Hints:
    """What settles a file that could be read in two ways.

    Attributes:
        codes, words: What the user says stands for a missing value. Words are in lower case.
        guess_codes: Whether to look for other missing-value codes.
    """

    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None
    codes: frozenset[float] = frozenset()
    words: frozenset[str] = frozenset()
    guess_codes: bool = True

    def __post_init__(self) -> None:
        if self.decimal not in (".", ",", None):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")

    @classmethod
    def from_options(
        cls,
        decimal: Literal[".", ","] | None,
        dayfirst: bool | None,
        missing: Iterable[str | float] | str | float,
    ) -> Self:
        given = [missing] if isinstance(missing, str | float | int) else missing
        texts = {_tidy(str(item).strip()).casefold() for item in given}
        numeric = {text for text in texts if _NUMBER["."].fullmatch(text.replace(",", "."))}
        codes = frozenset(float(text.replace(",", ".")) for text in numeric)
        return cls(decimal, dayfirst, codes, frozenset(texts - numeric), "none" not in texts)


def is_blank(cell: str) -> bool:
    return _BLANK.fullmatch(cell) is not None


@lru_cache(maxsize=4096)
def is_number(cell: str) -> bool:
    text = _UNIT.sub("", _tidy(cell))
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def holds_numbers(cells: pd.Series) -> bool:
    """A word among numbers is a gap; a stray number among remarks does not make a series."""
    written = filterfalse(is_blank, cells.to_numpy())
    sample = list(islice(written, _VARIED))
    if len(sample) == _VARIED and all(map(is_number, sample)):
        return True
    sample += islice(written, _SAMPLE)
    if sum(map(is_number, sample)) * 5 > len(sample):
        return True
    distinct = cells.unique()[:_SAMPLE]
    count = sum(is_number(_FLAG.sub("", cell)) for cell in distinct)
    return count >= _VARIED and count * 2 > len(distinct)


def whole(cell: str) -> int | None:
    """The whole number in a cell such as 7, 7.0 or 7.000e+00."""
    if match := _WHOLE.fullmatch(cell):
        return int(match[1])
    return int(float(cell)) if _SCIENTIFIC.fullmatch(cell) and float(cell).is_integer() else None


def wholes(cells: pd.Series) -> pd.Series:
    """`whole` for a column, with NaN for any other cell."""
    return cells.map({cell: whole(cell) for cell in cells.unique()}).astype(float)


def whole_numbers(cells: pd.Series, what: str) -> pd.Series:
    """A column of codes and the like, none of which may be missing."""
    values = wholes(cells)
    refuse(values.isna(), cells, f"is not {what}")
    return values.astype("int64")


def station_codes(cells: pd.Series, digits: int = 8) -> pd.Series:
    """Numbers of stations, with the zeros that a spreadsheet strips. A few damaged ones are NaN."""
    codes = wholes(cells.map({cell: _GROUPED.sub("", cell) for cell in cells.unique()}))
    if (bad := codes.isna()).any():
        drop_damaged(first_of(bad, cells, "is not a station code"), int(bad.sum()), len(cells))
    return codes.map({code: f"{code:0{digits}.0f}" for code in codes.dropna().unique()})


def _tidy(cell: str) -> str:
    if _TIDY.fullmatch(cell):
        return cell
    cell = cell.translate(_ASCII).removeprefix("R$").removeprefix("'")
    return _SPACED.sub("", cell.strip())


def numbers(cells: pd.DataFrame, hints: Hints, usual: str = "") -> pd.DataFrame:
    """Parse columns indexed by line number. Blanks, words and a few damaged cells become NaN.

    A column's own cells show its decimal mark, unless all look like 1.234. Then the mark is the
    one in `hints`, else what the other columns show, else the one in those cells if it is the
    format's `usual`. A column with much damage is lost, unless no other column has values.
    """
    texts = {name: _texts(column, hints) for name, column in cells.items()}
    marks = {name: _mark_shown(text.values()) for name, text in texts.items()}
    shown = set(marks.values()) - {None}
    fallback = hints.decimal or (shown.pop() if len(shown) == 1 else None)
    parsed, failures = {}, {}
    for name, column in cells.items():
        mark = marks[name] or fallback or _usual_mark(column, texts[name], usual)
        try:
            parsed[name] = _parse(column, texts[name], mark)
        except InputError as error:
            failures[name] = error
    values = pd.DataFrame(parsed, index=cells.index, columns=cells.columns, dtype=float)
    for name, failure in failures.items():
        if values.isna().all(axis=None):
            raise failure
        count = counted(int((cells[name] != "").sum()), "cell")
        dropped(f"{failure} Left out the {count}{_of(cells[name]) or ' of that column'}.")
    return values


def number_grid(cells: pd.DataFrame, hints: Hints, usual: str = "") -> np.ndarray:
    """`numbers` for columns that all hold one variable, such as the days of a month."""
    column = pd.DataFrame(cells.to_numpy().ravel(), cells.index.repeat(cells.shape[1]))
    return np.asarray(numbers(column, hints, usual)).reshape(cells.shape)


def _of(column: pd.Series) -> str:
    return f" of {quoted(column.name)}" if isinstance(column.name, str) else ""


def _texts(column: pd.Series, hints: Hints) -> dict[str, str]:
    """The tidy spelling of each cell that holds text, less a unit if the column has only one."""
    written = dict.fromkeys(cell for cell in column.tolist() if type(cell) is not Number)
    texts = {cell: _tidy(cell) for cell in written if not is_blank(cell)}
    if hints.words and (
        stated := [c for c, text in texts.items() if text.casefold() in hints.words]
    ):
        count = counted(int(column.isin(stated).sum()), "cell")
        assumed(f"read {quoted(stated[0])} as missing in {count}{_of(column)}, as stated.")
        texts = {cell: text for cell, text in texts.items() if cell not in stated}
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
            bare = _FLAG.sub("", text)
            point, comma = _NUMBER["."].fullmatch(bare), _NUMBER[","].fullmatch(bare)
            if bool(point) != bool(comma):
                votes["." if point else ","] += 1
                if votes.total() > 200:
                    break
    return max(sorted(votes), key=votes.__getitem__) if votes else None


def _usual_mark(column: pd.Series, texts: dict[str, str], usual: str) -> str:
    doubtful = {
        cell for cell, text in texts.items() if (one := _EITHER.fullmatch(text)) and one[1] != usual
    }
    refuse(
        column.isin(doubtful),
        column,
        "may hold a decimal mark or a thousands separator. "
        "Say which with --decimal . or --decimal , (in Python, decimal=)",
    )
    return usual or "."


def _value(text: str, mark: str) -> float:
    """Infinity stands for text that is no number."""
    if not _NUMBER[mark].fullmatch(text):
        return math.inf
    return float(text.replace(",."[mark == ","], "").replace(mark, "."))


def _parse(column: pd.Series, texts: dict[str, str], mark: str) -> np.ndarray:
    known = {cell: _value(text, mark) for cell, text in texts.items()}
    values = np.array(
        [
            float(cell) if type(cell) is Number else known.get(cell, math.nan)
            for cell in column.tolist()
        ]
    )
    if (unread := np.isinf(values)).any():
        values[unread] = _odd_cells(column[unread], texts, mark, values[np.isfinite(values)])
    return values


def _odd_cells(cells: pd.Series, texts: dict[str, str], mark: str, rest: np.ndarray) -> pd.Series:
    """The values of the cells that are no plain numbers. `rest` are the column's other values."""
    text, other = cells.map(lambda cell: texts.get(cell, cell)), ",."[mark == ","]
    total = len(rest) + len(cells)
    flagged = text.map(lambda cell: _value(_FLAG.sub("", cell), mark))
    retyped = text.map(lambda cell: _value(cell, other))
    is_flagged, is_retyped = np.isfinite(flagged), np.isfinite(retyped)
    is_trace = text.str.fullmatch(_TRACE) & bool((rest == 0).any())
    # A dry river has no flow, but the level in a dry well is unknown.
    is_dry = text.str.fullmatch(_DRY) & (quantity(str(cells.name), "") == "flow")
    is_word = text.str.fullmatch(_WORD) & ~is_trace & ~is_dry
    damaged = ~(is_flagged | is_retyped | is_trace | is_dry | is_word)

    def which(chosen: pd.Series) -> str:
        names = ", ".join(map(quoted, cells[chosen].unique()[:3]))
        return f"{counted(int(chosen.sum()), 'cell')}{_of(cells)} ({names})"

    if any(_EITHER.fullmatch(text) for text in texts.values()):  # 1.234 could then be either
        refuse(is_retyped, cells, f"lacks the column's decimal mark {mark!r}")
    if damaged.any():
        cause = first_of(damaged, cells, "is not a number")
        drop_damaged(cause, int(damaged.sum()), total, "cell")
    if is_word.any():
        dropped(f"line {is_word.idxmax()}: read {which(is_word)} as missing.")
    if is_trace.any():
        assumed(f"read {which(is_trace)} as a trace of rain, which counts as 0.")
    if is_dry.any():
        assumed(f"read {which(is_dry)} as a flow of 0.")
    if is_flagged.any():
        assumed(f"read {which(is_flagged)} without the flag beside the number.")
    if is_retyped.any():
        assumed(f"read {which(is_retyped)} with the decimal mark {other!r}.")
    return flagged.where(is_flagged, retyped.where(is_retyped)).mask(is_trace | is_dry, 0.0)
