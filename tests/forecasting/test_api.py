import logging

import numpy as np
import pandas as pd
import pytest

import afluente
from afluente import Comparison, InputError, Record, forecast, leaderboard

TIMES = pd.date_range("2020-01-01", periods=182, name="date")
RAIN = pd.Series(np.random.default_rng(0).gamma(0.3, 15, 182).round(1), TIMES, name="rain")
FLOW = (RAIN.shift(1, fill_value=0).ewm(alpha=0.3).mean() + 1).round(3).rename("flow")
WIDE = pd.concat([FLOW, RAIN], axis=1)
OPTIONS = {"target": "flow", "inputs": "rain", "model": "linear"}


@pytest.fixture
def path(tmp_path):
    WIDE.to_csv(tmp_path / "river.csv")
    return tmp_path / "river.csv"


@pytest.mark.parametrize("every", [None, "week"])
@pytest.mark.parametrize(
    "form",
    [
        lambda path: str(path),
        lambda path: [path],
        lambda path: afluente.read(path),
        lambda path: afluente.read(path).drop(columns="unit").astype({"time": str}),
        lambda path: afluente.records(afluente.read(path), "flow", ["rain"]),
        lambda path: Record("river", FLOW, RAIN.to_frame()),
        lambda path: Record("river", FLOW.tz_localize("UTC"), RAIN.tz_localize("UTC").to_frame()),
        lambda path: WIDE,
        lambda path: WIDE.iloc[::-1].rename_axis(None),
        lambda path: WIDE.to_period("D"),
        lambda path: WIDE.tz_localize("Europe/Paris"),
        lambda path: WIDE.reset_index(names="quando").assign(note="ok"),
        lambda path: WIDE.assign(station=7).set_index("station", append=True),
        lambda path: pd.read_csv(path),
        lambda path: [FLOW, RAIN],
    ],
)
def test_every_form_of_the_data_gives_the_forecast_of_its_file(path, form, every):
    expected, found = (forecast(data, 2, every=every, **OPTIONS) for data in (path, form(path)))
    assert list(found) == [
        *("site", "variable", "time", "forecast"),
        *("lower_80", "upper_80", "lower_95", "upper_95", "model"),
    ]
    found["time"] = found["time"].dt.tz_localize(None)
    pd.testing.assert_frame_equal(found.drop(columns="site"), expected.drop(columns="site"))


def test_the_leaderboard_the_report_and_the_chart_come_from_one_comparison(path, tmp_path, caplog):
    caplog.set_level(logging.INFO, "afluente")
    comparison = Comparison(path, 1, **OPTIONS)
    board = comparison.leaderboard()
    pd.testing.assert_frame_equal(board, leaderboard(path, 1, **OPTIONS))
    assert list(board.loc[0, ["site", "variable", "model"]]) == ["river", "flow", "linear"]
    assert board["skill"][0] > 0.8
    afluente.write_report(comparison, str(tmp_path / "out"))
    afluente.fan_chart(comparison, str(tmp_path / "fan.svg"))
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/leaderboard.csv")["rmse"], board["rmse"])
    assert "river: linear" in (tmp_path / "fan.svg").read_text("utf-8")
    assert caplog.text.count("river: using linear, with skill") == 1


def test_nothing_is_printed(path, capsys):
    forecast(path, 1, **OPTIONS)
    assert capsys.readouterr() == ("", "")


def test_a_kind_can_be_stated_for_the_target_and_for_an_input(caplog):
    comparison = Comparison(
        WIDE, 1, forecast_only=True, every="month", kind={"Flow": "max", "rain": "mean"}, **OPTIONS
    )
    record = comparison.backtests[0].record
    np.testing.assert_allclose(record.values, FLOW.resample("MS").max())
    np.testing.assert_allclose(record.inputs["rain"], RAIN.resample("MS").mean())
    assert "flow is taken as a maximum (as stated), never below 0." in caplog.text


def test_the_kind_that_a_format_gives_is_used(path, caplog):
    table = afluente.read(path)
    table.attrs["kinds"] = {"flow": "minimum"}
    ahead = forecast(table, 1, target="flow", every="month")
    assert ahead["forecast"][0] == FLOW["2020-06"].min()
    assert "a minimum (from its format)" in caplog.text
    assert afluente.records(table, "flow", every="month")[0].values[-1] == FLOW["2020-06"].min()


