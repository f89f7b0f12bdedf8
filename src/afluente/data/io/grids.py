"""Rain on a grid, from NetCDF or CPT files, whatever their conventions."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from afluente.data import rainfall
from afluente.data.arrays import floats
from afluente.data.errors import InputError
from afluente.data.io import cpt
from afluente.data.io.text import decode

Box = tuple[float, float, float, float]
"""West, east, south and north, with longitudes from -180 to 180."""

# Matched against a dimension's name, then its standard name, then its unit.
_AXES = {
    "lat": ["lat", "latitude", "y", "degrees_north", "degree_north"],
    "lon": ["lon", "longitude", "x", "degrees_east", "degree_east"],
    "time": ["time", "t", "valid_time", "date"],
    "start": ["start", "s", "forecast_reference_time", "indexing_time", "init"],
    "lead": ["lead", "l", "forecastmonth", "leadtime_month", "forecast_period", "step"],
    "member": ["member", "m", "number", "realization"],
}
_AXIS_OF = {name: axis for axis, names in _AXES.items() for name in names}
_NETCDF = (b"CDF", b"\x89HDF")


def is_grid(path: Path) -> bool:
    """Whether a file is NetCDF, GRIB or CPT, by its first bytes."""
    with path.open("rb") as file:
        head = file.read(2000)
    return head.startswith((*_NETCDF, b"GRIB")) or b"cpt:" in head.replace(b"\0", b"").lower()


def read_grid(
    *paths: str | Path, variable: str | None = None, unit: str | None = None, box: Box | None = None
) -> xr.DataArray:
    """Monthly rain in mm, by (time, lat, lon), or by (start, lead, lat, lon) for a forecast.

    Coordinates rise, longitudes run from -180 to 180, ensemble members are averaged, and lead 1
    is the month of the start. A CPT file's season is one total, filed under its first month.

    Args:
        paths: Files on one grid, such as one per year.
        variable: Needed where a file holds several.
        unit: Overrides the files' own, such as "mm/day", "m s-1", or "mm" for a step's total.
        box: Read only this part.

    Raises:
        InputError: Naming the file and the cause.
    """
    if not paths:
        raise InputError("No file was given to read.")
    parts = []
    for path in map(Path, paths):
        try:
            part = rainfall.in_millimetres(_read(path, variable, box), unit)
            parts.append(rainfall.monthly_totals(part) if "lead" in part.dims else part)
        except (ValueError, OSError) as error:
            raise InputError(f"{path}: {error}") from error
        same = part.dims == parts[0].dims and parts[-1].attrs == parts[0].attrs
        if not (same and all(part[axis].equals(parts[0][axis]) for axis in ("lat", "lon"))):
            raise InputError(f"{path}: its grid, kind or unit differs from that of {paths[0]}.")
    along = parts[0].dims[0]
    grid = xr.concat(parts, along, join="outer").sortby(along)
    try:
        if (times := grid.indexes[along]).has_duplicates:
            raise InputError(f"{times[times.duplicated()][0]:%Y-%m-%d} appears more than once.")
        grid = grid if "lead" in grid.dims else rainfall.monthly_totals(grid)
    except InputError as error:
        raise InputError(f"{paths[0]}{' and the rest' * (len(paths) > 1)}: {error}") from error
    return grid.transpose(along, ..., "lat", "lon").rename("rain")


def at_points(grid: xr.DataArray, latitude: ArrayLike, longitude: ArrayLike) -> xr.DataArray:
    """Bilinear values along a new dimension, `site`. They are NaN outside the grid."""
    lat, lon = (xr.DataArray(floats(values), dims="site") for values in (latitude, longitude))
    if np.isin(lat, grid["lat"]).all() and np.isin(lon, grid["lon"]).all():
        return grid.sel(lat=lat, lon=lon)  # interpolating would spread gaps to their neighbours
    return grid.interp(lat=lat, lon=lon)


def _read(path: Path, variable: str | None, box: Box | None) -> xr.DataArray:
    with path.open("rb") as file:
        head = file.read(4)
    if head == b"GRIB":
        raise InputError("GRIB is not read. Ask the provider for NetCDF.")
    if not head.startswith(_NETCDF):
        if not is_grid(path):
            raise InputError("it is neither NetCDF nor a CPT file.")
        return _tidy(cpt.parse(decode(path.read_bytes())), box)
    engine = "scipy" if head.startswith(b"CDF") else "h5netcdf"
    with xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False) as data:
        return _tidy(_named(_variable(data, variable)), box)


def _variable(data: xr.Dataset, name: str | None) -> xr.DataArray:
    fields = [str(key) for key, field in data.items() if {"lat", "lon"} <= set(_axes(field))]
    if not fields:
        raise InputError("no variable has both a latitude and a longitude dimension.")
    if name not in fields and (name or len(fields) > 1):
        raise InputError(f"name the variable to read, one of {', '.join(fields)}.")
    return data[name or fields[0]]


def _axes(field: xr.DataArray) -> dict[str, str]:
    """The file's name for each axis that it has. A lone start or lead may be a scalar."""
    found: dict[str, str] = {}
    scalars = [name for name in field.coords if not field[name].ndim]
    for name in [*(dim for dim in field.dims if dim in field.coords), *scalars]:
        hints = [name, *map(field[name].attrs.get, ("standard_name", "units"))]
        if axis := next(filter(None, (_AXIS_OF.get(str(hint).lower()) for hint in hints)), None):
            found.setdefault(axis, str(name))
    return found


