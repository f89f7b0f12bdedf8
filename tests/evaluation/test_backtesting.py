import datetime

import numpy as np
import pandas as pd
import pytest

from afluente import InputError, backtest, score
from afluente.data import fill_seasonal
from afluente.evaluation import Prediction, Runner, metrics
from afluente.models import Drift, Persistence


class TrainingLength:
    def fit(self, record):
        if record.site == "broken":
            raise ZeroDivisionError("no luck")
        self.length = len(record)
        return self

    def predict(self, record, origins, horizon):
        point = np.full((len(origins), horizon), float(self.length))
        return Prediction(point, {0.9: point + 1})


def test_rows_line_up_with_their_times(record_of):
    table = backtest({"last": Persistence()}, record_of(range(10)), horizon=2, origins=2)
    assert list(table) == ["site", "model", "origin", "lead", "time", "forecast", "observed"]
    assert list(table["origin"].dt.month) == [6, 6, 8, 8]
    assert list(table["time"].dt.month) == [7, 8, 9, 10]
    assert list(table["forecast"]) == [5, 5, 7, 7]
    assert list(table["observed"]) == [6, 7, 8, 9]


@pytest.mark.parametrize(("refit", "seen"), [(1, [6, 7, 8, 9]), (2, [6, 6, 8, 8]), (None, [6] * 4)])
def test_each_fit_ends_at_its_first_origin(record_of, refit, seen):
    table = backtest(
        {"m": TrainingLength()}, record_of(range(10)), horizon=1, origins=4, refit=refit
    )
    assert list(table["forecast"]) == seen
    assert list(table["q0.9"] - 1) == seen


def test_a_failed_fit_is_reported_and_spares_the_rest(record_of):
    sites = [record_of(range(10), site=name) for name in ("broken", "fine")]
    table = backtest(
        {"m": TrainingLength(), "persistence": Persistence()}, sites, horizon=1, origins=2
    )
    assert set(table["failure"].dropna()) == {"ZeroDivisionError: no luck"}
    scored = {("broken", "persistence"), ("fine", "m"), ("fine", "persistence")}
    assert set(score(table).index) == scored


def test_filled_values_are_never_scored(record_of):
    record = fill_seasonal(record_of([1, 2, 3, np.nan, 5]))
    table = backtest({"drift": Drift()}, record, horizon=2, origins=1)
    np.testing.assert_array_equal(table["observed"], [np.nan, 5])


def test_models_are_scored_on_the_same_rows(record_of):
    models = {"m": TrainingLength(), "persistence": Persistence()}
    table = backtest(models, record_of([0, 1, 2, 4, 100]), horizon=1, origins=2)
    table.loc[(table["model"] == "m") & (table["observed"] == 100), "forecast"] = np.nan
    assert score(table, ["mae", "skill"], by=()).to_dict("index") == {
        "m": {"mae": 1, "skill": 0.75},
        "persistence": {"mae": 2, "skill": 0},
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"horizon": 5, "origins": 2}, "too few"),
        ({"horizon": 0, "origins": 2}, "at least 1"),
        ({"horizon": 1, "origins": ["2000-01-15"]}, "not one of the times"),
        ({"horizon": 1, "origins": 0}, "no origin"),
        ({"horizon": 1.5, "origins": 2}, "horizon must be an integer"),
        ({"horizon": 1, "origins": 2.0}, "times or an integer count"),
        ({"horizon": 1, "origins": "last"}, "times or an integer count"),
    ],
)
def test_impossible_plans_are_refused(record_of, options, cause):
    with pytest.raises(InputError, match=cause):
        backtest({"last": Persistence()}, record_of(range(10)), **options)


@pytest.mark.parametrize(
    "origins",
    [
        np.int64(1),
        np.uint8(1),
        "2000-08-01",
        pd.Timestamp("2000-08-01"),
        np.datetime64("2000-08-01"),
        datetime.date(2000, 8, 1),
        lambda record: record.times[-3],
    ],
)
def test_a_numpy_count_or_a_single_time_gives_the_origin(record_of, origins):
    options = {"horizon": np.uint8(2), "refit": np.int32(1), "runner": Runner(seed=np.int64(1))}
    table = backtest({"last": Persistence()}, record_of(range(10)), origins=origins, **options)
    assert table[["forecast", "observed"]].to_numpy().tolist() == [[7, 8], [7, 9]]


def test_models_without_names_are_refused(record_of):
    with pytest.raises(InputError, match="by name"):
        backtest(Persistence(), record_of(range(10)), horizon=1, origins=1)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mse", 5 / 4),
        ("mae", 3 / 4),
        ("bias", -1 / 4),
        ("mape", 100 * (1 + 2 / 5) / 4),
        ("rmspe", 100 * np.sqrt((1 + 4 / 25) / 4)),
        ("pbias", -100 / 12),
        ("kge", 1 - np.linalg.norm([4 / np.sqrt(27.5) - 1, np.sqrt(0.275) - 1, 11 / 12 - 1])),
        ("multicriteria_distance", np.hypot(0.35, 0.5)),
        ("willmott", 1 - 5 / (9 + 4 + 4 + 4)),
        ("nse", 1 - 5 / 10),
        ("r2", 4**2 / (10 * 2.75)),
        ("theil_u", 4 / 6),
        ("pocid", 100 / 3),
    ],
)
def test_metrics_match_a_worked_case(name, expected):
    assert metrics.METRICS[name]([1, 2, 4, 5], [2, 2, 4, 3]) == pytest.approx(expected)


def test_undefined_metrics_are_not_numbers():
    assert pd.isna([metrics.mape([0, 1], [1, 1]), metrics.nse([2, 2], [1, 3])]).all()
    assert metrics.r2([1, 2, 3], [0.1, 0.1, 0.1]) == 0
    assert metrics.naive_mae([1, 2, np.nan, 6, 9], season=2) == 4


class PoolLength(TrainingLength):
    def fit_pool(self, records):
        self.length = sum(map(len, records))
        return self

    def predict(self, record, origins, horizon):
        if record.site == "refused":
            raise InputError("not this one")
        return super().predict(record, origins, horizon)


def test_a_pool_holds_what_every_site_knew_at_the_cut(record_of):
    early, late = record_of(range(10), site="early"), record_of(range(20), site="late")
    unborn = record_of(range(6), site="unborn", start="2001-01-01")
    table = backtest({"pooled": PoolLength()}, [early, late, unborn], horizon=1, origins=1)
    learned_from = dict(zip(table["site"], table["forecast"], strict=True))
    assert learned_from == {"early": 9 + 9, "late": 10 + 19 + 6, "unborn": 10 + 17 + 5}


def test_a_site_that_a_pooled_model_refuses_fails_alone(record_of):
    sites = [record_of(range(10), site=name) for name in ("refused", "fine")]
    table = backtest({"pooled": PoolLength()}, sites, horizon=1, origins=1).set_index("site")
    assert table.loc["refused", "failure"] == "not this one"
    assert table.loc["fine", "forecast"] == 18
