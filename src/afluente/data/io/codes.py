"""Missing-value codes: numbers such as -9999 that stand far apart from the measurements."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from afluente.data.io.cells import Hints
from afluente.data.io.messages import assumed, counted, dropped, quoted

_COMMON = frozenset([-99999.0, -9999.9, -9999.0, -999.99, -999.9, -999.0, -99.99, -99.9])
"""These are codes so often that one is kept only where the series runs through it."""

_NINES = re.compile(r"9+(\.9+)?")
_REPEATED_DIGIT = re.compile(r"([78])\1{2,}(\.\1+)?")
# The ends of 16- and 32-bit integers, also in tenths and hundredths, and of Campbell's formats.
_RANGE_ENDS = frozenset(
    [32767, 32768, 3276.7, 3276.8, 327.67, 327.68, 65535, 6553.5, 655.35, 6999, 7999]
) | {2**31 - 1, 2**31, 2**32 - 1}
_HUGE = 1e19  # the fill values of NetCDF and of climate models are 1e20 and more
_TAIL = 10  # this many distinct values show how densely a series covers a stretch
_KEEP = "Keep such values with --missing none (in Python, missing=['none'])."


def without_codes(table: pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """A long table, in the file's order, without the rows whose value is a code.

    Each series is judged alone, so -99 can be a gap in rain and a true level beside it.
    """
    values = table["value"].to_numpy()
    lost = np.isin(values, list(hints.codes))
    for code, count in Counter(values[lost]).items():
        assumed(f"read {code:.12g} as missing in {counted(count, 'cell')}, as stated.")
    suspect = _may_be_code(values) & ~lost
    if not hints.guess_codes or not suspect.any():
        return table[~lost]
    found: dict[tuple[float, bool], Counter[str]] = {}
    for (_, variable), rows in table.groupby(["site", "variable"], sort=False).indices.items():
        rows = rows[~lost[rows]]
        for code, certain in _codes(values[rows], suspect[rows]):
            places = rows[values[rows] == code]
            lost[places] = certain
            found.setdefault((code, certain), Counter())[variable] += len(places)
    for (code, certain), counts in found.items():
        _report(code, certain, counts)
    return table[~lost]


def _report(code: float, certain: bool, counts: Counter[str]) -> None:
    names = ", ".join(map(quoted, list(counts)[:3])) + " and others" * (len(counts) > 3)
    cells = f"{counted(counts.total(), 'cell')} of {names}"
    if not certain:
        assumed(
            f"kept {code:.12g} as a value in {cells}, since other values come close to it. "
            f"If it marks a gap, say --missing {code:.12g} (in Python, missing=)."
        )
    else:
        tell = assumed if code in _COMMON else dropped
        tell(f"read {code:.12g} as a missing-value code in {cells}. {_KEEP}")


def _may_be_code(values: np.ndarray) -> np.ndarray:
    distinct = pd.unique(values[(values <= -1) | (values >= 99)])
    # Spelling out every value would be slow. Each code has these first digits, or is huge.
    digits = np.abs(distinct) / 10 ** np.floor(np.log10(np.abs(distinct)))
    near = np.isin(np.floor(digits * 10 + 1e-9), [10, 21, 32, 42, 65, 69, 77, 79, 88, 90, 99])
    likely = distinct[near | (np.abs(distinct) >= _HUGE)]
    return np.isin(values, [value for value in likely.tolist() if _has_code_digits(value)])


def _has_code_digits(value: float) -> bool:
    if value == -1 or abs(value) >= _HUGE or abs(value) in _RANGE_ENDS:
        return True
    text = repr(abs(value)).removesuffix(".0")
    return bool(_NINES.fullmatch(text) or _REPEATED_DIGIT.fullmatch(text))


def _codes(values: np.ndarray, suspect: np.ndarray) -> Iterator[tuple[float, bool]]:
    """The codes of one series, each with whether it is certain or only deserves a remark."""
    if not suspect.any():
        return
    levels, counts = np.unique(values[~suspect], return_counts=True)
    for code in np.unique(values[suspect]).tolist():
        count = int(np.sum(values == code))
        if not len(levels):
            if code <= -99 or code >= _HUGE:
                yield code, True
            continue
        nearest = np.argsort(np.abs(levels - code))[:_TAIL]
        # A true value recurs about as often as the values next to it.
        piled = count > 3 * counts[nearest].max() + 2
        below = code < 1.25 * levels[0]
        if code < 0:
            apart = _far_below(code, count, levels)
        else:
            apart = _far_above(code, count, levels[-1], counts.sum())
        if apart or (code in _COMMON and (piled or not _runs_through(code, values, suspect))):
            yield code, True
        elif code in _COMMON or (piled and code >= 999) or (code <= -99 and (piled or below)):
            yield code, False


def _far_below(code: float, count: int, levels: np.ndarray) -> bool:
    """`levels` are the other values, sorted and distinct."""
    lowest, gap = levels[0], levels[0] - code
    if code > -99:  # small codes are known only in a series that is never negative otherwise
        dense = len(levels) > _TAIL and levels[_TAIL // 2] - lowest <= gap
        return bool(lowest >= 0 and dense and (count > 1 or (lowest == 0 and code != -1)))
    if lowest >= 0:
        return True
    tail = levels[min(max(_TAIL, len(levels) // 10), len(levels) - 1)] - lowest
    if count >= 3:
        return bool(gap > -code / 4 and gap > tail / 2)
    return bool(gap > -code / 2 and gap > tail)


def _far_above(code: float, count: int, highest: float, others: int) -> bool:
    """Floods stand far above the rest too, so a positive code needs a wider gap, or must recur."""
    if code >= _HUGE:
        return bool(code > 1e6 * highest)
    if others < _TAIL:
        return bool(code >= 999 and code > 20 * highest)
    if code < 777:  # a day's rain can be 99.9 mm
        return bool(count >= 3 and code > 2 * highest)
    return bool(code > (5 if count == 1 else 2 if count == 2 else 1.5) * highest)


def _runs_through(code: float, values: np.ndarray, suspect: np.ndarray) -> bool:
    """Whether the series comes near `code`, and most often reaches it by an ordinary step."""
    others = values[~suspect]
    if len(others) < _TAIL or others.min() > 0.9 * code:
        return False
    step = np.quantile(np.abs(np.diff(others)), 0.95)
    after = np.searchsorted(np.flatnonzero(~suspect), np.flatnonzero(values == code))
    beside = others[np.clip([after - 1, after], 0, len(others) - 1)]
    return bool(np.mean(np.abs(beside - code).min(axis=0) <= step) > 0.75)
