"""Which columns hold the year, month and day, when no header says so."""

from collections.abc import Iterator

import numpy as np

from afluente.data.io import limits
from afluente.data.io.cells import whole
from afluente.data.io.layout import filled

EITHER = "day or month"
"""The name for the two columns before a year, which are read as a date such as 1/2/2020 is."""

_RANGES = {
    "year": (limits.FIRST_YEAR, limits.LAST_YEAR),
    "month": (1, 12),
    "day": (1, 31),
    "doy": (1, 366),
    "hour": (0, 24),
    "hhmm": (0, 2400),
    "minute": (0, 59),
}
_DAYS = (("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year"))
_DAY_OF_YEAR = ("year", "doy")
_CLOCKS = ((), ("hour",), ("hour", "minute"), ("hhmm",))
_COARSE_FIRST = ("year", "month", "doy", "day", "hour", "hhmm", "minute")
_MIN_ROWS = 3
_LEADING = 7  # columns that can take part: an identifier, a date and a clock time


def starts_with_year(cells: list[str]) -> bool:
    """Whether one of a row's first cells is a year."""
    low, high = _RANGES["year"]
    return len(cells) > 1 and any(low <= (whole(cell) or 0) <= high for cell in cells[:4])


def time_names(rows: list[list[str]]) -> list[str] | None:
    """A header that names the columns of time, and is empty for the others.

    The fewest columns that put the rows in order, each at a time of its own, are taken.
    """
    if len(rows) < _MIN_ROWS:
        return None
    width = max(map(len, map(filled, rows)))
    numbers = np.array(
        [[whole(cell) for cell in (row + [""] * _LEADING)[:_LEADING]] for row in rows], dtype=float
    )
    stations = [row[0] for row in rows]
    for start in (0, 1):
        if start and len(set(stations)) * _MIN_ROWS <= len(rows):  # their rows may alternate
            numbers = numbers[np.argsort(stations, kind="stable")]
        for order in _orders():
            end = start + len(order)
            if end < width and _is_timeline(dict(zip(order, numbers.T[start:], strict=False))):
                return [""] * start + _named(order, [row[end:] for row in rows], width - end)
    return None


def _orders() -> Iterator[tuple[str, ...]]:
    yield from (("year",), ("year", "month"), ("month", "year"))
    for clock in _CLOCKS:
        for day in (_DAY_OF_YEAR, *_DAYS):
            yield day + clock


def _is_timeline(parts: dict[str, np.ndarray]) -> bool:
    for name, values in parts.items():
        low, high = _RANGES[name]
        if np.mean((values >= low) & (values <= high)) < 0.98:  # a stray row is damage
            return False
    if len(parts) == 1 and np.nanmedian(np.abs(np.diff(parts["year"]))) != 1:
        return False
    ranks = np.lexsort([parts[name] for name in reversed(_COARSE_FIRST) if name in parts])
    same = np.all([np.diff(values) == 0 for values in parts.values()], axis=0)
    steps = np.diff(np.argsort(ranks))
    return bool(same.mean() <= 0.02 and max(np.mean(steps > 0), np.mean(steps < 0)) >= 0.8)


def _named(order: tuple[str, ...], rest: list[list[str]], count: int) -> list[str]:
    names = list(order)
    if "day" in order and order[0] != "year":
        names[:2] = [EITHER, EITHER]
    if order == ("year",) and (count == 12 or (count == 13 and _ends_in_summary(rest))):
        return [*names, *(f"m{month}" for month in range(1, 13)), *["total"] * (count - 12)]
    if set(order) == {"year", "month"}:
        if count == 31:
            return [*names, *(f"d{day}" for day in range(1, 32))]
        if count > 1 and {whole(row[0]) for row in rest if row} == {1}:
            return [*names, "day", *[""] * (count - 1)]
    return names + [""] * count


def _ends_in_summary(rows: list[list[str]]) -> bool:
    """Whether the thirteenth value is the total or the mean of the twelve before it."""
    agrees = []
    for row in rows:
        if len(row) > 12:
            try:
                *months, last = (float(cell.replace(",", ".")) for cell in row[:13])
            except ValueError:
                continue
            agrees.append(np.isclose(last, [sum(months), np.mean(months)], 0.02, 0.06).any())
    return bool(agrees) and bool(np.mean(agrees) > 0.5)
