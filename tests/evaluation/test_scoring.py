import numpy as np
import pandas as pd
import pytest

from afluente import InputError, backtest, score
from afluente.evaluation import bootstrap_skill, compare, metrics
from afluente.evaluation.scoring import repeated
from afluente.models import Drift, Persistence

TIMES = pd.date_range("2000-01-01", periods=12)
BLOCKS = pd.Series(range(12), TIMES)
SEQUENTIAL = ["pocid", "theil_u"]


def errors(**models):
    """A table from each model's error at each site. NaN stands for a failure."""
    rows = pd.DataFrame({"origin": TIMES.shift(-1), "lead": 1, "time": TIMES, "observed": 0.0})
    return pd.concat(
        rows.assign(site=site, model=model, forecast=error)
        for model, by_site in models.items()
        for site, error in by_site.items()
    )


@pytest.fixture
def one_failure():
    return errors(
        fragile={"large": np.nan, "small": 3},
        sound={"large": 10, "small": 1},
        persistence={"large": 100, "small": 2},
    )


@pytest.mark.parametrize("by", [(), "lead", ["origin", "lead"]])
def test_failing_at_the_large_river_is_no_advantage(one_failure, by, caplog):
    scores = score(one_failure, ["rmse", "skill"], by=by).groupby("model").mean()
    assert scores["rmse"].to_dict() == {"fragile": 3, "sound": 1, "persistence": 2}
    assert scores["skill"].to_dict() == {"fragile": -1.25, "sound": 0.75, "persistence": 0}
    assert "1 of 2 sites (12 of 24 rows)" in caplog.text
    assert "fragile has no forecast at large" in caplog.text


def test_scores_by_site_keep_every_site(one_failure, caplog):
    assert score(one_failure, "mae").loc["large", "mae"].to_dict() == {
        "sound": 10,
        "persistence": 100,
    }
    assert not caplog.text


def test_tests_of_pairs_use_the_sites_that_their_models_share(one_failure, caplog):
    pairs = [("fragile", "persistence"), ("sound", "persistence")]
    assert list(compare(one_failure, pairs)["skill"]) == [-1.25, 0.75]
    assert list(bootstrap_skill(one_failure, pairs, BLOCKS)["skill"]) == [-1.25, 0.75]
    assert caplog.text.count("fragile has no forecast at large") == 2
    assert compare(one_failure, pairs[1])["skill"].item() == pytest.approx((0.99 + 0.75) / 2)
    assert bootstrap_skill(one_failure, pairs[1], BLOCKS)["skill"].item() == 1 - 101 / 10_004


def test_a_site_where_the_scaling_model_failed_does_not_dominate(one_failure):
    test = compare(one_failure, ("sound", "persistence"), scale_by="fragile")
    assert test["skill"].item() == pytest.approx(1 - (0.01 + 1 / 9) / (1 + 4 / 9))


def test_a_model_that_failed_everywhere_costs_the_others_nothing(caplog):
    table = errors(dead={"a": np.nan, "b": np.nan}, sound={"a": 1, "b": 3})
    assert score(table, "mae", by=())["mae"].to_dict() == {"sound": 2}
    assert "dead has no forecast at any site" in caplog.text
    assert np.isnan(compare(table, ("dead", "sound"))["p_value"].item())


def test_models_that_failed_at_different_sites_are_pooled_on_the_rest_or_refused():
    table = errors(x={"a": np.nan, "b": 50, "c": 1}, y={"a": 9, "b": np.nan, "c": 2})
    assert score(table, "mae", by=())["mae"].to_dict() == {"x": 1, "y": 2}
    with pytest.raises(InputError, match="x has no forecast at a; y has no forecast at b"):
        score(table[table["site"] != "c"], "mae", by=())


def test_rows_lost_to_one_failed_fold_are_reported(caplog):
    table = errors(x={"a": [np.nan] * 4 + [1] * 8}, y={"a": [9] * 4 + [2] * 8})
    table["failure"] = np.where(table["forecast"].isna(), "no luck", None)
    assert score(table, "mae", by=())["mae"].to_dict() == {"x": 1, "y": 2}
    assert "4 rows at a are left out for every model, because x failed" in caplog.text


