"""From whatever holds a user's data to the long table that `read` returns."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from afluente.data import notices
from afluente.data.errors import InputError
from afluente.data.io.cells import Hints
from afluente.data.io.codes import without_codes
from afluente.data.io.formats.columns import name_and_unit, roles
from afluente.data.io.reading import read
from afluente.data.io.repeats import merge_repeats, without_conflicts
from afluente.data.record import Record
from afluente.forecasting.options import Options

Source: TypeAlias = "str | os.PathLike[str] | pd.Series | pd.DataFrame | Record"
Data: TypeAlias = "Source | Iterable[Source]"

_UNNAMED_SITE = "series"
_COLUMNS = ["site", "variable", "time", "value", "unit"]


def load(data: Data, options: Options) -> pd.DataFrame | list[Record]:
    """Records stay as they are. Files and pandas objects become one long table."""
    single = isinstance(data, str | os.PathLike | pd.Series | pd.DataFrame | Record)
    sources: list[Any] = list(data) if isinstance(data, Iterable) and not single else [data]
    if sources and all(isinstance(source, Record) for source in sources):
        return sources
    paths = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    frames = [source for source in sources if isinstance(source, pd.Series | pd.DataFrame)]
    if not sources or len(paths) + len(frames) < len(sources):
        raise InputError(
            "The data must be one or more paths, pandas Series or DataFrames, or else records."
        )
    missing = options.get("missing", ())
    tables = [_cleaned(frame, Hints.from_options(None, None, missing)) for frame in frames]
    if paths:
        decimal, dayfirst = options.get("decimal"), options.get("dayfirst")
        tables.append(read(*paths, decimal=decimal, dayfirst=dayfirst, missing=missing))
    table = pd.concat(tables, ignore_index=True)
    table.attrs["kinds"] = {
        name: kind
        for part in (*frames, *tables)
        for name, kind in part.attrs.get("kinds", {}).items()
    }
    if table.empty:
        raise InputError("The data holds no values.")
    return table


def _cleaned(frame: pd.Series | pd.DataFrame, hints: Hints) -> pd.DataFrame:
    """Missing-value codes and repeated times are treated as they are in a file."""
    if "kinds" in frame.attrs:  # it comes from `read`, which has already looked for codes
        hints = replace(hints, guess_codes=False)
    table = merge_repeats(without_codes(_long(frame).assign(kind=""), hints))
    named = (table["site"] != _UNNAMED_SITE).any()
    return without_conflicts(table, "row {}".format, names_sites=named)[_COLUMNS]


def _long(frame: pd.Series | pd.DataFrame) -> pd.DataFrame:
    """A wide table has a variable in each column of numbers, and may have a column of sites."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else str(frame.name))
    if isinstance(frame.columns, pd.MultiIndex):
        raise InputError("The table has several levels of columns. Stack all but the variables.")
    if (
        isinstance(frame.index, pd.MultiIndex)
        or frame.index.name is not None
        or not _is_numeric(frame.index)
    ):
        frame = frame.reset_index(allow_duplicates=True)
    frame = frame.rename(columns=str).reset_index(drop=True)
    if frame.columns.has_duplicates:
        raise InputError(
            f"Two columns are called {frame.columns[frame.columns.duplicated()][0]!r}."
        )
    named = {role: frame.columns[found[0]] for role, found in roles(list(frame.columns)).items()}
    dated = [name for name, column in frame.items() if _is_time(column)]
    when = named.get("time") if named.get("time") in dated or not dated else dated[0]
    if when is None:
        raise InputError("The table needs a time index, or a column of times such as `date`.")
    rows = pd.DataFrame({"time": _times(frame[when])})
    rows["site"] = frame[named["site"]].astype(str) if "site" in named else _UNNAMED_SITE
    if "variable" in named and "value" in named:
        rows["variable"] = frame[named["variable"]].astype(str)
        rows["unit"] = frame[named["unit"]].fillna("").astype(str) if "unit" in named else ""
        parts = [rows.assign(value=_numbers(frame[named["value"]]))]
    else:
        parts, kept = [], {when, *(name for role, name in named.items() if role != "value")}
        details = [name for name in frame if name in kept - {when, named.get("site")}]
        if details:
            notices.assumed(f"Skipped the columns of date parts or station details: {details}.")
        for name in (name for name in frame if name not in kept):
            if pd.to_numeric(frame[name], errors="coerce").notna().any() and name not in dated:
                variable, unit = name_and_unit(name)
                parts.append(rows.assign(variable=variable, unit=unit, value=_numbers(frame[name])))
    if not parts:
        raise InputError("The table has no column of numbers.")
    return pd.concat(parts).dropna(subset="value")


def _is_numeric(values: pd.Index | pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(values))


def _is_time(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("datetime64", "datetime", "date", "period")


def _times(column: pd.Series) -> pd.Series:
    """Times without a zone. Where the clock changes for the summer, they move to standard time."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    try:
        if _is_numeric(column):
            raise ValueError
        times = pd.to_datetime(column, format=None if _is_time(column) else "ISO8601")
    except ValueError:
        raise InputError(
            f"{column.name!r} must hold times, or text such as 2020-12-31. Convert it with "
            "pandas.to_datetime."
        ) from None
    if times.isna().any():
        raise InputError(f"{times.isna().sum()} rows have no time in {column.name!r}.")
    clock = times.dt.tz_localize(None)
    if times.dt.tz is None or (clock == clock.dt.normalize()).all():
        return clock
    universal = times.dt.tz_convert(None)
    return universal + (clock - universal).min()


def _numbers(column: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(column, errors="coerce").astype(float)
    if len(words := column[numbers.isna() & column.notna()]):
        raise InputError(f"{column.name!r} holds {words.iloc[0]!r}, which is not a number.")
    if numbers.abs().eq(math.inf).any():
        raise InputError(f"{column.name!r} holds an infinite value.")
    return numbers
