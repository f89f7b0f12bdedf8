"""Forecasts that a person would distrust come out right, or with a warning that names the cause."""

import re

import numpy as np
import pandas as pd
import pytest

from afluente import InputError, Kind, Record, forecast
from afluente.forecasting.trends import check_trend


def timed(values, name, step="D", start="2010-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq=step), float, name)


def wander(count, memory=0.95, seed=0):
    """A first-order autoregression with a standard deviation of about one."""
    noise = pd.Series(np.random.default_rng(seed).normal(size=count + 100))
    values = noise.ewm(alpha=1 - memory).mean().to_numpy()[100:]
    return values / values.std()


def repeat_last(series, horizon=2, **options):
    return forecast(series, horizon, model="persistence", **options)


def assert_nested(table):
    ordered = table[["lower_95", "lower_80", "forecast", "upper_80", "upper_95"]].to_numpy()
    assert (np.diff(ordered) >= 0).all()


@pytest.mark.parametrize(("name", "step"), [("level", "D"), ("vazão", "h"), ("nivel", "MS")])
@pytest.mark.parametrize("wrong", [0, 12.5, 50, 5000])
def test_a_wild_last_value_is_left_out_and_the_forecast_still_follows_it(caplog, name, step, wrong):
    clean = timed(5 + 0.2 * wander(200), name, step)
    spoiled = clean.copy()
    spoiled.iloc[-1] = wrong
    ahead = repeat_last(spoiled)
    assert list(ahead["time"]) == list(repeat_last(clean)["time"])
    assert list(ahead["forecast"]) == [clean.iloc[-2]] * 2
    assert f"the last value, {wrong:g} on {clean.index[-1]:%Y-%m-%d}" in caplog.text
    pd.testing.assert_frame_equal(repeat_last(Record("series", spoiled)), ahead)
    assert list(repeat_last(spoiled, screen=False)["forecast"]) == [wrong] * 2
    with pytest.raises(InputError, match="Strict mode"):
        repeat_last(spoiled, strict=True)


def test_a_last_zero_is_an_error_unless_the_series_came_down_to_it():
    storms = np.random.default_rng(0).gamma(0.05, 400, 500)
    flow = timed(20 + pd.Series(storms).ewm(alpha=0.4).mean().to_numpy(), "flow")
    drying = pd.concat([flow, timed(30 * 0.8 ** np.arange(30), "flow", start="2011-05-16")])
    for series, expected in (flow, flow.iloc[-2]), (drying, 0):
        series.iloc[-1] = 0
        assert repeat_last(series)["forecast"][0] == expected


def test_a_spike_just_before_the_end_does_not_bend_the_default(caplog):
    clean = timed(5 + 0.2 * wander(400), "stage")
    spoiled = clean.copy()
    spoiled.iloc[-2] = 7.5
    np.testing.assert_allclose(
        forecast(spoiled, 3)["forecast"], forecast(clean, 3)["forecast"], atol=0.05
    )
    assert "7.5 on 2011-02-03" in caplog.text


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_shift_in_the_last_values_is_named_and_kept(caplog, count):
    series = timed(5 + 0.2 * wander(400), "stage")
    series.iloc[-count:] += 3
    assert repeat_last(series)["forecast"][0] == series.iloc[-1]
    assert f"on {series.index[-count]:%Y-%m-%d}" in caplog.text


def test_a_flood_like_earlier_ones_is_neither_dropped_nor_doubted(caplog):
    storms = np.random.default_rng(0).gamma(0.05, 400, 1500)
    storms[-1] = 1.1 * storms.max()
    flow = timed(2 + pd.Series(storms).ewm(alpha=0.4).mean().to_numpy(), "flow")
    assert repeat_last(flow, strict=True)["forecast"][0] == flow.iloc[-1]
    assert "Check" not in caplog.text


def test_an_outlier_does_not_enter_a_monthly_mean(caplog):
    series = timed(5 + 0.2 * wander(365), "level")
    expected = series["2010-12"].drop(pd.Timestamp("2010-12-05")).mean()
    series["2010-12-05"] *= 100
    assert repeat_last(series, every="month")["forecast"][0] == pytest.approx(expected)
    assert "on 2010-12-05" in caplog.text


@pytest.mark.parametrize(
    ("name", "factor"),
    [
        ("flow", 1e-3),
        ("caudal", 1e3),
        ("cota", 0.01),
        ("head", 100),
    ],
)
@pytest.mark.parametrize("count", [3, 12, 150])
def test_a_change_of_unit_is_undone(caplog, name, factor, count):
    clean = timed(800 * np.exp(0.3 * wander(600)), name)
    changed = clean.copy()
    changed.iloc[-count:] *= factor
    ahead = repeat_last(changed)
    assert (ahead["variable"][0], ahead["forecast"][0]) == (name, pytest.approx(clean.iloc[-1]))
    assert f"change its unit: {count} values from {clean.index[-count]:%Y-%m-%d}" in caplog.text


@pytest.mark.parametrize("factor", [10, 0.1, 3.28, 35.31, 1 / 25.4])
@pytest.mark.parametrize("count", [2, 12, 150])
def test_a_shift_that_may_be_real_is_only_named(caplog, factor, count):
    series = timed(800 * np.exp(0.3 * wander(600)), "level")
    series.iloc[-count:] *= factor
    assert repeat_last(series)["forecast"][0] == series.iloc[-1]
    assert f"{series.index[-count]:%Y-%m-%d}" in caplog.text
    assert "whether the unit changed" in caplog.text


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_another_unit_is_named_in_a_flow_that_turns_negative(caplog, factor):
    tidal = timed(50 + 300 * wander(600, 0.5), "tidal flow")
    tidal.iloc[-15:] *= factor
    repeat_last(tidal)
    assert "whether the unit changed" in caplog.text


@pytest.mark.parametrize("form", [list, lambda pair: Record("a", pair[0], pair[1].to_frame())])
def test_an_input_is_screened_too(form):
    upstream = timed(800 * np.exp(0.3 * wander(400)), "upstream flow")
    flow = (upstream.shift(1).bfill() * (1 + 0.01 * wander(400, 0.1, 1))).rename("flow")
    expected = upstream.iloc[-1]
    upstream.iloc[-5:] /= 1000
    ahead = forecast(form([flow, upstream]), 1, target="flow", inputs="upstream flow")
    assert ahead["forecast"][0] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("factor", [25.4, 1 / 25.4, 100])
def test_rain_in_another_unit_is_named(caplog, factor):
    rng = np.random.default_rng(0)
    rain = timed((rng.gamma(0.8, 10, 900) * (rng.random(900) < 0.4)).round(1), "rain")
    rain.iloc[-40:] *= factor
    repeat_last(rain)
    assert "whether the unit changed" in caplog.text


@pytest.mark.parametrize(
    ("place", "date", "start", "remark"),
    [
        (-1, "2020-04-10", "2010-04-10", "wrongly dated"),
        (0, "2000-01-01", "2010-04-11", "wrongly dated"),
        (-1, "2011-04-10", "2011-04-11", "Check those dates"),
    ],
)
@pytest.mark.parametrize("form", [lambda series: series, lambda series: Record("a", series)])
def test_a_date_far_from_all_others_is_named(caplog, place, date, start, remark, form):
    series = timed(5 + 0.2 * wander(100), "level")
    ahead = repeat_last(form(series.rename({series.index[place]: pd.Timestamp(date)})))
    assert ahead["time"][0] == pd.Timestamp(start)
    assert date in caplog.text
    assert remark in caplog.text


@pytest.mark.parametrize(
    ("step", "count", "horizon", "end", "season", "start"),
    [
        ("MS", 120, 12, 0.3, 0, 0),
        ("MS", 144, 12, 1.0, 0.6, 0),
        ("MS", 40, 12, 0.3, 0, 0),
        ("MS", 144, 12, 0.3, 0, 0.75),
        ("MS", 144, 12, 100, 0, 0.75),
        ("7D", 300, 52, 0.4, 0, 0),
        ("D", 500, 200, 0.1, 0, 0),
    ],
)
def test_a_steady_drawdown_goes_on(caplog, step, count, horizon, end, season, start):
    times = pd.date_range("2005", periods=count + horizon, freq=step)
    years = (times - times[count - 1]).days.to_numpy() / 365.25
    truth = (
        end
        - 1.2 * np.maximum(years, years[int(start * count)])
        + season * np.sin(2 * np.pi * years)
    )
    head = timed(truth[:count] + 0.02 * wander(count, 0.3), "head", step, times[0])
    ahead = forecast(head, horizon)
    assert_nested(ahead)
    np.testing.assert_allclose(ahead["forecast"], truth[count:], atol=0.35)
    assert "does not carry on" not in caplog.text


def test_a_forecast_that_goes_flat_on_a_steady_trend_is_named(caplog):
    head = Record("well", timed(50 - 0.1 * np.arange(100) + 0.01 * wander(100), "head", "MS"))
    check_trend(pd.DataFrame({"lead": [12], "forecast": [40.1], "lower_80": [39.0]}), head)
    assert re.search(r"steady trend of -0\.\d+ per month.*will be near 38\.[89]", caplog.text)


def test_a_fall_of_only_the_last_year_is_not_stopped_at_zero_in_silence(caplog):
    values = np.minimum(np.linspace(14.6, 0.3, 144), 1.7) + 0.02 * wander(144, 0.3)
    assert forecast(timed(values, "head", "MS"), 12)["lower_80"].iloc[-1] < 0
    assert "nothing in the record marks zero as its floor" in caplog.text


def test_the_blend_itself_follows_a_drawdown_below_zero():
    head = timed(np.linspace(14.6, 0.3, 144) + 0.02 * wander(144, 0.3), "head", "MS")
    assert forecast(head, 12, model="blend")["forecast"].iloc[-1] == pytest.approx(-0.9, abs=0.25)


@pytest.mark.parametrize(("name", "kind"), [("volume", None), ("flow", None), ("x", Kind(floor=0))])
def test_a_falling_volume_or_flow_stops_at_zero(name, kind):
    ahead = forecast(timed(np.linspace(60, 2, 100) + 0.1 * wander(100), name, "MS"), 12, kind=kind)
    assert ahead["lower_95"].min() == 0
    assert ahead["forecast"].iloc[-1] < 1


def seasonal_river(step, years, end):
    times = pd.date_range(f"{2020 - years}-01-01", f"2020-{end}", freq=step)
    season = np.maximum(np.sin(2 * np.pi * (times.dayofyear.to_numpy() + 20) / 365), 0)
    return pd.Series(80 * season * np.exp(0.3 * wander(len(times), 0.7)), times).round(2)


@pytest.mark.parametrize(
    ("name", "step", "years", "end", "dry"),
    [
        ("vazão", "MS", 20, "07-01", slice(0, 5)),
        ("débit", "MS", 5, "05-01", slice(1, 7)),
        ("station 7", "MS", 12, "07-01", slice(0, 5)),
        ("chuva", "MS", 15, "06-01", slice(0, 6)),
        ("caudal", "7D", 6, "07-01", slice(0, 8)),
        ("flow", "D", 4, "07-01", slice(0, 8)),
    ],
)
def test_a_season_that_is_always_dry_is_forecast_dry(name, step, years, end, dry):
    ahead = forecast(seasonal_river(step, years, end).rename(name), 8)
    assert_nested(ahead)
    assert ahead["upper_80"].iloc[dry].max() < 0.5
    assert step != "MS" or ahead["forecast"].iloc[-1] > 20


def test_a_river_that_runs_in_its_dry_season_is_not_stopped_at_once():
    flow = seasonal_river("D", 4, "07-15").rename("flow")
    flow.iloc[-20:] = np.linspace(1, 30, 20)
    assert forecast(flow, 2)["forecast"][0] > 15


@pytest.mark.parametrize(
    ("name", "top"), [("volume útil (%)", 100), ("storage (hm3)", 57.3), ("cota (m)", 768)]
)
@pytest.mark.parametrize("model", [None, "linear"])
def test_a_full_reservoir_is_not_forecast_above_its_top(name, top, model):
    wave = 0.9 + 0.2 * np.sin(2 * np.pi * np.arange(157) / 52) + 0.02 * wander(157)
    ahead = forecast(timed(top * np.minimum(wave, 1), name, "7D"), 15, model=model)
    assert_nested(ahead)
    assert ahead["upper_95"].max() == top
    assert ahead["forecast"].max() > 0.97 * top


@pytest.mark.parametrize(
    "name", ["vazão incremental (m³/s)", "tidal flow", "precio", "preço", "prec"]
)
@pytest.mark.parametrize("model", [None, "climatology"])
def test_real_negatives_are_forecast_with_an_interval(name, model):
    wave = 30 + 70 * np.sin(2 * np.pi * np.arange(131) / 12)
    ahead = forecast(timed(wave[:128] + 4 * wander(128, 0.2), name, "MS"), 3, model=model)
    np.testing.assert_allclose(ahead["forecast"], wave[128:], atol=10)
    assert (ahead["upper_80"] - ahead["lower_80"]).between(4, 30).all()