def test_a_record_keeps_the_delay_of_its_input():
    prompt, late = (
        leaderboard(Record("a", FLOW, RAIN.to_frame(), delays={"rain": delay}), 1, model="linear")
        .set_index("model")
        .loc["linear", "rmse"]
        for delay in (0, 1)
    )
    assert prompt < late / 2


@pytest.mark.parametrize(("code", "missing"), [(77, [77, "none"]), (-9999, ()), (-32768, ())])
def test_a_code_in_a_pandas_table_is_a_gap(code, missing):
    coded = FLOW.mask(FLOW.index == TIMES[50], code)
    comparison = Comparison(coded, 1, model="persistence", missing=missing)
    assert list(np.flatnonzero(comparison.backtests[0].record.target.isna())) == [50]


def test_tips_that_share_a_stamp_in_a_pandas_table_add_up():
    rng = np.random.default_rng(0)
    minutes = np.repeat(rng.integers(0, 60 * 1440, 30), 20) + rng.integers(0, 90, 600)
    tips = pd.Series(0.2, TIMES[0] + pd.to_timedelta(np.sort(minutes), "min"), name="rain")
    days = Comparison(tips, 1, model="persistence").backtests[0].record.target
    assert tips.index.has_duplicates
    np.testing.assert_allclose(days, tips.resample("D").sum()[days.index])


def test_strict_mode_skips_no_site():
    sites = [Record("good", FLOW), Record("short", FLOW[:5])]
    assert list(Comparison(sites, 1, model="persistence").skipped) == ["short"]
    with pytest.raises(InputError, match=r"short is skipped.*Strict mode"):
        leaderboard(sites, 1, model="persistence", strict=True)


@pytest.mark.parametrize(
    ("data", "horizon", "options", "cause"),
    [
        (FLOW, 0, {}, "from 1 to 10,000, not 0"),
        (FLOW, 2.5, {}, "whole number"),
        (
            FLOW.resample("YS").mean().reindex(pd.date_range("2018", "2020", freq="YS")).bfill(),
            900,
            {},
            "past the year",
        ),
        (FLOW, 1, {"every": "fortnight"}, "Choose from: hour, day"),
        (FLOW, 1, {"kind": "median"}, "no kind 'median'"),
        (FLOW, 1, {"kind": "snow=sum"}, "no variable called 'snow'"),
        (FLOW, 1, {"day_start": 24}, "from 0 to 23"),
        (FLOW.reset_index(drop=True), 1, {}, "needs a time index"),
        (FLOW.set_axis(TIMES.strftime("%d/%m/%Y")), 1, {}, "pandas.to_datetime"),
        (pd.concat([FLOW, FLOW + 1]), 1, {}, r"row \d+"),
        (
            FLOW.astype(object).mask(FLOW.max() == FLOW, "high"),
            1,
            {},
            "'high', which is not a number",
        ),
        (FLOW * np.nan, 1, {}, "no (column of numbers|values)"),
        (FLOW * np.inf, 1, {}, "infinite"),
        (WIDE, 1, {}, "there are flow, rain"),
        ([FLOW, RAIN.resample("MS").sum()], 1, OPTIONS, "rain has a coarser step"),
        ([FLOW, RAIN.shift(900, "D")], 1, OPTIONS, "shares no times"),
        ([1.0, 2.0], 1, {}, "must be one or more paths"),
        ([], 1, {}, "must be one or more paths"),
        ([Record("a", FLOW)] * 2, 1, {}, "a site name of its own"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, horizon, options, cause):
    with pytest.raises(InputError, match=cause):
        forecast(data, horizon, **options)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="no option 'evry'"):
        forecast(FLOW, 1, evry="month")


def test_a_table_s_station_details_are_named_when_skipped(caplog):
    times = pd.date_range("2020-01-01", periods=10)
    table = afluente.forecast(pd.DataFrame({"latitude": -20.5, "level": 3.0}, times), 1)
    assert list(table["variable"]) == ["level"]
    assert "station details: ['latitude']" in caplog.text
