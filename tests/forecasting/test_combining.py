import io

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from afluente import InputError, combine_forecasts
from afluente.cli.main import app
from afluente.forecasting.combining import Combination
from afluente.forecasting.comparison import COLUMNS

DAYS = pd.date_range("2020-01-01", periods=403)


@pytest.fixture(scope="module")
def flow():
    noise = np.random.default_rng(0).normal(0, 0.2, len(DAYS))
    return pd.Series(100 * np.exp(np.sin(np.arange(len(DAYS)) / 20) + noise), DAYS)


@pytest.fixture(scope="module")
def observed(flow):
    return flow.iloc[:-3].rename_axis("time").reset_index(name="flow")


def archive(flow, errors, bias=1.0):
    """A column for each member, with its own error, at leads 1 to 3."""
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"issued": DAYS[:-3].repeat(3)})
    rows["time"] = rows["issued"] + pd.to_timedelta(np.tile([1, 2, 3], 400), "D")
    truth = bias * flow[rows["time"]].to_numpy()
    return rows.assign(**{n: truth * rng.lognormal(0, s, len(rows)) for n, s in errors.items()})


@pytest.fixture(scope="module")
def wide(flow):
    return archive(flow, {"good": 0.05, "fair": 0.2, "poor": 0.5})


def long(wide, name="model"):
    return wide.melt(["issued", "time"], var_name=name)


def test_the_latest_issue_is_forecast_with_the_columns_asked(wide, observed, flow):
    table = combine_forecasts(wide, observed, quantile=[0.1, 0.5], above=[1, 1e6])
    assert list(table) == [*COLUMNS, "q0.1", "q0.5", "p_above_1", "p_above_1000000"]
    assert list(table["time"]) == list(DAYS[-3:])
    np.testing.assert_allclose(table["forecast"], flow[-3:], rtol=0.15)
    np.testing.assert_allclose(table["q0.1"], table["lower_80"])
    np.testing.assert_allclose(table.iloc[:, -2:], [[1, 0]] * 3, atol=1e-3)


@pytest.mark.parametrize("name", ["model", "member"])
def test_long_and_wide_tables_give_the_same_in_any_order(wide, observed, name):
    shuffled = long(wide, name).sample(frac=1, random_state=0)
    expected = combine_forecasts(wide, observed)
    pd.testing.assert_frame_equal(combine_forecasts(shuffled, observed), expected, rtol=1e-4)


@pytest.mark.parametrize("method", ["em", "mean", "median", "inverse-mse", "non-negative", "best"])
def test_no_outcome_after_an_issue_moves_its_forecast(wide, observed, method):
    day = DAYS[200]
    altered = observed.assign(flow=observed["flow"].mask(observed["time"] >= day, 777.0))
    first, second = (
        Combination(wide, one, method=method).history().drop(columns="observed")
        for one in (observed, altered)
    )
    early = first["issued"] <= day
    pd.testing.assert_frame_equal(first[early], second[early])
    assert not first[~early].equals(second[~early])


def test_members_that_all_run_high_are_corrected_unless_that_is_turned_off(flow, observed):
    high = archive(flow, {"a": 0.1, "b": 0.1}, bias=1.3)

    def ratio(**options):
        past = Combination(high, observed, rate=0, **options).history().dropna()
        return past["forecast"].sum() / past["observed"].sum()

    assert ratio() == pytest.approx(1, abs=0.02)
    assert ratio(debias=False) > 1.25


def test_a_narrow_ensemble_shares_one_weight_and_is_calibrated(flow, observed):
    shared = flow * np.random.default_rng(2).lognormal(0, 0.3, len(flow))
    combination = Combination(archive(shared, {f"m{i}": 0.03 for i in range(12)}), observed)
    assert set(combination.weights()["member"]) == {"m (12 runs)"}
    scores = combination.scores().groupby("model")[["crps", "coverage_90"]].mean()
    assert scores.loc["raw ensemble", "coverage_90"] < 30
    assert scores.loc["BMA", "coverage_90"] == pytest.approx(90, abs=3)
    assert scores.loc["BMA", "crps"] < 0.85 * scores.loc["raw ensemble", "crps"]


@pytest.mark.parametrize("method", ["em", "inverse-mse"])
def test_a_member_may_be_missing_even_from_the_latest_issue(wide, observed, method):
    absent = (wide["issued"].dt.day % 5 == 0) | (wide["issued"] == wide["issued"].max())
    combination = Combination(wide.assign(good=wide["good"].mask(absent)), observed, method=method)
    assert combination.weights().groupby("member")["weight"].mean().idxmax() == "good"
    assert combination.forecast().notna().all(axis=None)


