import io
import sys

import numpy as np
import pandas as pd
import papermill
import pytest

from afluente import Blend, forecast, read, records
from afluente.cli.main import main
from afluente.forecasting import catalogue
from afluente.models import Climatology

COLUMNS = "site,variable,time,forecast,lower_80,upper_80,lower_95,upper_95,model"
ODD = '=<b>$x_1$ & "São" ../y'


@pytest.fixture
def afluente(tmp_path, monkeypatch, capsys):
    """Runs the command on `series`, and gives its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(command, series=None):
        if series is not None:
            long = pd.concat(series, names=["site", "variable", "time"]).rename("value").dropna()
            long.to_csv("in.csv")
        monkeypatch.setattr(sys, "argv", ["afluente", *command.split()])
        with pytest.raises(SystemExit) as stop:
            main()
        out, messages = capsys.readouterr()
        code = stop.value.code
        return (1, out, messages + code) if isinstance(code, str) else (code, out, messages)

    return run


def daily(values, start="2000-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values)), dtype=float)


def river(days=2000):
    rain = daily(np.random.default_rng(0).gamma(0.3, 15, days))
    return rain, rain.shift(1).ewm(alpha=0.3).mean() + 1


def test_read_prints_what_it_can_read_again(afluente):
    status, out, _ = afluente("read in.csv", {(ODD, "flow"): daily([1.5, np.nan, 3])})
    assert (status, out.splitlines()[0], len(out.splitlines())) == (
        0,
        "site,variable,time,value",
        3,
    )
    pd.read_csv(io.StringIO(out)).to_csv("again.csv", index=False)
    assert afluente("read again.csv")[1] == out


def test_gaps_at_the_end_give_a_forecast_with_nested_intervals(afluente, tmp_path):
    _, flow = river()
    flow.iloc[[-2, -3, -6]] = np.nan
    status, out, messages = afluente(
        "forecast in.csv --horizon 4 --plot fan.png", {("A", "vazão"): flow}
    )
    ahead = pd.read_csv(io.StringIO(out), parse_dates=["time"])
    assert (status, out.splitlines()[0]) == (0, COLUMNS)
    assert list(ahead["time"]) == list(pd.date_range(flow.index[-1], periods=5)[1:])
    ordered = ahead[["lower_95", "lower_80", "forecast", "upper_80", "upper_95"]].to_numpy()
    assert (np.diff(ordered, prepend=0) >= 0).all()
    assert f"using {ahead['model'][0]}" in messages
    assert (tmp_path / "fan.png").read_bytes().startswith(b"\x89PNG")


def test_an_input_from_another_site_helps_and_never_shortens_the_test(afluente, tmp_path):
    rain, flow = river()
    errors, rows = [], []
    for option, gauge in ("", rain), ("--input rain", rain), ("--input B:rain", rain[:1700]):
        series = {("A", "flow"): flow, ("B", "rain"): gauge}
        _, _, messages = afluente(
            f"backtest in.csv --horizon 1 --target flow {option} --model linear --out o", series
        )
        errors.append(pd.read_csv("o/leaderboard.csv").set_index("model")["rmse"])
        rows.append(pd.read_csv("o/forecasts.csv").dropna().shape)
    assert errors[1]["linear"] < errors[2]["linear"] < errors[0]["linear"]
    assert rows[0] == rows[1] == rows[2]
    assert errors[0]["persistence"] == errors[2]["persistence"]
    assert "B:rain ends on 2004-08-26" in messages


def test_months_sum_rain_and_average_flow_and_leave_out_a_partial_one(afluente):
    series = {("A", "chuva"): daily([2] * 70), ("A", "flow"): daily([5] * 70)}
    for target, expected in ("chuva", 58), ("flow", 5):
        _, out, _ = afluente(f"forecast in.csv --horizon 1 --every month --target {target}", series)
        ahead = pd.read_csv(io.StringIO(out)).iloc[0]
        assert (ahead["time"], ahead["forecast"]) == ("2000-03-01", expected)
        assert "naive" in ahead["model"]


@pytest.mark.parametrize(
    ("times", "following"),
    [
        (pd.date_range("2000-01", periods=40, freq="MS") + pd.Timedelta(days=14), "2003-05-01"),
        (
            pd.date_range("2000-01-01", periods=40, freq="7D").union([pd.Timestamp("2000-02-01")]),
            "2000-10-07",
        ),
    ],
)
def test_months_and_weeks_with_uneven_dates_keep_their_step(afluente, times, following):
    series = {("A", "level"): pd.Series(np.arange(len(times)) % 5.0, times)}
    _, out, _ = afluente("forecast in.csv --horizon 1 --model persistence", series)
    assert out.splitlines()[1].startswith(f"A,level,{following},")


def test_the_default_is_the_blend_of_all_sites_with_its_own_intervals(afluente):
    rng = np.random.default_rng(0)
    series = {(site, "level"): daily(rng.normal(size=200).cumsum().cumsum()) for site in "ab"}
    code, out, messages = afluente("forecast in.csv --horizon 2", series)
    printed = pd.read_csv(io.StringIO(out)).query("site == 'b'")
    sites = records(read("in.csv"))
    pooled = Blend(2).fit_pool(sites).predict(sites[1], sites[1].times[-1:], 2)
    assert (code, set(printed["model"])) == (0, {"blend"})
    assert "b: using blend, with skill" in messages
    np.testing.assert_allclose(printed["forecast"], pooled.point[0], rtol=1e-6)
    np.testing.assert_allclose(printed["upper_95"], pooled.quantiles[0.975][0], rtol=1e-6)


def test_a_naive_forecast_takes_over_where_the_default_is_clearly_worse(afluente, monkeypatch):
    monkeypatch.setitem(catalogue.CATALOGUE, "blend", lambda record, horizon: Climatology())
    walk = daily(np.random.default_rng(0).normal(0.5, 1, 300).cumsum())
    _, out, messages = afluente("forecast in.csv --horizon 1", {("a", "level"): walk})
    assert out.strip().endswith(",persistence")
    assert "a naive forecast: blend had skill -" in messages


def test_a_long_horizon_is_tested_in_part_and_a_wild_value_is_named(afluente):
    months = pd.date_range("2000-01", periods=96, freq="MS")
    wave = pd.Series(10 + np.sin(np.arange(96) * np.pi / 6), months)
    wave += np.random.default_rng(0).normal(0, 0.1, 96)
    wave.iloc[30] *= 1000
    _, out, messages = afluente("forecast in.csv --horizon 48", {("a", "level"): wave})
    expected = 10 + np.sin(np.arange(48) * np.pi / 6)
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out))["forecast"], expected, atol=0.3)
    assert "of leads 1 to 32" in messages
    assert "on 2002-07-01 looks like an error" in messages


def test_a_falling_flow_stops_at_zero(afluente):
    _, out, _ = afluente(
        "forecast in.csv --horizon 9 --model drift", {("A", "flow"): daily(np.arange(60, 0, -1))}
    )
    assert pd.read_csv(io.StringIO(out)).select_dtypes("number").min(axis=None) == 0


def test_a_bad_site_stops_no_other_and_odd_names_stay_text(afluente, tmp_path):
    series = {
        (ODD, "flow"): river()[1],
        ("flat", "flow"): daily([3] * 99),
        ("one", "flow"): daily([1]),
    }
    status, out, messages = afluente("backtest in.csv --horizon 2 --out o", series)
    assert status == 0
    assert "naive reference" in out
    assert "flat is skipped: the series is constant" in messages
    assert "one is skipped" in messages
    report = (tmp_path / "o/report.html").read_text("utf-8")
    assert "&lt;b&gt;" in report
    assert "<b>" not in report
    assert 'src="data:image/png' in report
    assert set(pd.read_csv("o/leaderboard.csv")["site"]) == {"'" + ODD}
    assert len(list((tmp_path / "o").glob("*.png"))) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--target: there are flow, rain"),
        ("--target stage", "only flow, rain"),
        ("--target flow --site Z", "only A"),
        ("--target flow --model magic", "Choose from"),
        ("--target flow --input snow", "'snow'"),
        ("--target flow --every year", "no complete year"),
        ("--target flow --every hour", "coarser"),
        ("--target flow", "too few"),
    ],
)
def test_an_error_is_one_line_that_names_the_cause(afluente, options, cause):
    series = {("A", "flow"): daily([1, 2, 3]), ("A", "rain"): daily([1, 2, 3])}
    status, out, messages = afluente(f"backtest in.csv --horizon 1 {options}", series)
    assert (status, out, messages.count("\n")) == (1, "", 0)
    assert cause in messages


def test_the_command_prints_what_the_function_returns_and_says_what_it_assumed(afluente):
    rain, flow = river(366)
    options = "--target preço --input RD --every week --model linear"
    series = {("A", "preço"): flow, ("A", "RD"): rain}
    _, out, messages = afluente(f"forecast in.csv --horizon 2 {options}", series)
    returned = forecast("in.csv", 2, target="preço", inputs="RD", every="week", model="linear")
    printed = pd.read_csv(io.StringIO(out), parse_dates=["time"])
    pd.testing.assert_frame_equal(printed, returned, rtol=1e-6)
    assert "preço is taken as a mean" in messages
    assert "RD is taken as a sum" in messages


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("", 24),
        ("--kind mean", 1),
        ("--kind chuva=maximum", 1),
        ("--day-start 12", 24),
        ("--kind running-total", 0),
    ],
)
def test_options_decide_how_hours_become_a_day(afluente, options, expected):
    hours = pd.Series(1.0, pd.date_range("2020-01-01", periods=96, freq="h"))
    _, out, _ = afluente(
        f"forecast in.csv --horizon 1 --every day {options}", {("A", "chuva"): hours}
    )
    assert out.splitlines()[1].startswith(f"A,chuva,2020-01-05,{expected}.0,")


@pytest.mark.parametrize("command", ["forecast", "backtest"])
def test_strict_mode_stops_where_a_month_would_be_left_out(afluente, command):
    line = f"{command} in.csv --horizon 1 --every month --model persistence"
    status, _, messages = afluente(line, {("A", "rain"): river(1100)[0]})
    assert (status, "1 of 37 periods of one month are incomplete" in messages) == (0, True)
    status, out, messages = afluente(f"{line} --strict")
    assert (status, out, "Strict mode" in messages) == (1, "", True)


def test_missing_value_codes_can_be_stated_or_left_unguessed(afluente):
    series = {("A", "level"): daily([*np.linspace(5, 6, 28), 77, -9999])}
    for options, count in ("", 29), ("--missing 77", 28), ("--missing 77 --missing none", 29):
        assert len(afluente(f"read in.csv {options}", series)[1].splitlines()) == 1 + count
    _, out, _ = afluente("forecast in.csv --horizon 1 --model persistence --missing 77")
    assert out.splitlines()[1].startswith("A,level,2000-01-29,6.0,")


def test_a_suspect_value_can_be_kept(afluente):
    level = daily(5 + 0.1 * np.sin(np.arange(300)))
    level.iloc[-1] = 77
    line = "forecast in.csv --horizon 1 --model persistence --no-screen"
    _, out, _ = afluente(line, {("A", "level"): level})
    assert ",77.0," in out


def test_the_aquidauana_gauges(afluente, mirror, tmp_path):
    for name in ("66945000_Vazoes.csv", "2054019_Chuvas.csv"):
        (tmp_path / name).write_bytes((mirror / "aquidauana" / name).read_bytes())
    status, out, messages = afluente(
        "forecast 66945000_Vazoes.csv 2054019_Chuvas.csv --horizon 3 --target flow --input rain"
    )
    assert (status, out.splitlines()[1][:24]) == (0, "66945000,flow,2025-12-01")
    assert "(better, p =" in messages


def test_the_tutorial_runs(root, tmp_path):
    notebooks = root / "notebooks"
    executed = papermill.execute_notebook(
        notebooks / "tutorial.ipynb", tmp_path / "out.ipynb", cwd=notebooks, progress_bar=False
    )
    assert "LEAKS" in executed.cells[-1].outputs[0].data["text/plain"]
