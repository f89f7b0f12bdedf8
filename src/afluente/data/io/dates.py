"""Times from text. What is ambiguous is an error, never a guess."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.data.io import limits
from afluente.data.io.cells import whole, wholes
from afluente.data.io.clocks import CLOCK, clock_seconds, to_standard_time, zone_seconds
from afluente.data.io.messages import drop_damaged, first_of, refuse
from afluente.data.io.text import key

_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
    if spelling != "jui"  # June or July
}
_WEEKDAY = re.compile(r"(seg|ter|qua|qui|sex|sab|dom|mon|tue|wed|thu|fri|sat|sun)[a-z]*( feira)? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})(?:[-/.](\d{1,2}))?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)")
_PACKED = re.compile(r"(\d{8}|\d{4}-\d\d-\d\d(?=[ T]))[ T_]?(\d\d):?(\d\d)?(\d\d)?Z?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::[0-5]\d)?)?")
_UNIX = re.compile(r"[01]\d{9}(?:000)?|\d{9}(?:000)?")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_SERIAL = re.compile(r"\d{3,5}(?:[.,]\d+)?")
EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_LOGGED = 4  # readings a day
_SAMPLE = 200  # cells that show how a column writes its dates
_CENTURY_PIVOT = 30  # as in Excel: 29 is 2029 and 30 is 1930


class _Stamp(NamedTuple):
    year: int
    month: int
    day: int
    either_order: bool = False
    seconds: float = 0.0
    zone: float = np.nan


@lru_cache(maxsize=4096)
def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date. Bare numbers such as 1999.12 are not, 20200131 is."""
    if len(cell) < 5 or re.fullmatch(r"-?\d+[.,]\d+", cell) or (stamp := _stamp(cell)) is None:
        return False
    in_calendar = 1 <= stamp.month <= 12 and 1 <= stamp.day <= 31 and stamp.seconds >= 0
    return not cell.isdigit() or (1800 < stamp.year < 2100 and in_calendar)


def looks_like_serial(cell: str) -> bool:
    """Whether a cell could be a year, a month such as 202001, Excel's days or Unix's seconds."""
    return bool(_SERIAL.fullmatch(cell) or re.fullmatch(r"\d{6}", cell) or _UNIX.fullmatch(cell))


def dates(cells: pd.Series, dayfirst: bool | None = None, usual: bool | None = None) -> pd.Series:
    """Parse a column of dates, with or without a clock time, indexed by line number.

    Day and month stand in the only order that fits the column, else as `dayfirst` says, else in
    the format's `usual` order. Times keep the file's clock; where its offset from UTC varies,
    they move to the smallest offset, which is standard time. A few damaged cells become NaT.
    """
    distinct = cells.drop_duplicates()
    times = _from_iso(distinct)
    if times is None:
        sample = distinct.iloc[:_SAMPLE]
        serials = sum(looks_like_serial(cell) and not looks_like_date(cell) for cell in sample)
        if serials * 2 > len(sample):
            times = _from_numbers(distinct[distinct.map(looks_like_serial)])
        else:
            times = _from_text(distinct, dayfirst, usual)
    stamps = times.reindex(distinct.index).to_numpy()[pd.Index(distinct).get_indexer(cells)]
    return _checked(pd.Series(stamps, cells.index), cells, "is not a date such as 2020-12-31")


def month_numbers(cells: pd.Series) -> pd.Series:
    """Months by number or by name. NaN for any other cell."""
    return wholes(cells).fillna(cells.map({c: MONTHS.get(key(c), np.nan) for c in cells.unique()}))


def year_number(cell: str) -> int | None:
    """A spreadsheet may have written a year with a thousands separator."""
    return whole(re.sub(r"^([12])[., ](\d{3})$", r"\1\2", cell))


def years(cells: pd.Series) -> pd.Series:
    """Years of four digits, or all of two. NaN for any other cell."""
    found = cells.map({cell: year_number(cell) for cell in cells.unique()}).astype(float)
    if found.max() < 100:
        return _with_century(found, cells)
    _refuse_other_years(found, cells)
    return found


def from_parts(year: pd.Series, month: pd.Series | int, day: pd.Series | int = 1) -> pd.Series:
    """Dates from columns of cells. Months may be named. A few damaged rows become NaT."""
    months = month_numbers(month) if isinstance(month, pd.Series) else month
    times = assemble(years(year), months, wholes(day) if isinstance(day, pd.Series) else day)
    if times.notna().all():
        return times
    month, day = (str(part) if isinstance(part, int) else part for part in (month, day))
    return _checked(times, year + "-" + month + "-" + day, "is not a day of the calendar")


