"""Tables with a part of the time in their header: a column for each hour, day, month or year."""

import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.cells import Hints, is_number, number_grid, whole
from afluente.data.io.clocks import CLOCK, clock_seconds
from afluente.data.io.dates import MONTHS, assemble
from afluente.data.io.formats.columns import name_and_unit, word
from afluente.data.io.layout import Variable, series_table
from afluente.data.io.messages import counted, dropped
from afluente.data.io.text import key

Part = Literal["hour", "day", "month", "year"]

_NUMBERED = re.compile(r"([a-z]*?)(\d{1,4})(h?)")
_STEMS: dict[Part, tuple[str, ...]] = {
    "hour": ("", "h", "hr", "he", "hora", "hour"),
    "day": ("", "d", "dd", "dia", "day", "j", "jour", "tag"),
    "month": ("", "m", "mes", "month", "mois", "monat"),
    "year": ("", "x", "y", "ano", "year"),
}
_YEAR = list(range(1, 13))
_MIN_YEARS = 2
_MIN_MONTHS = 4  # a season's worth; `set`, `out` and `mar` are ordinary words too
_MIN_DAYS = 28
OPEN_YEAR = (
    "the months do not run from January to December, so their year is open. "
    "Write each year as 2019/2020, or give one date a row."
)


@dataclass(frozen=True)
class Across:
    """The part of the time that runs across a table.

    Attributes:
        columns: The part's value for each column. Hours are in seconds.
        stem: A word other than the part's name that the headers share, as in `rain01`.
    """

    part: Part
    columns: dict[int, int]
    stem: str = ""


def candidates(header: list[str]) -> dict[Part, Across]:
    """What the headers could stand for. Only the rows can show whether they do."""
    if len(header) < 3:
        return {}
    found = _named_months(header)
    clocks = {i: clock_seconds(m) for i, cell in enumerate(header) if (m := CLOCK.match(cell))}
    if len(clocks) > 1 and not np.isnan(list(clocks.values())).any():
        times = list(clocks.values())
        if times[-1] == 0:  # midnight after the day's other hours
            times[-1] = 86400
        found.append(Across("hour", dict(zip(clocks, map(int, times), strict=True))))
    runs: dict[str, dict[int, int]] = {}
    for column, cell in enumerate(header):
        if match := _NUMBERED.fullmatch(word(cell) if whole(cell) is None else str(whole(cell))):
            runs.setdefault(match[1] or match[3], {})[column] = int(match[2])
    for stem, columns in runs.items():
        others = [cell for i, cell in enumerate(header) if i not in columns]
        if others and not any(map(is_number, others)) and (across := _numbered(stem, columns)):
            found.append(across)
    return {across.part: across for across in reversed(found)}


def _named_months(header: list[str]) -> list[Across]:
    """Months by name, by initial, or beside one other word, as in `flow_jan`."""
    words = [key(name_and_unit(cell)[0]).split() for cell in header]
    initials = "".join(name[0] if len(name) == len("".join(name)) == 1 else " " for name in words)
    if (start := initials.find("jfmamjjasond")) >= 0:
        return [Across("month", dict(enumerate(_YEAR, start)))]
    runs: dict[str, list[tuple[int, int]]] = {}
    for column, name in enumerate(words):
        if len(months := [part for part in name if part in MONTHS]) == 1:
            stem = "_".join(part for part in name if part not in MONTHS)
            runs.setdefault(stem, []).append((column, MONTHS[months[0]]))
    found = [
        Across("month", dict(run), stem)
        for stem, run in runs.items()
        if len({month for _, month in run}) == len(run) >= (12 if stem else _MIN_MONTHS)
    ]
    return found if len(found) == 1 else []


