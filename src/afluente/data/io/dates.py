"""Times from text. What is ambiguous is an error, never a guess."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.cells import quoted, whole_numbers
from afluente.data.io.text import key

_MONTH_NAMES = (
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "january february march april may june july august september october november december",
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_WEEKDAY = re.compile(r"(seg|ter|qua|qui|sex|sab|dom|mon|tue|wed|thu|fri|sat|sun)[a-z]*( feira)? ")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap]m)?"
    r"\s*(?:z|utc|gmt)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?$",
    re.I,
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})(?:[-/.](\d{1,2}))?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)")
_MONTH_YEAR = re.compile(r"(\d{1,2})[-/](\d{4})")
_SERIAL = re.compile(r"\d{3,5}(?:[.,]\d+)?")
_EXCEL_EPOCH = pd.Timestamp("1899-12-30")
_CENTURY_PIVOT = 30  # as in Excel: 29 is 2029 and 30 is 1930


class _Stamp(NamedTuple):
    year: int
    month: int
    day: int
    either_order: bool = False
    seconds: float = 0.0
    zone: float = np.nan


def looks_like_date(cell: str) -> bool:
    """Whether a cell is written as a date. Bare numbers such as 1999.12 are not, 20200131 is."""
    if re.fullmatch(r"\d+\.\d+", cell) or (stamp := _stamp(cell)) is None:
        return False
    return not cell.isdigit() or (1800 < stamp.year < 2100 and stamp.month <= 12)


def looks_like_serial(cell: str) -> bool:
    """Whether a cell could be a year, a month such as 202001, or Excel's count of days."""
    return bool(_SERIAL.fullmatch(cell) or re.fullmatch(r"\d{6}", cell))


def looks_like_clock(cell: str) -> bool:
    return _CLOCK.match(cell) is not None


def dates(cells: pd.Series, dayfirst: bool | None = None, usual: bool | None = None) -> pd.Series:
    """Parse a column of dates, with or without a clock time, indexed by line number.

    Day and month stand in the only order that fits the column, else as `dayfirst` says, else in
    the format's `usual` order. Times keep the file's clock; where its offset from UTC varies,
    they move to the smallest offset, which is standard time.
    """
    distinct = cells.drop_duplicates()
    if distinct.empty:
        return pd.Series(index=cells.index, dtype="datetime64[ns]")
    if all(map(looks_like_serial, distinct)):
        times = _from_numbers(distinct)
    else:
        times = _from_text(distinct, dayfirst, usual)
    return pd.Series(times.to_numpy()[pd.Index(distinct).get_indexer(cells)], cells.index)


def from_parts(year: pd.Series, month: pd.Series | int, day: pd.Series | int = 1) -> pd.Series:
    """Dates from columns of cells. Months may be named."""
    if isinstance(month, pd.Series):
        names = {cell: str(MONTHS.get(key(cell), cell)) for cell in set(month)}
        month = whole_numbers(month.map(names).astype(object), "a month")
    if isinstance(day, pd.Series):
        day = whole_numbers(day, "a day")
    return _assemble(
        pd.DataFrame({"year": whole_numbers(year, "a year"), "month": month, "day": day})
    )


def clock_times(cells: pd.Series) -> pd.Series:
    """Time since midnight from 07:30, 0730 UTC, 7, or Excel's fraction of a day."""
    distinct = set(cells)
    # Excel turns 0100 into 100 and 0000 into 0, so the column decides what a bare number is.
    packed = any(re.fullmatch(r"\d{3,4}( ?utc)?", cell, re.I) for cell in distinct)
    seconds = cells.map({cell: _clock(cell, packed) for cell in distinct}).astype(float)
    _refuse(~seconds.between(0, 86400), cells, "is not a time of day such as 07:30")
    return pd.to_timedelta(seconds.round(), unit="s")


def _clock(cell: str, packed: bool) -> float:
    if match := _CLOCK.search(cell):
        return _seconds(match)
    if bare := re.fullmatch(r"(\d{1,4})(?:[.,]0)? ?(?:utc|h)?", cell, re.I):
        hour, minute = divmod(int(bare[1]), 100) if packed else (int(bare[1]), 0)
        return hour * 3600 + minute * 60 if minute < 60 else np.nan
    return float(cell.replace(",", ".")) * 86400 if re.fullmatch(r"0[.,]\d+", cell) else np.nan


def _seconds(clock: re.Match[str]) -> float:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "pm")
    total = hour * 3600 + minute * 60 + second
    return total if minute < 60 and second < 60 and total <= 86400 else np.nan