@pytest.fixture(scope="module")
def windows(seasonal):
    return backtest({"drift": Drift()}, seasonal, horizon=12, origins=5)


def by_hand(*paths):
    """POCID and Theil's U over the steps within each table of `paths`."""
    y, f = (pd.concat(p[name].diff() for p in paths).dropna() for name in ("observed", "forecast"))
    misses = pd.concat((p["forecast"] - p["observed"]).iloc[1:] for p in paths)
    return pytest.approx([100 * np.mean(np.sign(y) == np.sign(f)), sum(misses**2) / sum(y**2)])


def sequential(table, by=()):
    return list(score(table, SEQUENTIAL, by=by).iloc[0])


def test_back_to_back_windows_are_one_series(windows):
    assert sequential(windows, "site") == by_hand(windows)
    assert metrics.pocid(windows["observed"], windows["forecast"]) == sequential(windows)[0]


def test_no_step_runs_from_one_repeat_or_site_to_the_next(windows):
    other = windows.assign(forecast=40 - windows["forecast"])
    assert sequential(repeated([windows, windows]), "site") == by_hand(windows)
    assert sequential(repeated([windows, other]), "site") == by_hand(windows, other)
    shift = pd.DateOffset(years=5)  # so that the second site starts where the first ends
    later = other.assign(site="well", origin=other["origin"] + shift, time=other["time"] + shift)
    assert sequential(pd.concat([windows, later])) == by_hand(windows, other)


def test_no_step_runs_back_in_time_between_overlapping_forecasts(seasonal):
    table = backtest({"drift": Drift()}, seasonal, horizon=3, origins=seasonal.times[90:-3])
    assert sequential(table) == by_hand(*(path for _, path in table.groupby("origin")))
    assert sequential(table[table["lead"] == 2]) == by_hand(table[table["lead"] == 2])


@pytest.mark.parametrize("horizon", [1, 12])
def test_no_step_runs_across_a_gap(seasonal, horizon):
    table = backtest({"drift": Drift()}, seasonal, horizon=horizon, origins=24 // horizon)
    expected = by_hand(table[:7], table[8:])
    assert sequential(table.drop(index=7)) == expected
    table.loc[7, "observed"] = np.nan
    assert sequential(table) == expected


def test_one_lead_of_yearly_origins_is_a_yearly_series(windows):
    assert sequential(windows, "lead") == by_hand(windows[windows["lead"] == 1])


@pytest.mark.parametrize(
    ("loss", "skill"), [("squared", 0.75), ("mse", 0.75), ("RMSE", 0.75), ("mae", 0.5)]
)
def test_a_loss_may_be_named_after_its_metric(loss, skill):
    table = errors(x={"a": 1}, y={"a": 2})
    assert compare(table, ("x", "y"), loss=loss)["skill"].item() == skill


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: score(t, "rsme"), r"No metric is called 'rsme'.*rmse.*skill"),
        (lambda t: score(t, by="well"), r"No grouping is called 'well'.*site, origin, lead"),
        (lambda t: score(t, by="repeat"), r"No grouping is called 'repeat'"),
        (lambda t: score(t, reference="naive"), r"No model is called 'naive'.*drift, persistence"),
        (lambda t: compare(t, [("drift", "arima")]), r"No model is called 'arima'.*drift"),
        (lambda t: compare(t, ("drift", "persistence"), scale_by="x"), r"No model is called 'x'"),
        (lambda t: compare(t, ("drift", "persistence"), loss="crps"), r"'crps'.*squared.*absolute"),
        (lambda t: compare(t, "drift"), r"'drift' is not a pair"),
    ],
)
def test_an_unknown_name_is_given_with_the_choices(seasonal, call, message):
    models = {"drift": Drift(), "persistence": Persistence()}
    with pytest.raises(InputError, match=message):
        call(backtest(models, seasonal, horizon=1, origins=3))