def assemble(year: pd.Series, month: pd.Series | int, day: pd.Series | int) -> pd.Series:
    """Dates from numbers, with NaT for a day that does not exist."""
    y, m, d = np.nan_to_num(np.broadcast_arrays(year, month, day)).clip(0, 9999).astype("int64")
    months = ((y - 1970) * 12 + m - 1).astype("M8[M]")
    days = months.astype("M8[D]") + (d - 1)
    real = (y >= limits.FIRST_YEAR) & (m >= 1) & (m <= 12) & (days.astype("M8[M]") == months)
    return pd.Series(np.where(real, days, np.datetime64("NaT")).astype("M8[ns]"), year.index)


def _checked(times: pd.Series, cells: pd.Series, cause: str) -> pd.Series:
    if (bad := times.isna()).any():
        stamp = _stamp(cells[bad].iloc[0])
        if stamp is not None:
            cause = "is not a " + ("day of the calendar" if stamp.seconds >= 0 else "time of day")
        drop_damaged(first_of(bad, cells, cause), int(bad.sum()), len(cells))
    return times


def _from_iso(cells: pd.Series) -> pd.Series | None:
    """The commonest spelling is left to pandas, which is many times faster."""
    if not all(map(_ISO.fullmatch, cells)):
        return None
    _refuse_other_years(cells.str[:4].astype(int), cells)
    times = pd.to_datetime(cells, format="ISO8601", errors="coerce").astype("M8[ns]")
    return times if times.notna().all() else None


def _stamp(cell: str) -> _Stamp | None:
    if len(cell) > 60:
        return None
    cell = cell.removeprefix("'")
    if len(cell) >= 10 and (packed := _PACKED.fullmatch(cell)):
        cell = "{} {}:{}:{}".format(*packed.groups("00"))
    elif cell[2:3] == ":" and " " in cell:  # the time of day comes first
        cell = "{2} {0}".format(*cell.partition(" "))
    clock = CLOCK.search(cell) if len(cell) > 10 else None
    if clock is None:
        return _day(cell)
    day = _day(cell[: clock.start()].rstrip("Tt ,-_\xa0"))
    return day and _Stamp(*day[:4], clock_seconds(clock), zone_seconds(clock))


@lru_cache(maxsize=64)  # the readings of one day follow each other
def _day(text: str) -> _Stamp | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = match.groups("1")[:3] if match[1] else match.groups()[3:]
        return _Stamp(int(year), int(month), int(day))
    if match := _YEAR_LAST.fullmatch(text):
        return _Stamp(int(match[3]), int(match[2]), int(match[1]), either_order=True)
    if match := _MONTH_YEAR.fullmatch(text):
        return _Stamp(int(match[2]), int(match[1]), 1)
    return _named_day(text)


def _named_day(text: str) -> _Stamp | None:
    """1 de março de 2020, 01-Mar-20, March 1st, 2020, mar/20."""
    text = key(text.replace("º", ""))
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    words = [w for w in re.findall(r"\d+|[a-z]+", text) if w not in ("de", "st", "nd", "rd", "th")]
    names, digits = [w for w in words if w.isalpha()], [w for w in words if w.isdigit()]
    if len(names) != 1 or names[0] not in MONTHS or len(digits) not in (1, 2):
        return None
    year = digits.pop(0 if len(digits[0]) == 4 else -1)
    if len(year) not in (2, 4):
        return None
    return _Stamp(int(year), MONTHS[names[0]], int(digits[0][:3]) if digits else 1)


