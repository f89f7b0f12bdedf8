"""Gridded rain in any unit and time step, turned into monthly totals in millimetres."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from afluente.data.errors import InputError

_DEPTHS = {"mm": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4}
_DAYS = {"s": 1 / 86400, "sec": 1 / 86400, "h": 1 / 24, "hr": 1 / 24, "hour": 1 / 24}
_DAYS |= {"d": 1.0, "day": 1.0}
_SPAN = "|".join([*_DAYS, "month"])
_UNIT = re.compile(rf"({'|'.join(_DEPTHS)})(?:(?:/|per)({_SPAN})|({_SPAN})-1)?")
_COMPLETE = 0.9  # share of a month's steps that must be present
_WETTEST = 25.0  # mm/day, as a mean over a whole grid and record
_DAY = np.timedelta64(1, "D")


def in_millimetres(grid: xr.DataArray, unit: str | None) -> xr.DataArray:
    """Depths in mm, or rates in mm/day. The attribute `per` says which: step, month or day."""
    stated = unit or str(grid.attrs.get("units", ""))
    parsed = _UNIT.fullmatch(re.sub(r"[\s*^.]", "", stated.lower()))
    if not parsed:
        raise InputError(f"{stated!r} is not a unit of rain. Set `unit`, such as mm or mm/day.")
    span = parsed[2] or parsed[3]
    name = str(grid.attrs.get("long_name", ""))
    if not unit and not span and re.search(r"\brate\b", name.lower()):
        raise InputError(
            f"{name!r} is a rate, but its unit is {stated!r}. Set `unit`, such as mm/day."
        )
    per = "day" if span in _DAYS else span or "step"
    scaled = grid * (_DEPTHS[parsed[1]] / _DAYS.get(span, 1))
    return scaled.drop_attrs().assign_attrs(per=per, months=grid.attrs.get("months", 1))


def monthly_totals(grid: xr.DataArray) -> xr.DataArray:
    """Totals from `in_millimetres`, by month or, for a forecast, by start and lead.

    A month that lacks up to a tenth of its days is scaled up from the rest; with fewer it is a gap.
    """
    per, months = grid.attrs["per"], grid.attrs["months"]
    if "lead" in grid.dims:
        if grid["lead"].dtype.kind == "m":
            grid = _between_month_ends(grid, per)
        first = _month(grid["start"])[:, None] + grid["lead"].to_numpy() - 1
        days = xr.DataArray(_days(first, months), dims=("start", "lead"))
    else:
        gaps = np.diff(grid["time"].to_numpy()) / _DAY
        if len(gaps) and (step := float(np.median(gaps))) < 28:
            grid, per = _mean_rate(grid, per, step), "day"
        first = _month(grid["time"])
        if len(np.unique(first)) < len(first):
            raise InputError("monthly and finer values are mixed. Give files of one time step.")
        grid = grid.assign_coords(time=first.astype("datetime64[ns]"))
        days = xr.DataArray(_days(first, months), dims="time")
    totals: xr.DataArray = grid * {"day": days, "month": months, "step": 1}[per]
    if totals.isnull().all():
        raise InputError("no month is complete.")
    if (mean := float((totals / days).mean())) > _WETTEST:
        raise InputError(f"the rain would average {mean:.0f} mm a day. Set `unit` to the true one.")
    if (least := float(totals.min())) < -1:
        raise InputError(f"a total is {least:g} mm. Declare the missing-value code in the file.")
    # Packing leaves totals a little below zero.
    return totals.clip(min=0).drop_attrs().assign_attrs(units="mm", months=months)


def _month(times: xr.DataArray) -> np.ndarray:
    return times.to_numpy().astype("datetime64[M]")


def _days(first: np.ndarray, months: int) -> np.ndarray:
    return np.asarray(((first + months).astype("datetime64[D]") - first) / _DAY)


def _mean_rate(grid: xr.DataArray, per: str, step: float) -> xr.DataArray:
    if per == "month" or step > 1:
        raise InputError("give monthly values, or amounts or rates for days or parts of a day.")
    by_month = grid.resample(time="MS")
    rate, count = by_month.mean() / (step if per == "step" else 1), by_month.count()
    return rate.where(count * step >= _COMPLETE * rate["time"].dt.days_in_month)


def _between_month_ends(grid: xr.DataArray, per: str) -> xr.DataArray:
    """Differences of rain accumulated since the start, as ECMWF archives it."""
    if per != "step":
        raise InputError("leads in hours or days must hold rain accumulated since the start.")
    runs = []
    for start in pd.DatetimeIndex(grid["start"]):
        ends = pd.date_range(start, periods=13, freq="MS")[1:] - start
        run = grid.sel(start=start).reindex(lead=ends).assign_coords(lead=np.arange(1, 13))
        runs.append(run - run.shift(lead=1, fill_value=0))
    return xr.concat(runs, "start").dropna("lead", how="all")
