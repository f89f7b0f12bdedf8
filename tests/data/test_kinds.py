import pickle

import numpy as np
import pandas as pd
import pytest

from afluente.data import InputError, Kind, Record, aggregate
from afluente.data.kinds import infer_kind
from afluente.data.running_totals import increments


def timed(values, step="D", name="x", start="2020-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), float, name)


def rain(count=1000, wet=0.3, seed=0):
    """Showers that come in spells, to a tenth of a millimetre."""
    rng = np.random.default_rng(seed)
    spells = pd.Series(rng.normal(size=count)).ewm(alpha=0.5).mean()
    return ((spells > spells.quantile(1 - wet)) * (rng.gamma(0.7, 8, count) + 0.1)).round(1).values


def smooth(count=1000, level=100):
    return (level * (1 + 0.3 * np.sin(np.arange(count) / 40))).round(2) + rain(count) / 100


@pytest.mark.parametrize(
    "name",
    [
        *("rain", "Rainfall", "chuva", "Precipitação", "precipitación", "lluvia", "pluie", "prec"),
        *("précipitations", "PRCP", "ppt", "P", "pp", "RR", "RD", "RH", "Rain_mm_Tot", "value"),
        *("rain 15 min", "chuva_10min", "PRECTOTCORR", "mean_precipitation", "Niederschlag"),
        *("altura de chuva", "hauteur de pluie", "dailyrainin", "chuva 24h", "chuva acumulada"),
    ],
)
def test_rain_is_summed_under_any_name(name):
    assert infer_kind(timed(rain(), name=name)) == Kind("sum", floor=0)


@pytest.mark.parametrize(
    ("name", "unit", "statistic"),
    [
        *((name, "", "mean") for name in ("preço", "precio", "prix", "prec", "P", "pp", "PR")),
        *((name, "", "mean") for name in ("drainage", "terrain", "Rainy River", "pressão", "RH")),
        ("precipitable water", "mm", "mean"),
        ("rain gauge battery", "V", "mean"),
        ("nível Rio Chuva", "", "mean"),
        ("level 15 min", "mm", "mean"),
        ("soil moisture", "mm", "mean"),
        ("net_evaporation", "m³/s", "mean"),
        ("energia armazenada", "MWh", "mean"),
        *((name, "mm", "sum") for name in ("ET", "ETo", "pet", "evaporação", "ETP")),
        ("radiation", "kJ/m²", "sum"),
        ("radiation", "W/m²", "mean"),
        ("volume bombeado", "m³", "sum"),
        *((name, "", "maximum") for name in ("temperature_max", "Tmax", "T2M_MAX", "wind_gust")),
        *((name, "", "maximum") for name in ("temperatura máxima", "rajada", "TX", "AirTC_Max")),
        *((name, "", "minimum") for name in ("temperature_min", "TMIN", "vazão mínima", "tn")),
    ],
)
def test_a_smooth_series_goes_by_its_name_and_unit(name, unit, statistic):
    assert infer_kind(timed(smooth(), name=name), unit).statistic == statistic


@pytest.mark.parametrize(
    ("name", "unit", "step", "statistic"),
    [
        ("rain", "mm/day", "D", "sum"),
        ("rain", "mm/day", "MS", "mean"),
        ("rain", "mm/h", "h", "sum"),
        ("rain", "mm/h", "10min", "mean"),
        ("rain 24h", "mm", "h", "mean"),
        ("precip_30d", "mm", "D", "mean"),
        ("RainRate", "", "5min", "mean"),
    ],
)
def test_a_rate_adds_up_only_at_its_own_interval(name, unit, step, statistic):
    assert infer_kind(timed(rain(), step, name), unit).statistic == statistic


def test_a_total_over_a_moving_day_is_not_summed_again():
    hourly = timed(rain(3000, 0.04), "h", "rain").rolling(24, min_periods=1).sum().round(1)
    assert infer_kind(hourly, "mm").statistic == "mean"


def test_a_nameless_river_that_dries_up_is_not_taken_for_rain():
    flow = pd.Series(rain(3000, 0.06)).ewm(alpha=0.5).mean().round(2)
    assert (flow == 0).mean() > 0.3
    assert infer_kind(timed(flow.values, name="value")).statistic == "mean"


def test_a_rising_level_with_a_dropout_is_not_a_counter():
    level = timed((20 + np.arange(400) / 300).round(2), name="PZ-7")
    level.iloc[-1] = 0
    assert infer_kind(level).statistic == "mean"


def test_the_user_outranks_the_format_which_outranks_the_name():
    series = timed(rain(), name="rain")
    assert infer_kind(series, by_format="maximum").statistic == "maximum"
    assert infer_kind(series, stated="min", by_format="maximum").statistic == "minimum"
    with pytest.raises(InputError, match=r"no kind 'median'.*running total"):
        infer_kind(series, stated="median")


@pytest.mark.parametrize(
    ("name", "unit", "values", "bounds"),
    [
        ("caudal", "", smooth(), (0, None)),
        ("débit", "l/s", smooth(), (0, None)),
        ("vazão incremental", "m³/s", smooth() - 80, (None, None)),
        ("head", "m", smooth(), (None, None)),
        ("volume", "%", np.minimum(smooth(level=85), 100), (0, 100)),
        ("volume", "%", smooth(level=60), (0, None)),
        ("share of normal", "%", smooth(level=82), (0, None)),
        ("cota", "m", np.minimum(smooth(), 120), (None, 120)),
        ("price", "", np.maximum(smooth(), 80), (80, None)),
        ("level", "m", np.minimum(np.arange(100), 90), (None, None)),
    ],
)
def test_a_bound_is_set_only_where_the_record_shows_one(name, unit, values, bounds):
    kind = infer_kind(timed(values, name=name), unit)
    assert (kind.floor, kind.ceiling) == bounds


@pytest.mark.parametrize("name", ["rain", "chuva acumulada", "lluvia hoy", "cumul", "x (mm)"])
@pytest.mark.parametrize(
    ("step", "period"),
    [
        ("h", lambda t: t.floor("D")),
        ("3h", lambda t: t.floor("D")),
        ("10min", lambda t: (t - pd.Timedelta("9h")).floor("D")),
        ("30min", lambda t: t.ceil("D")),
        ("D", lambda t: t.to_period("M")),
        ("D", lambda t: t.to_period("Y-SEP")),
        ("h", lambda t: np.zeros(len(t))),
    ],
)
def test_a_running_total_gives_back_its_amounts_however_it_is_reset(name, step, period):
    amounts = timed(np.append(0, rain(2000, 0.15)), step, name)
    total = amounts.groupby(period(amounts.index)).cumsum().round(1)
    assert infer_kind(total).statistic == "running total"
    np.testing.assert_allclose(increments(total).amounts, amounts, atol=1e-6)


def test_a_counter_that_drops_out_or_is_emptied_adds_no_rain():
    amounts = timed(np.append(0, rain(2000, 0.1)), "h", "rain")
    amounts.iloc[[700, 1500]] = 0
    total = amounts.cumsum()
    total.iloc[1500:] -= total.iloc[1500] / 3
    total.iloc[700] = 0
    assert infer_kind(total).statistic == "running total"
    assert increments(total).amounts.sum() == pytest.approx(amounts.sum())


def test_a_kind_travels_with_the_record():
    wet, warm = timed(rain(91), name="x"), timed(smooth(91), name="y")
    record = Record(
        "a", warm, wet.to_frame(), kinds={"x": "sum", "y": Kind("maximum", ceiling=200)}
    )
    for moved in (record.until("2020-03-01").replace(site="b"), aggregate(record, "MS", "kind")):
        assert (moved.kind, moved.kind_of("x").summed) == (Kind("maximum", ceiling=200), True)
    months = aggregate(record, "MS", "kind")
    np.testing.assert_allclose(months.values, warm.resample("MS").max())
    np.testing.assert_allclose(months.inputs["x"], wet.resample("MS").sum())
    np.testing.assert_allclose(aggregate(record, "MS").inputs["x"], wet.resample("MS").mean())


def test_a_record_without_kinds_infers_them():
    record = Record("a", timed(rain(), name="chuva"))
    del record.kinds  # as in one that the first release pickled
    assert pickle.loads(pickle.dumps(record)).replace(site="b").kind == Kind("sum", floor=0)