def _from_numbers(cells: pd.Series) -> pd.Series:
    values = cells.str.replace(",", ".").astype(float)
    if cells.str.fullmatch(r"\d{6}").all():
        return assemble(years(cells.str[:4]), values % 100, 1)
    if cells.str.fullmatch(_UNIX).all():
        return pd.to_datetime(values, unit="ms" if values.max() > 1e11 else "s")
    if values.between(limits.FIRST_YEAR, limits.LAST_YEAR).all():
        fraction = values % 1
        if not fraction.any():
            return assemble(values, 1, 1)
        # A decimal year gives the start or the middle of a month, to two or three places.
        months = fraction * 12 + 0.1
        refuse(months % 0.5 > 0.2, cells, "is a decimal year, but not of a month")
        return assemble(values // 1, months // 1 + 1, 1)
    refuse(~values.between(367, 73415), cells, "is not a date such as 2020-12-31")
    # Ten digits or so reach a text file, which is a second's worth of doubt.
    seconds = values * 86400
    minutes = (seconds / 60).round() * 60
    seconds = minutes if ((seconds - minutes).abs() < 1).all() else seconds.round()
    return EXCEL_EPOCH + pd.to_timedelta(seconds, unit="s")


def _from_text(cells: pd.Series, dayfirst: bool | None, usual: bool | None) -> pd.Series:
    stamps = {line: stamp for line, cell in cells.items() if (stamp := _stamp(cell))}
    if not stamps:
        return pd.Series(dtype="M8[ns]")
    parts = pd.DataFrame(np.array(list(stamps.values()), dtype=float), list(stamps), _Stamp._fields)
    cells = cells.loc[parts.index]
    either = parts["either_order"] == 1
    _add_century(parts, cells)
    _refuse_other_years(parts["year"], cells)
    if not _day_is_first(parts[either], cells[either], dayfirst, usual):
        parts = _swapped(parts, either)
    times = _days(parts)
    # Rows in the other order put every date that fits both in doubt.
    refuse(
        times.isna() & either & _days(_swapped(parts, either)).notna(),
        cells,
        "is not a day of the calendar, as the other rows order day and month",
    )
    if either.any() and not either.all() and (parts["day"][~either] <= 12).all():
        # A spreadsheet set to the other order converts the dates it can, and swaps them.
        restored = _days(_swapped(parts, ~either))
        times = restored if _in_order(restored) and not _in_order(times) else times
    clock = pd.to_timedelta(parts["seconds"].round(), unit="s")
    return times + clock + to_standard_time(parts["zone"])


def _days(parts: pd.DataFrame) -> pd.Series:
    return assemble(parts["year"], parts["month"], parts["day"])


def _refuse_other_years(year: pd.Series, cells: pd.Series) -> None:
    outside = (year < limits.FIRST_YEAR) | (year > limits.LAST_YEAR)
    refuse(outside, cells, f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")


def _add_century(parts: pd.DataFrame, cells: pd.Series) -> None:
    short = parts["year"] < 100
    if not short.any() or cells[short].str.contains(r"\b00\d\d\b").any():
        return
    year = parts["year"][short]
    # Read as year, month, day, the last field would be the one that changes fastest.
    backwards = parts["day"] * 10_000 + parts["month"] * 100 + parts["year"]
    hurried = year.max() <= 31 and year.nunique() > parts["day"].nunique()
    full = _with_century(year, cells[short])
    if hurried and (parts["either_order"] == 1).all() and _in_order(backwards):
        refuse(short, cells, "may have its year first or last. Write four-digit years")
    parts.loc[short, "year"] = full


def _with_century(year: pd.Series, cells: pd.Series) -> pd.Series:
    if {_CENTURY_PIVOT - 1, _CENTURY_PIVOT} <= set(year):
        refuse(year == _CENTURY_PIVOT, cells, "leaves the century open. Write four-digit years")
    return year + np.where(year < _CENTURY_PIVOT, 2000, 1900)


def _day_is_first(
    parts: pd.DataFrame, cells: pd.Series, dayfirst: bool | None, usual: bool | None
) -> bool:
    first, second = parts["day"], parts["month"]
    if first.gt(12).any() or second.gt(12).any():
        return bool(first.gt(12).sum() >= second.gt(12).sum())
    if dayfirst is not None:
        return dayfirst
    for day, month in ((first, second), (second, first)):
        # A run of months through a new year would otherwise be twelve days of each January.
        months = parts["year"] * 12 + month
        if day.nunique() == 1 and (months[month == 12] + 1).isin(months).any():
            return day is first
        # A logger's readings follow each other through midnight, and do not skip a month there.
        days = assemble(parts["year"], month, day).drop_duplicates().sort_values()
        if 1 < len(days) <= len(parts) / _LOGGED and days.diff().max() == pd.Timedelta(days=1):
            return day is first
    if usual is None:
        refuse(
            first != second,
            cells,
            "may have its day or its month first. "
            "Say which with --dayfirst or --monthfirst (in Python, dayfirst=)",
        )
    return usual is not False


def _swapped(parts: pd.DataFrame, where: pd.Series) -> pd.DataFrame:
    day, month = parts["day"], parts["month"]
    return parts.assign(day=day.mask(where, month), month=month.mask(where, day))


def _in_order(times: pd.Series) -> bool:
    return bool(times.is_monotonic_increasing or times.is_monotonic_decreasing)