def _stamp(cell: str) -> _Stamp | None:
    if len(cell) > 60:
        return None
    cell = cell.removeprefix("'")
    clock = _CLOCK.search(cell) if len(cell) > 10 else None
    if clock is None:
        return _day(cell)
    day = _day(cell[: clock.start()].rstrip("Tt ,-\xa0"))
    zone = int(clock["zone"] + (clock["zone_minute"] or "00")) if clock["zone"] else np.nan
    east = np.fix(zone / 100) * 3600 + np.fmod(zone, 100) * 60 if clock["zone"] else np.nan
    return day and _Stamp(*day[:4], _seconds(clock), east)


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
        return from_parts(cells.str[:4], cells.str[4:])
    if values.between(limits.FIRST_YEAR, limits.LAST_YEAR).all():
        return from_parts(cells, 1)
    _refuse(~values.between(367, 73415), cells, "is not a date such as 2020-12-31")
    # Ten digits or so reach a text file, which is a second's worth of doubt.
    seconds = values * 86400
    minutes = (seconds / 60).round() * 60
    seconds = minutes if ((seconds - minutes).abs() < 1).all() else seconds.round()
    return _EXCEL_EPOCH + pd.to_timedelta(seconds, unit="s")


def _from_text(cells: pd.Series, dayfirst: bool | None, usual: bool | None) -> pd.Series:
    stamps = [_stamp(cell) for cell in cells.tolist()]
    unread = pd.Series([stamp is None for stamp in stamps], cells.index)
    _refuse(unread, cells, "is not a date such as 2020-12-31")
    parts = pd.DataFrame(np.array(stamps, dtype=float), cells.index, _Stamp._fields)
    _refuse(parts["seconds"].isna(), cells, "is not a time of day")
    either = parts["either_order"] == 1
    _add_century(parts, cells)
    if not _day_is_first(parts[either], cells, dayfirst, usual):
        parts = _swapped(parts, either)
    times = _assemble(parts, cells)
    if either.any() and not either.all() and (parts["day"][~either] <= 12).all():
        # A spreadsheet set to the other order converts the dates it can, and swaps them.
        restored = _assemble(_swapped(parts, ~either), cells)
        times = restored if _in_order(restored) and not _in_order(times) else times
    shift = (parts["zone"].min() - parts["zone"]).fillna(0)
    return times + pd.to_timedelta((parts["seconds"] + shift).round(), unit="s")


def _add_century(parts: pd.DataFrame, cells: pd.Series) -> None:
    short = parts["year"] < 100
    if not short.any() or cells[short].str.contains(r"\b00\d\d\b").any():
        return
    years = parts["year"][short]
    wraps = {_CENTURY_PIVOT - 1, _CENTURY_PIVOT} <= set(years)
    if wraps:
        _refuse(years == _CENTURY_PIVOT, cells, "leaves the century open. Write four-digit years")
    # Read as year, month, day, the last field would be the one that changes fastest.
    backwards = parts["day"] * 10_000 + parts["month"] * 100 + parts["year"]
    hurried = years.max() <= 31 and years.nunique() > parts["day"].nunique()
    if hurried and (parts["either_order"] == 1).all() and _in_order(backwards):
        _refuse(short, cells, "may have its year first or last. Write four-digit years")
    parts.loc[short, "year"] += np.where(years < _CENTURY_PIVOT, 2000, 1900)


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
    if usual is None:
        _refuse(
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


def _assemble(parts: pd.DataFrame, cells: pd.Series | None = None) -> pd.Series:
    year, month, day = (parts[name].astype("int64") for name in ("year", "month", "day"))
    months = ((year.clip(0, 9999) - 1970) * 12 + month.clip(1, 12) - 1).to_numpy().astype("M8[M]")
    days = months.astype("M8[D]") + (day.clip(0, 32) - 1).to_numpy()
    outside = ~year.between(limits.FIRST_YEAR, limits.LAST_YEAR)
    impossible = ~month.between(1, 12) | (days.astype("M8[M]") != months)
    if (outside | impossible).any():
        if cells is None:
            cells = year.astype(str) + "-" + month.astype(str) + "-" + day.astype(str)
        _refuse(outside, cells, f"is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
        _refuse(impossible, cells, "is not a day of the calendar")
    return pd.Series(days.astype("M8[ns]"), parts.index)


def _refuse(bad: pd.Series, cells: pd.Series, cause: str) -> None:
    if bad.any():
        line = bad.idxmax()
        raise InputError(f"line {line}: {quoted(cells[line])} {cause}.")
