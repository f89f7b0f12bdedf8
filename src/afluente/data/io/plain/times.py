"""The time of each row, from one column or from several."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io.cells import Hints, is_blank, wholes
from afluente.data.io.clocks import (
    ZONES,
    clock_times,
    looks_like_clock,
    seconds_of_day,
    to_standard_time,
)
from afluente.data.io.dates import (
    EXCEL_EPOCH,
    dates,
    from_parts,
    looks_like_date,
    looks_like_serial,
    month_numbers,
)
from afluente.data.io.formats.columns import abbreviated, roles, word
from afluente.data.io.messages import assumed, counted, drop_damaged, first_of
from afluente.data.io.plain.crosstab import OPEN_YEAR
from afluente.data.io.plain.finding import SPLIT_YEAR, Test, is_day, is_month, is_year_or_two
from afluente.data.io.plain.headerless import EITHER

_LEAP_YEAR = "2000"  # stands in where the year is in the header, so that 29 February exists
_HIGHEST = {"month": 12, "day": 31, "day of year": 366, "minute": 59, "second": 59}
_STATED_ORDER = re.compile(r"(dd|mm)[-/.](?:mm|dd)[-/.](?:yy|aa)", re.I)
_MOST = 0.9


@dataclass
class TimeColumns:
    """Takes the columns that tell the time out of a table, and records them in `used`."""

    table: pd.DataFrame
    header: list[str]
    hints: Hints
    used: set[int] = field(default_factory=set)
    year_ends: bool = False
    """Whether the years are water years, which are known by the year that they end in."""

    def days(self, when: int, is_time: Test, year: pd.Series | None) -> pd.Series:
        """The rows' dates, which may have a clock time. `year` is what the titles give."""
        if is_time in (looks_like_date, looks_like_serial):
            stated = _STATED_ORDER.search(self.header[when])
            usual = stated[1].lower() == "dd" if stated else None
            time = dates(self._take(when), self.hints.dayfirst, usual)
            if (time.dropna().dt.day == 1).all() and time.duplicated().any():
                day = self._part("day", needed=True)
                time += pd.to_timedelta(0 if day is None else wholes(day) - 1, unit="D")
            return time
        if is_time is is_day:
            if year is None or year.isna().any():
                raise InputError("the table has days and months but no year. Add a column for it.")
            return from_parts(year, 1, self._take(when))
        if is_time is is_month:
            month, day = self._take(when), self._part("day", needed=True)
            return from_parts(pd.Series(_LEAP_YEAR, month.index), month, 1 if day is None else day)
        return self._from_year(when, by_month=is_time is is_year_or_two)

    def _from_year(self, when: int, by_month: bool) -> pd.Series:
        """`by_month` says that the months run across the table. Its rows are then in January."""
        year = self._take(when)
        if EITHER in self.header:
            first = self.header.index(EITHER)
            parts = [self._take(first), self._take(first + 1), year]
            text = [wholes(part).map("{:.0f}".format) for part in parts]
            return dates(text[0].str.cat(text[1:], sep="/"), self.hints.dayfirst)
        self.year_ends = word(self.header[when]) in ("wy", "wateryear")
        if year.str.fullmatch(SPLIT_YEAR).mean() > _MOST:
            year, self.year_ends = (wholes(year.str[:4]) + 1).map("{:.0f}".format), True
        month = None if by_month else self._part("month", needed=True)
        if month is not None:
            year = self._calendar_years(year, month_numbers(month))
            needed = pd.concat([year, month], axis=1).duplicated().any()
            day = self._part("day", needed)
            return from_parts(year, month, 1 if day is None else day)
        january = from_parts(year, 1)
        if by_month:
            day = self._part("day", needed=bool(january.duplicated().any()))
            return january if day is None else from_parts(year, 1, day)
        if (day := self._part("day of year", needed=True)) is None:
            return january
        time = january + pd.to_timedelta(wholes(day).clip(0, 367) - 1, unit="D")
        if (bad := january.notna() & (time.dt.year != january.dt.year)).any():
            drop_damaged(first_of(bad, day, "is not a day of that year"), int(bad.sum()), len(day))
        return time.mask(bad)

    def _calendar_years(self, year: pd.Series, month: pd.Series) -> pd.Series:
        """A water year runs on from December into January, and changes at another month."""
        changes = (year != year.shift()) & month.shift().notna()
        new_year = (month == 1) & (month.shift() == 12)
        starts = month[changes & (month.diff() == 1)]
        if starts.nunique() != 1 or not new_year.any() or changes[new_year].any():
            return year
        if not self.year_ends:
            raise InputError(f"line {new_year.idxmax()}: {OPEN_YEAR}")
        return (wholes(year) - (month >= starts.iloc[0])).map("{:.0f}".format)

    def with_clock(self, time: pd.Series) -> pd.Series:
        """Add the time of day and the time zone, where columns of their own give them."""
        clock = self._clock(needed=bool(time.dropna().duplicated().any()))
        if clock is not None and (time.isna() | (time == time.dt.normalize())).all():
            if (blank := clock.map(is_blank)).any() and not blank.all():
                assumed(f"took 00:00 for {counted(int(blank.sum()), 'row')} without a time of day.")
            time = time + clock_times(clock.mask(blank, "0:00"))
            for role, unit in (("minute", "min"), ("second", "s")):
                part = self._part(role, needed=bool(time.dropna().duplicated().any()))
                if part is not None and not (role == "minute" and time.dt.minute.any()):
                    time = time + pd.to_timedelta(wholes(part).fillna(0), unit=unit)
        for column in self._free():
            if self.table[column].iloc[0].lower() in ZONES:
                zones = self.table[column].str.lower().map(ZONES)
                if zones.notna().mean() > _MOST:
                    self.used.add(column)
                    return time + to_standard_time(zones)
        return time

    def _clock(self, needed: bool) -> pd.Series | None:
        free = self._free()
        found = [column for column in roles(self.header).get("hour", []) if column in free]
        found += [c for c in free if any(map(looks_like_clock, self.table[c].iloc[:3]))]
        loose = [
            c for c in free if needed and word(self.header[c]).startswith(("hora", "hour", "time"))
        ]
        for column in abbreviated(self.header, "hour") + loose:
            # Beside a day in parts, `HR` is the hour even in a daily table.
            beside = len(self.used) > 1 and column - 1 in self.used and len(self.header[column]) > 1
            likely = column in free and (needed or beside or word(self.header[column]) == "time")
            if (
                likely
                and len(free) > 1
                and seconds_of_day(self.table[column]).notna().mean() > _MOST
            ):
                found.append(column)
        if not found:
            return None
        self.used.update(found)
        clock, after = self.table[found[0]], found[0] + 1
        if after in free and self.table[after].str.fullmatch("(?i)[ap]m").all():
            clock = clock + " " + self._take(after)
        return clock

    def _free(self) -> list[int]:
        return [column for column in self.table if column not in self.used]

    def _part(self, role: str, needed: bool) -> pd.Series | None:
        """A column that is named for `role`, or is abbreviated so and has cells to match."""
        free = self._free()
        for column in roles(self.header).get(role, []):
            if column in free:
                return self._take(column)
        for column in abbreviated(self.header, role):
            if column in free and len(free) > 1 and any(abs(column - c) <= 2 for c in self.used):
                cells = _filled_down(self.table[column])
                values = month_numbers(cells) if role == "month" else wholes(cells)
                fitting = values.between(0, _HIGHEST[role]).mean() > _MOST
                if fitting and (needed or values.nunique() == 1):
                    return self._take(column)
        return None

    def _take(self, column: int) -> pd.Series:
        self.used.add(column)
        has_finer = any(role in roles(self.header) for role in ("month", "day", "hour"))
        return _filled_down(self.table[column]) if has_finer else self.table[column]


