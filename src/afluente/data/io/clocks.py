"""Times of day, time zones, and the ways in which loggers write the end of a day."""

import re

import numpy as np
import pandas as pd

from afluente.data.io.cells import whole
from afluente.data.io.messages import assumed, counted, drop_damaged, first_of

DAY_SECONDS = 86400
ZONES = {
    name: hours * 3600
    for hours, names in {
        2: "cest",
        1: "cet bst",
        0: "z utc gmt",
        -2: "brst",
        -3: "brt adt",
        -4: "ast edt",
        -5: "est cdt",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst akdt",
        -9: "akst",
        -10: "hst",
    }.items()
    for name in names.split()
}
"""Seconds east of UTC. Only the difference between summer and winter is ever used."""

CLOCK = re.compile(
    r"(?P<hour>\d{1,2})[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    rf"\s*(?:(?P<half>[ap])(?:\.? ?m\.?)?)?\s*(?P<zone_name>{'|'.join(ZONES)})?"
    r" ?(?:(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?$",
    re.I,
)
_DAY = pd.Timedelta(days=1)
_ROUND = 300  # seconds: a logger's interval is a multiple of five minutes, which 23:59 is not
_NEARLY_ALL = 0.9


def looks_like_clock(cell: str) -> bool:
    return CLOCK.match(cell) is not None


def clock_seconds(clock: re.Match[str]) -> float:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    total = hour * 3600 + minute * 60 + second
    return total if minute < 60 and second < 60 and total <= DAY_SECONDS else np.nan


def zone_seconds(clock: re.Match[str]) -> float:
    """The offset from UTC, or NaN if the clock states none."""
    if not clock["zone"]:
        return ZONES.get((clock["zone_name"] or "").lower(), np.nan)
    seconds = abs(int(clock["zone"])) * 3600 + int(clock["zone_minute"] or 0) * 60
    return -seconds if clock["zone"].startswith("-") else seconds


def to_standard_time(offsets: pd.Series) -> pd.Series:
    """What to add to times whose offsets from UTC vary, to move them to the smallest one."""
    shift = (offsets.min() - offsets).fillna(0)
    if shift.any():
        assumed("the clock's offset from UTC varies, so times were moved to standard time.")
    return pd.to_timedelta(shift, unit="s")


def seconds_of_day(cells: pd.Series) -> pd.Series:
    """From 07:30, 0730 UTC, 7, or Excel's fraction of a day. NaN for any other cell."""
    distinct = cells.unique()
    # Excel turns 0100 into 100 and 0000 into 0, so the column decides what a bare number is.
    packed = any(re.fullmatch(r"\d{3,4}( ?utc)?", cell, re.I) for cell in distinct)
    days = any(re.fullmatch(r"0[.,]\d*[1-9]\d*", cell) for cell in distinct)
    decimal_hours = days and any(re.fullmatch(r"([2-9]|\d\d)([.,]\d+)?", c) for c in distinct)
    unit = 3600 if decimal_hours or not days else DAY_SECONDS
    seconds = cells.map({cell: _clock(cell, packed, unit) for cell in distinct}).astype(float)
    return seconds.where(seconds.between(0, DAY_SECONDS))


def clock_times(cells: pd.Series) -> pd.Series:
    """Time since midnight, indexed by line number. A few damaged cells become NaT."""
    seconds = seconds_of_day(cells)
    if (bad := seconds.isna()).any():
        cause = first_of(bad, cells, "is not a time of day such as 07:30")
        drop_damaged(cause, int(bad.sum()), len(cells))
    return pd.to_timedelta(seconds.round(), unit="s")


def _clock(cell: str, packed: bool, unit: int) -> float:
    if match := CLOCK.search(cell):
        return clock_seconds(match)
    number = whole(re.sub(r"(?i) ?(utc|h)$", "", cell))
    if packed and number is not None:
        hour, minute = divmod(number, 100)
        return hour * 3600 + minute * 60 if minute < 60 else np.nan
    if number is not None:
        return number * unit
    is_decimal = re.fullmatch(r"\d\d?[.,]\d+", cell)
    return float(cell.replace(",", ".")) * unit if is_decimal else np.nan


def with_days_ended(time: pd.Series, site: str | pd.Series) -> pd.Series:
    """Move the stamps that mean the end of their day to the next day's 00:00.

    Some loggers write that moment as 0:00 under the day that it ends, and others as 23:59.
    `time` is in the file's order.
    """
    clock = (time - time.dt.normalize()).dt.total_seconds().to_numpy()
    if not (clock > 0).any():
        return time
    stamps = time.to_numpy()
    sites = np.zeros(len(time)) if isinstance(site, str) else site.to_numpy()
    midnight, last_minute = np.zeros((2, len(time)), dtype=bool)
    for rows in time.groupby(sites).indices.values():
        rows = rows[~np.isnat(stamps[rows])]
        if len(rows) > 2:
            rows = rows if np.median(np.diff(stamps[rows]).astype(float)) >= 0 else rows[::-1]
            midnight[rows] = _closes_its_day(stamps[rows], clock[rows])
            last_minute[rows] = _stands_for_midnight(stamps[rows], clock[rows])
    for moved, how in ((midnight, "00:00 after a day's last hour"), (last_minute, "23:59")):
        if moved.any():
            count = counted(int(moved.sum()), "row")
            assumed(f"read {how} as the midnight that ends the day, in {count}.")
    return time.mask(midnight | last_minute, time.dt.normalize() + _DAY)


def _closes_its_day(stamps: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The midnights of a logger that writes them after the other hours of the same date."""
    same_day = np.diff(stamps.astype("M8[D]")).astype(int) == 0
    midnight = clock == 0
    closes = midnight & np.append(False, same_day & (clock[:-1] > 0))
    opens = midnight & np.append(same_day & (clock[1:] > 0), False)
    back = np.diff(stamps).astype(float) < 0
    in_order = np.mean(~back | closes[1:]) >= _NEARLY_ALL
    closes &= ~opens
    if not in_order or not closes.any():
        return np.zeros(len(stamps), dtype=bool)
    return np.asarray(midnight & ~opens if closes.sum() > opens.sum() else closes)


def _stands_for_midnight(stamps: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The 23:59 of a logger that keeps to round times otherwise, and skips that midnight."""
    late = (clock == DAY_SECONDS - 60) | (clock == DAY_SECONDS - 1)
    if not late.any() or late.mean() > 0.5 or np.mean(clock[~late] % _ROUND == 0) < _NEARLY_ALL:
        return np.zeros(len(stamps), dtype=bool)
    midnights = (stamps.astype("M8[D]") + 1).astype(stamps.dtype)
    return np.asarray(late & ~np.isin(midnights, stamps))
