import numpy as np
import pandas as pd
import pytest
import xarray as xr

from afluente.data import InputError, read_grid
from afluente.data.io.grids import at_points
from afluente.data.regions import locate, read_regions

LAT, LON = np.array([-12.0, -11.0]), np.array([-50.0, -49.0, -48.0])
RATE = np.array([[1.0, 2, 3], [4, 5, 6]])  # mm/day
MONTHS = pd.date_range("2000-01", periods=3, freq="MS")
DAYS = np.array([31, 29, 31])[:, None, None]
CPT = """xmlns:cpt=http://iri.columbia.edu/CPT/v10/
cpt:nfields=1
cpt:field=prec, cpt:S=1999-11-01T00:00, cpt:T=1999-12/2000-02, cpt:nrow=2, cpt:ncol=2, \
cpt:row=Y, cpt:col=X, cpt:units=mm/day, cpt:missing=-999
\t310.0\t311.0
-11.0\t1.5\t-999.0
-12.0\t3.0\t4.0
cpt:S=2000-11-01T00:00, cpt:T=2000-12/2001-02
\t310.0\t311.0
-11.0\t5.0\t6.0
-12.0\t7.0\t8.0
"""


def field(times=MONTHS, unit="mm/day", factor=1.0):
    values = RATE * factor * np.ones((len(times), 1, 1))
    return xr.DataArray(values, {"time": times, "lat": LAT, "lon": LON}, attrs={"units": unit})


@pytest.fixture
def save(tmp_path):
    def saved(content, name="rain.nc", **options):
        if isinstance(content, str):
            (tmp_path / name).write_text(content, **options)
        else:
            content.rename("precip").to_netcdf(tmp_path / name, **options)
        return tmp_path / name

    return saved


@pytest.mark.parametrize(
    "grid",
    [
        field(),
        field(unit="kg m-2 s-1", factor=1 / 86400),
        field(unit="m s**-1", factor=1e-3 / 86400),
        field(unit="mm/month", factor=DAYS),
        field(MONTHS + pd.Timedelta(days=14), "cm", DAYS / 10),
        field(pd.date_range("2000-01-01", "2000-04-05"), "mm"),
        field(pd.date_range("2000-01-01", "2000-03-31 18:00", freq="6h"), "mm", 0.25),
        field().assign_coords(lon=LON + 360).isel(lat=[1, 0]).transpose("lon", "time", "lat"),
        field().rename(lat="latitude", lon="longitude", time="valid_time").expand_dims(level=[0]),
        field().assign_coords(lat=("lat", LAT, {"units": "degrees_north"})).rename(lat="row"),
        field()
        .rename(lat="Y", lon="X", time="T")
        .assign_coords(T=("T", [480.5, 481.5, 482.5], {"units": "months since 1960-01-01"})),
    ],
)
def test_every_convention_gives_the_same_totals(save, grid):
    rain = read_grid(save(grid)).dropna("time")
    expected = field(factor=DAYS)
    xr.testing.assert_allclose(rain, expected)


def test_daily_files_join_and_a_month_may_lack_a_tenth_of_its_days(save):
    daily = field(pd.date_range("2000-01-01", "2000-03-31"), "mm")
    daily[:2, 0, 0] = daily[:9, 0, 1] = np.nan
    files = save(daily[45:], "b.nc", engine="scipy"), save(daily[:45], "a.nc")
    rain = read_grid(*files, box=(-51, -48.5, -20, 0))
    np.testing.assert_allclose(rain[:, 0], [[31, np.nan], [29, 58], [31, 62]])
    with pytest.raises(InputError, match="more than once"):
        read_grid(*files, files[0])