def _filled_down(cells: pd.Series) -> pd.Series:
    """Undo merged cells: a year or a date that is written only in the first of its rows."""
    empty = cells == ""
    return cells.mask(empty).ffill() if empty.mean() > 0.4 and not empty.iloc[0] else cells


def title_year(rows: list[list[str]]) -> str | None:
    """The one year that the lines of a title mention."""
    found = set(
        re.findall(r"(?<![\d/.-])(?:18|19|20)\d\d(?![\d/-])", " ".join(map(" ".join, rows)))
    )
    return found.pop() if len(found) == 1 else None


def repeats_time(values: pd.Series, time: pd.Series) -> bool:
    """Whether a column of numbers only says again, in part or in another form, when its row is."""
    known = values.notna().to_numpy() & time.notna().to_numpy()
    numbers = values.to_numpy()[known]
    if len(numbers) <= 31 or numbers.min() == numbers.max():  # a month's days can match by chance
        return False
    # Most columns fail on a few rows, which is far quicker to see.
    times = pd.DatetimeIndex(time.to_numpy()[known])
    return _tells_time(numbers[:20], times[:20]) and _tells_time(numbers, times)


def _tells_time(numbers: np.ndarray, stamps: pd.DatetimeIndex) -> bool:
    if (numbers % 1 == 0).all():
        parts = (stamps.year, stamps.month, stamps.day, stamps.dayofyear, stamps.hour)
        packed = (stamps.year * 100 + stamps.month, stamps.year + (stamps.month >= 10))
        if any(np.array_equal(numbers, part) for part in (*parts, *packed)):
            return True
    decimal_year = stamps.year + (stamps.dayofyear - 1) / 365.25
    excel_days = (stamps - EXCEL_EPOCH) / pd.Timedelta(days=1)
    return bool(
        np.abs(numbers - decimal_year.to_numpy()).max() < 0.1
        or np.abs(numbers - excel_days.to_numpy()).max() < 1
    )