def _named(field: xr.DataArray) -> xr.DataArray:
    """Our names for the dimensions, with times and leads decoded."""
    axes = _axes(field)
    if "lead" in axes and "time" in axes:  # cfgrib calls the start "time"
        axes.setdefault("start", axes.pop("time"))
    if "time" not in axes and not {"start", "lead"} <= set(axes):
        raise InputError(f"it needs a time, or a start and a lead, but has {field.dims}.")
    if "lead" not in axes:
        axes.pop("start", None)
    field = field.drop_vars([name for name in field.coords if name not in axes.values()])
    field = field.rename({name: axis for axis, name in axes.items() if name != axis})
    field = field.squeeze([dim for dim in field.dims if dim not in axes and field.sizes[dim] == 1])
    if extra := [dim for dim in field.dims if dim not in _AXES]:
        raise InputError(f"the dimension {extra[0]!r} is not understood. Select one of its values.")
    decoders = {"time": _times, "start": _times, "lead": _leads}
    decoded = {axis: decoders[axis](field[axis]) for axis in axes if axis in decoders}
    return field.expand_dims([a for a in axes if a not in field.dims]).assign_coords(decoded)


def _times(axis: xr.DataArray) -> np.ndarray:
    unit, _, since = str(axis.attrs.get("units", "")).partition(" since ")
    values = np.atleast_1d(axis.to_numpy())
    if unit == "months":  # IRI's Data Library, where 0.5 is the middle of the first month
        months = np.datetime64(pd.Timestamp(since), "M") + np.floor(values).astype(int)
        return np.asarray(months, dtype="datetime64[ns]")
    times = xr.decode_cf(xr.Dataset({"t": ("n", values, axis.attrs)}))["t"].to_numpy()
    if times.dtype.kind != "M":
        raise InputError("its times must be dates, such as days since 1900-01-01.")
    return times


def _leads(axis: xr.DataArray) -> np.ndarray:
    unit, values = str(axis.attrs.get("units", "")), np.atleast_1d(axis.to_numpy())
    if unit in ("days", "hours", "minutes", "seconds", "nanoseconds"):
        return np.asarray(pd.to_timedelta(values, unit=unit))
    if values.min() <= 0:
        raise InputError(
            "monthly leads must count from 1, or from 0.5, for the month of the start."
        )
    return np.asarray(np.ceil(values), dtype=int)


def _tidy(field: xr.DataArray, box: Box | None) -> xr.DataArray:
    lat, lon = floats(field["lat"]), (floats(field["lon"]) + 180) % 360 - 180
    if np.abs(lat).max() > 90:
        raise InputError("its coordinates are not degrees of latitude and longitude.")
    west, east, south, north = box or (-180, 180, -90, 90)
    inside = {"lat": (lat >= south) & (lat <= north), "lon": (lon >= west) & (lon <= east)}
    if not all(kept.any() for kept in inside.values()):
        raise InputError(f"no cell lies within {west:g} to {east:g}°E, {south:g} to {north:g}°N.")
    field = field.assign_coords(lat=lat.round(4), lon=lon.round(4)).isel(inside).load()
    if "member" in field.dims:
        field = field.mean("member", keep_attrs=True)
    if "start" in field.dims and (field["start"].dt.day != 1).any():
        raise InputError("every forecast must start on the first day of a month.")
    order = ("start", "lead") if "lead" in field.dims else ("time",)
    return field.drop_duplicates("lon").sortby(["lat", "lon"]).transpose(*order, "lat", "lon")