def test_seas5_accumulations_become_totals_by_lead(save):
    days = np.arange(1, 216)
    run = field(days, "m", days[:, None, None] / 1000).rename(time="forecast_period")
    run["forecast_period"] = ("forecast_period", 24 * days, {"units": "hours"})
    members = xr.concat([0.5 * run, 1.5 * run, np.nan * run], pd.Index(range(3), name="number"))
    starts = pd.to_datetime(["2000-02-01", "2000-07-01"])
    grid = members.assign_attrs(units="m").expand_dims(forecast_reference_time=starts)
    rain = read_grid(save(grid))
    lengths = [[29, 31, 30, 31, 30, 31, 31], [31, 31, 30, 31, 30, 31, 31]]
    np.testing.assert_allclose(rain, np.multiply.outer(lengths, RATE))
    one = grid.isel(forecast_reference_time=0).rename(forecast_reference_time="time")
    xr.testing.assert_allclose(read_grid(save(one.rename(forecast_period="step"))), rain[:1])


def test_seas5_monthly_rates_become_totals_by_lead(save):
    run = field([1, 2, 3], "m s**-1", 1e-3 / 86400).rename(time="forecastMonth")
    rain = read_grid(save(run.expand_dims(number=[0], forecast_reference_time=MONTHS[:1])))
    np.testing.assert_allclose(rain[0], RATE * DAYS)


def test_bilinear_values_are_exact_on_a_plane_and_absent_outside():
    values = at_points(field(), [-11.5, -11.75, 0], [-49.5, -48.25, -49])[0]
    np.testing.assert_allclose(values, [3, 3.5, np.nan])


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_cpt_seasons_keep_their_start_lead_and_gaps(save, encoding, newline):
    rain = read_grid(save(CPT, "a.tsv", encoding=encoding, newline=newline))
    assert (list(rain["lead"]), list(rain["lon"]), rain.attrs["months"]) == ([2], [-50, -49], 3)
    expected = [91 * np.array([[3, 4], [1.5, np.nan]]), 90 * np.array([[7, 8], [5, 6]])]
    np.testing.assert_allclose(rain[:, 0], expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (field(unit="K"), "not a unit of rain"),
        (field(factor=30), "would average"),
        (field(factor=-999), "missing-value code"),
        (field().expand_dims(level=[1, 2]), "'level' is not understood"),
        (field().assign_coords(time=[1, 2, 3]), "must be dates"),
        (field().rename(lat="row"), "latitude"),
        ("GRIB", "NetCDF"),
        ("CDF\x01 cut short", "rain.nc"),
        ("time,rain", "neither"),
        (CPT.replace("7.0", "7,0"), "line 10: '7,0'"),
        (CPT.replace("\t8.0", ""), "line 10: expected 3"),
        (CPT.replace("-12.0\t7.0\t8.0", ""), "line 7: cpt:nrow is 2"),
        (CPT.replace("T=2000-12/2001-02", "T=2000-13"), "line 7: cpt:T"),
        (CPT.replace("cpt:S=2000", "cpt:field=t2m, cpt:S=2000"), "one field per file"),
    ],
)
def test_what_cannot_be_read_is_explained(save, content, message):
    with pytest.raises(InputError, match=message):
        read_grid(save(content))


def test_gpcp_is_refused_until_its_unit_is_corrected(mirror):
    path = mirror / "climate-gpcp-brazil/GPCP.nc"
    with pytest.raises(InputError, match="is a rate"):
        read_grid(path)
    rain = read_grid(path, unit="mm/day")
    assert float((rain / rain["time"].dt.days_in_month).mean()) == pytest.approx(3.98, abs=0.005)


def test_half_degree_cells_fall_into_regions_as_the_thesis_counts_them(mirror):
    outlines = read_regions(next(mirror.glob("map-natural-earth/*states*")))
    lat, lon = np.mgrid[-34.75:6:0.5, -74.75:-34:0.5]
    counts = pd.Series(locate(outlines, lat.ravel(), lon.ravel())).value_counts()
    printed = {"N": 1259, "NE": 512, "CO": 542, "SE": 320, "S": 207}
    np.testing.assert_allclose(counts[list(printed)], list(printed.values()), rtol=0.01)