def _numbered(stem: str, columns: dict[int, int]) -> Across | None:
    numbers = sorted(columns.values())
    if numbers == _YEAR and stem in _STEMS["month"]:
        return Across("month", columns)
    if numbers == list(range(1, 32)) or (
        numbers == list(range(1, 31)) and stem in _STEMS["day"][1:]
    ):
        return Across("day", columns, "" if stem in _STEMS["day"] else stem)
    if numbers in (list(range(24)), list(range(1, 25))) and stem in _STEMS["hour"]:
        return Across("hour", {column: hour * 3600 for column, hour in columns.items()})
    in_range = min(numbers) >= limits.FIRST_YEAR and max(numbers) <= limits.LAST_YEAR
    if in_range and len(set(numbers)) == len(numbers) >= _MIN_YEARS and stem in _STEMS["year"]:
        return Across("year", columns)
    return None


def nearly(header: list[str], time: pd.Series) -> Part | None:
    """Months beside years, or days beside months, that are too incomplete to be taken for such."""
    numbers, time = {whole(cell) for cell in header}, time.dropna()
    if time.dt.is_year_start.all() and len(numbers.intersection(_YEAR)) >= _MIN_MONTHS:
        return "month"
    days = numbers.intersection(range(1, 32))
    return "day" if time.dt.is_month_start.all() and len(days) >= _MIN_DAYS else None


def fits_rows(across: Across, time: pd.Series, table: pd.DataFrame) -> bool:
    """Whether the rows' own times lack just the hours or days that the columns would give."""
    time = time.dropna()
    if (time != time.dt.normalize()).any():
        return False
    if across.part == "hour":
        return True
    if not ((time.dt.day == 1).all() or time.dt.is_month_end.all()):
        return False
    # Columns such as m1 to m31 could be an ensemble, which has a value for 31 April too.
    last = table.loc[
        time.index[time.dt.days_in_month < 31], max(across.columns, key=across.columns.__getitem__)
    ]
    return not across.stem or 0 < last.nunique() <= 2


def stamps(across: Across, time: pd.Series, year_ends: bool = False) -> np.ndarray:
    """The time of each cell, from its row's `time`. NaT where there is no such day.

    Args:
        year_ends: Whether months that do not start with January belong to the year that they
            end in, as a water year does.
    """
    steps = np.array(list(across.columns.values()))
    if across.part == "hour":
        return np.asarray(time.to_numpy()[:, None] + steps.astype("m8[s]"))
    rows = time.repeat(len(steps)).dt
    parts = {"year": rows.year, "month": rows.month, "day": rows.day}
    parts[across.part] = pd.Series(np.tile(steps, len(time)), rows.year.index)
    if across.part == "month" and steps[-1] < steps[0] and np.sum(np.diff(steps) < 0) == 1:
        if not year_ends:
            raise InputError(OPEN_YEAR)
        parts["year"] = rows.year - np.tile(steps >= steps[0], len(time))
    return np.asarray(assemble(**parts)).reshape(len(time), len(steps))


def cell_values(cells: pd.DataFrame, times: np.ndarray, hints: Hints, usual: str) -> np.ndarray:
    """The cells as numbers. Whatever pads a day that does not exist is ignored."""
    absent = np.isnat(times) & ~np.isnat(times).all(axis=1, keepdims=True)
    padding = [cell for cell in cells.to_numpy()[absent] if is_number(cell)]
    if len(set(padding)) > 2:
        dropped(f"left out {counted(len(padding), 'value')} under days that do not exist.")
    return number_grid(cells.mask(absent, ""), hints, usual)


def unstacked(
    site: str | pd.Series,
    variable: Variable,
    lines: pd.Index,
    times: np.ndarray,
    values: np.ndarray,
) -> pd.DataFrame:
    """The long table from a grid of times and values, which has a row for each line."""
    width = times.shape[1]
    index = lines.repeat(width)

    def spread(field: str | pd.Series) -> str | pd.Series:
        return field if isinstance(field, str) else pd.Series(field.to_numpy().repeat(width), index)

    time, value = pd.Series(times.ravel(), index), pd.Series(values.ravel(), index)
    return series_table(spread(site), Variable(*map(spread, variable)), time, value)


def by_month(
    site: str | pd.Series, variable: Variable, january: pd.Series, values: np.ndarray
) -> pd.DataFrame:
    """The long table from twelve columns of values, January to December."""
    times = stamps(Across("month", dict(enumerate(_YEAR))), january)
    return unstacked(site, variable, january.index, times, values)
