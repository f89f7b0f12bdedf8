"""Readings off a perfect grid give what a clean file would, and say what was done."""

import numpy as np
import pandas as pd
import pytest

from afluente.data import InputError, Record, records


def table(**variables):
    parts = [
        pd.DataFrame(
            {"site": "a", "variable": name, "time": s.index, "value": s.values, "unit": ""}
        )
        for name, s in variables.items()
    ]
    return pd.concat(parts, ignore_index=True)


def record(every=None, day_start=None, strict=False, **variables):
    target, *inputs = variables
    options = {"every": every, "day_start": day_start, "strict": strict}
    return records(table(**variables), target, inputs, **options)[0]


def level(times):
    days = (times - pd.Timestamp("2020-01-01")) / pd.Timedelta("1D")
    return pd.Series(10 + np.sin(days.to_numpy() / 30), times)


def rain(times, seed=0):
    rng = np.random.default_rng(seed)
    return pd.Series(
        (rng.gamma(0.7, 8, len(times)) * (rng.random(len(times)) < 0.3)).round(1), times
    )


def grid(step, count, start="2020-01-01"):
    return pd.date_range(start, periods=count, freq=step)


def moved(series, seconds):
    return series.set_axis(series.index + pd.to_timedelta(seconds, unit="s"))


def assert_same(found, expected, **tolerance):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected, **({"atol": 1e-9} | tolerance))


@pytest.mark.parametrize("step", ["5min", "15min", "h", "3h", "8h", "D", "7D"])
@pytest.mark.parametrize("start", ["2020-01-01", "2020-01-01 09:00"])
@pytest.mark.parametrize(("place", "late"), [(0, -1), (100, 61), (100, -61), (-1, 61), (-1, -60)])
@pytest.mark.parametrize("make", [level, rain])
def test_one_stray_stamp_changes_nothing(caplog, step, start, place, late, make):
    clean, shift = make(grid(step, 200, start)), np.zeros(200)
    shift[place] = late
    assert_same(record(x=moved(clean, shift)).target, clean)
    assert "1 of 200 times off its schedule" in caplog.text


@pytest.mark.parametrize(("step", "jitter"), [("10min", 20), ("h", 3), ("h", 200), ("D", 600)])
@pytest.mark.parametrize("make", [level, rain])
def test_a_clock_that_wanders_changes_nothing(step, jitter, make):
    clean, rng = make(grid(step, 24 * 6 * 10)), np.random.default_rng(1)
    shaky = moved(clean, rng.integers(-jitter, jitter, len(clean)))
    assert_same(record(x=shaky).target, clean)
    assert_same(record("day", x=shaky).target, record("day", x=clean).target)


def test_each_hour_stamped_at_its_end_and_the_last_at_23_59():
    clean = level(grid("h", 240, "2020-01-01 01:00"))
    stamped = moved(clean, -60 * (clean.index.hour == 0))
    assert_same(record(x=stamped).target, clean)
    assert_same(record("day", strict=True, x=stamped).target, stamped.resample("D").mean())


def test_directions_are_averaged_round_the_compass():
    wind = pd.Series(np.tile([350.0, 30.0], 48), grid("h", 96))
    np.testing.assert_allclose(record("day", wind_direction=wind).values, 10)


def test_a_logger_that_writes_more_in_a_flood_gives_it_no_more_weight():
    rng = np.random.default_rng(0)
    minutes = np.concatenate([rng.uniform(0, 14_400, 300), rng.uniform(7200, 7560, 300)])
    times = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.unique((60 * minutes).round()), "s")
    stage = pd.Series(1 + 4 * ((times.day == 6) & (times.hour < 6)), times)
    assert record("day", stage=stage).target["2020-01-06"] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("days", "step"),
    [((10, 21), "MS"), ((8, 28), "MS"), ((24, 38), "MS"), ((6, 9), "7D"), ((75, 105), "QS")],
)
@pytest.mark.parametrize("clock", [0, 1])
def test_a_well_read_by_hand_gets_the_step_of_its_visits(caplog, days, step, clock, seed):
    rng = np.random.default_rng(seed)
    hours = 24 * rng.integers(*days, 150).cumsum() + clock * rng.integers(7, 17, 150)
    well = level(pd.Timestamp("1980-01-01") + pd.to_timedelta(hours, unit="h"))
    found = record(depth=well)
    assert found.step == step
    assert found.target.isna().mean() < 0.15
    assert "--every chooses another" in caplog.text
    months = record("month", depth=well).target.dropna()
    assert len(months) >= well.resample("MS").mean().count() - 2
    assert_same(months, well.resample("MS").mean()[months.index])


def test_visits_on_working_days_are_not_a_series_of_working_days():
    times = grid("B", 1500)[np.random.default_rng(0).integers(8, 14, 100).cumsum()]
    assert record(depth=level(times)).step == "MS"