def test_negative_values_keep_their_sign(wide, observed, flow):
    below = wide.assign(**wide.iloc[:, 2:] - 1000)
    table = combine_forecasts(below, observed.assign(flow=observed["flow"] - 1000))
    np.testing.assert_allclose(table["forecast"] + 1000, flow[-3:], rtol=0.25)


def test_a_column_of_outcomes_is_not_taken_for_a_member(wide, observed, flow):
    with_outcomes = wide.assign(obs=flow[wide["time"]].to_numpy())
    members = Combination(with_outcomes, observed).sites[0].members.names
    assert members == ["good", "fair", "poor"]


def test_a_site_that_cannot_be_combined_is_named_and_the_rest_go_on(wide, observed):
    forecasts = pd.concat([wide.assign(site="A"), wide.tail(9).assign(site="B")])
    both = pd.concat([observed.assign(site="A"), observed.assign(site="B")])
    combination = Combination(forecasts, both)
    assert set(combination.forecast()["site"]) == {"A"}
    assert "needs 20 past forecasts" in combination.skipped["B"]


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda t: t.drop(columns="issued"), {}, "no header has `issued` and `time`"),
        (lambda t: t.rename(columns={"issued": "time", "time": "issued"}), {}, "swapped"),
        (lambda t: t[["issued", "time"]], {}, "no column holds forecasts"),
        (lambda t: pd.concat([t, t.head(1).assign(good=1.0)]), {}, "a second, different forecast"),
        (lambda t: t, {"quantile": [90]}, "between 0 and 1"),
        (lambda t: t, {"above": [np.nan]}, "finite numbers"),
        (lambda t: t, {"method": "vote"}, "no method 'vote'"),
        (lambda t: t, {"window": 3}, "20 outcomes or more"),
        (lambda t: t, {"rate": 2}, "under 1"),
    ],
)
def test_bad_input_names_its_cause(wide, observed, change, options, cause):
    with pytest.raises(InputError, match=cause):
        combine_forecasts(change(wide), observed, **options)


def test_the_command_prints_what_the_function_gives_and_writes_a_report(wide, observed, tmp_path):
    files = [tmp_path / f"{name}.csv" for name in wide.columns[2:]]
    for file in files:
        wide[["issued", "time"]].assign(value=wide[file.stem]).to_csv(file, index=False)
    observed.to_csv(tmp_path / "river.csv", index=False)
    options = ["--observed", tmp_path / "river.csv", "--above", 150, "--out", tmp_path / "out"]
    result = CliRunner().invoke(app, list(map(str, ["combine", *files, *options])))
    printed = pd.read_csv(io.StringIO(result.stdout)).select_dtypes("number")
    expected = combine_forecasts(wide, observed, above=150).select_dtypes("number")
    np.testing.assert_allclose(printed, expected, rtol=1e-5, atol=1e-9)
    scores, weights = (pd.read_csv(tmp_path / "out" / f"{n}.csv") for n in ("scores", "weights"))
    assert set(scores["model"]) == {"raw ensemble", "before calibration", "BMA"}
    assert weights.groupby("member")["weight"].mean().idxmax() == "good"
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").count("<img") == 2


@pytest.mark.xdist_group("sampling")
def test_pymc_agrees_with_em(wide, observed):
    recent = wide.tail(150)
    sampled = Combination(recent, observed, method="pymc")
    assert sampled.sites[0].issued.fits["converged"].all()
    assert set(sampled.forecast()["model"]) == {"BMA (PyMC)"}
    em = combine_forecasts(recent, observed)
    np.testing.assert_allclose(sampled.forecast()["forecast"], em["forecast"], rtol=0.08)


@pytest.mark.parametrize(("growth", "widths"), [(0, (0.7, 2.5)), (1, (20, 200))])
def test_a_flood_gets_the_spread_that_the_errors_call_for(growth, widths):
    """The flows are log-normal either way. Their errors are constant, or in proportion."""
    rng = np.random.default_rng(0)
    level = 100 * rng.lognormal(0, 0.7, 400)
    level[-2:] = 40, 2000
    flow = level + rng.normal(0, 3, 400) * (level / 100) ** growth
    forecasts = pd.DataFrame({"issued": DAYS[:400], "time": DAYS[1:401], "value": level})
    past = Combination(forecasts, pd.DataFrame({"time": DAYS[1:401], "flow": flow})).history()
    low, flood = (past["upper_80"] - past["lower_80"]).tail(2)
    assert widths[0] < flood / low < widths[1]