@pytest.mark.parametrize(
    ("first", "second", "step"),
    [("15min", "h", "h"), ("10min", "15min", "15min"), ("h", "D", "D"), ("5min", "30min", "30min")],
)
def test_a_logger_that_slows_down_takes_its_new_interval(caplog, first, second, step):
    early = pd.date_range("2020-01-01", "2020-02-01", freq=first, inclusive="left")
    times = early.append(pd.date_range("2020-02-01", "2020-03-01", freq=second, inclusive="left"))
    found = record(level=level(times))
    assert (found.step, found.target.isna().sum()) == (step, 0)
    assert "then every" in caplog.text
    assert_same(record("day", level=level(times)).target, level(times).resample("D").mean())
    assert_same(record("day", rain=rain(times)).target, rain(times).resample("D").sum())


def test_amounts_from_a_logger_that_speeds_up_keep_the_longer_interval():
    times = grid("h", 240).append(grid("15min", 1920, "2020-01-11"))
    assert_same(record(rain=rain(times)).target, rain(times).resample("h").sum())
    assert record(level=level(times)).step == "15min"


def test_a_day_weighs_each_reading_by_its_interval():
    times = grid("15min", 96 * 3 + 48).append(grid("h", 12 + 72, "2020-01-04 12:00"))
    steps = pd.Series(np.where(times < "2020-01-04 12:00", 1.0, 3.0), times)
    assert record("day", level=steps).target["2020-01-04"] == pytest.approx(2)


@pytest.mark.parametrize("name", ["rain", "chuva", "tips", "value"])
@pytest.mark.parametrize(("tip", "resolution"), [(0.2, "s"), (0.254, "min"), (1, "s")])
@pytest.mark.parametrize("counted", [False, True])
def test_a_row_for_each_tip_adds_up_to_days_and_dry_days_are_zero(
    caplog, name, tip, resolution, counted
):
    rng = np.random.default_rng(0)
    storms = np.repeat(rng.uniform(0, 100 * 86_400, 40), 30) + rng.exponential(4000, 1200)
    times = (pd.Timestamp("2020-01-01") + pd.to_timedelta(storms, unit="s")).floor(resolution)
    tips = pd.Series(tip, times).groupby(level=0).sum()
    found = record("day", **{"rain" if counted else name: tips.cumsum() if counted else tips})
    assert_same(
        found.target["2020-01-05":"2020-04-01"], tips.resample("D").sum()["2020-01-05":"2020-04-01"]
    )
    assert "counts as dry" in caplog.text
    assert record(**{name: tips}).step == "D"


def test_tips_between_hourly_rows_add_up_too():
    rng = np.random.default_rng(0)
    storms = np.repeat(rng.uniform(0, 29 * 86_400, 30), 40) + rng.exponential(2000, 1200)
    tips = pd.Series(0.2, pd.Timestamp("2020-01-01") + pd.to_timedelta(storms.round(), unit="s"))
    log = pd.concat([tips, pd.Series(0.0, grid("h", 30 * 24))]).groupby(level=0).sum()
    assert_same(record("day", rain=log).target, log.resample("D").sum())


def test_a_list_of_wet_days_has_dry_days_between():
    daily = rain(grid("D", 600))
    wet = daily[daily > 0]
    assert_same(record(rain=wet).target, daily[wet.index[0] : wet.index[-1]])


def test_a_gauge_emptied_by_hand_shares_each_amount_among_its_days():
    visits = grid("D", 3000)[np.random.default_rng(0).integers(9, 22, 120).cumsum()]
    amounts = pd.Series(2.0 * np.diff(visits) / pd.Timedelta("1D"), visits[1:]).astype(float)
    for series in (amounts, amounts.cumsum()):
        months = record(rain=series).target.iloc[1:-1]
        np.testing.assert_allclose(months, 2 * months.index.days_in_month)


@pytest.mark.parametrize("every", [None, "day"])
@pytest.mark.parametrize("clock", ["07:00", "09:00", "12:00"])
def test_rain_read_in_the_morning_joins_the_level_of_that_date(every, clock):
    head, wet = level(grid("D", 100)), rain(grid("D", 100, f"2020-01-01 {clock}"))
    assert_same(record(every, head=head, rain=wet).inputs["rain"], wet.set_axis(head.index))


@pytest.mark.parametrize(("coarse", "fine", "count"), [("h", "15min", 4), ("7D", "D", 7)])
def test_a_finer_input_is_summed_up_to_each_time_and_never_beyond(coarse, fine, count):
    head, wet = level(grid(coarse, 50, "2020-02-01")), rain(grid(fine, 5000))
    assert_same(record(head=head, rain=wet).inputs["rain"], wet.rolling(count).sum()[head.index])


@pytest.mark.parametrize("step", ["MS", "ME"])
def test_a_monthly_target_takes_the_months_of_a_daily_input(step):
    head, wet = level(grid(step, 24)), rain(grid("D", 800))
    assert_same(record(head=head, rain=wet).inputs["rain"], wet.resample(step).sum()[head.index])


@pytest.mark.parametrize("hour", [0, 7, 12])
@pytest.mark.parametrize("step", ["h", "10min"])
def test_a_rain_day_runs_from_its_hour_and_takes_the_date_of_its_end(hour, step):
    wet = rain(pd.date_range("2020-01-01", "2020-01-20", freq=step))
    days = record("day", hour, rain=wet).target
    end = pd.Timestamp("2020-01-10") + pd.Timedelta(hours=hour or 24)
    expected = wet[end - pd.Timedelta("1D") + pd.Timedelta("1s") : end].sum()
    assert days["2020-01-10"] == pytest.approx(expected)
    with pytest.raises(InputError, match="needs --every day"):
        record(None, hour, rain=wet)


def test_a_running_total_that_midnight_closes_gives_each_day_its_own():
    wet = rain(grid("h", 480, "2020-01-01 01:00"))
    wet.iloc[0] = 0
    day = wet.index.ceil("D") - pd.Timedelta("1D")
    found = record("day", rain=wet.groupby(day).cumsum())
    assert_same(found.target, wet.groupby(day).sum())


def test_a_counter_loses_nothing_in_a_short_gap_and_invents_nothing_in_a_long_one(caplog):
    wet = rain(grid("h", 480))
    wet.iloc[0] = 0
    total = wet.cumsum().drop(wet.index[[*range(30, 36), *range(230, 300)]])
    days, expected = record("day", rain=total).target, wet.resample("D").sum()
    assert list(days.index[days.isna()].day) == [10, 11, 12, 13]
    assert_same(days.dropna(), expected[days.notna()])
    assert "1 readings follow a gap too long" in caplog.text


@pytest.mark.parametrize(
    ("name", "reduce"), [("temperature_max", "max"), ("temperature_min", "min"), ("gust", "max")]
)
def test_extremes_stay_extremes(name, reduce):
    hourly = level(grid("h", 240)) + rain(grid("h", 240))
    assert_same(record("day", **{name: hourly}).target, hourly.resample("D").agg(reduce))


@pytest.mark.parametrize(
    ("absent", "mean", "total"),
    [(1, True, True), (3, True, True), (9, True, False), (20, False, False)],
)
@pytest.mark.parametrize("first", [31 + 29, 121 - 1])
def test_a_mean_needs_enough_of_a_month_and_a_total_nearly_all(caplog, absent, mean, total, first):
    times = grid("D", 152)
    start = first if first < 100 else len(times) - absent
    kept, month = times.delete(range(start, start + absent)), times[start].replace(day=1)
    for name, make, used in ("flow", level, mean), ("rain", rain, total):
        caplog.clear()
        series = make(kept)
        found = record("month", **{name: series}).target
        expected = series.resample("MS").mean()[month] * (31 if name == "rain" else 1)
        if used:
            assert found[month] == pytest.approx(expected)
            assert "1 of 5 periods of one month have readings missing" in caplog.text
            record("month", strict=True, **{name: series})
        else:
            assert np.isnan(found.get(month, np.nan))
            assert f"left out, with their {31 - absent} readings" in caplog.text
            with pytest.raises(InputError, match="Strict mode"):
                record("month", strict=True, **{name: series})


@pytest.mark.parametrize("days", [(4, 12, 20, 28), (1, 15), (10,), (2, 9, 16, 23, 28)])
def test_a_level_that_is_read_less_often_keeps_its_months(days):
    times = grid("D", 1461)
    series = level(times[(times.year < 2022) | times.day.isin(days)])
    assert_same(record("month", level=series).target, series.resample("MS").mean())


@pytest.mark.parametrize("step", ["h", "6h", "D", "B", "MS", "ME"])
@pytest.mark.parametrize(("make", "reduce"), [(level, "mean"), (rain, "sum")])
def test_complete_years_match_pandas(step, make, reduce):
    series = make(pd.date_range("2018-01-01", "2020-12-31 23:00", freq=step))
    name = "rain" if reduce == "sum" else "level"
    assert_same(
        record("year", strict=True, **{name: series}).target, series.resample("YS").agg(reduce)
    )


@pytest.mark.parametrize("share", [0.2, 0.5])
@pytest.mark.parametrize("step", ["h", "D", "7D", "MS"])
def test_gaps_alone_change_nothing_and_say_nothing(caplog, step, share):
    times = grid(step, 600)[np.random.default_rng(0).random(600) > share]
    for name, series in ("level", level(times)), ("rain", rain(times)):
        found = record(**{name: series})
        assert found.step == step
        assert_same(found.target.dropna(), series)
    assert caplog.text == ""


def test_a_weekly_table_with_a_short_week_keeps_every_value():
    prices = level(grid("7D", 200).union([pd.Timestamp("2021-02-01")]))
    assert_same(record(price=prices).target.dropna(), prices)


def test_too_many_steps_are_refused_before_any_is_made():
    times = grid("s", 100).append(grid("s", 100, "2021-01-01"))
    for build in (lambda: record(x=level(times)), lambda: Record("a", level(times))):
        with pytest.raises(InputError, match="more than 5,000,000 steps"):
            build()
