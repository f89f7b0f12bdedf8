import itertools

import numpy as np
import pandas as pd
import pytest

from afluente import InputError, audit
from afluente.evaluation import Prediction


class Rule:
    """Forecasts `rule(record, position of the origin)`."""

    def __init__(self, rule):
        self.rule = rule

    def fit(self, record):
        return self

    def predict(self, record, origins, horizon):
        return Prediction(np.array([[self.rule(record, now)] for now in record.positions(origins)]))


@pytest.fixture
def record(record_of):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [pd.date_range("2000-01-01", periods=40), [1]], names=["issued", "lead"]
    )
    ahead = pd.DataFrame({"rain": rng.random(40)}, index)
    inputs = {"index": rng.random(40)}
    return record_of(rng.random(40), "D", inputs=inputs, delays={"index": 2}, ahead=ahead)


@pytest.mark.parametrize(
    ("rule", "honest"),
    [
        (lambda r, now: r.values[now], True),
        (lambda r, now: r.values[now + 1], False),
        (lambda r, now: r.values[now] / r.values.max(), False),
        (lambda r, now: r.values[now] + 1e-6 * r.values.mean(), False),
        (lambda r, now: r.inputs["index"].iloc[now - 2], True),
        (lambda r, now: r.inputs["index"].iloc[now - 1], False),
        (lambda r, now: r.ahead["rain"].iloc[now], True),
        (lambda r, now: r.ahead["rain"].iloc[now + 1], False),
    ],
)
def test_the_audit_tells_honest_rules_from_leaky_ones(record, rule, honest):
    assert audit(Rule(rule), record).passed is honest


def test_a_whole_procedure_is_audited_with_its_preparation(record_of):
    gappy, origin = record_of([1, 2, np.nan, np.nan, 5, 6]), ["2000-04-01"]
    assert not audit(lambda r, at: r.target.interpolate()[at], gappy, origin)
    assert audit(lambda r, at: r.target[:at].interpolate()[at], gappy, origin)


def test_a_leak_in_a_quantile_alone_is_seen(record):
    point = np.ones((1, 1))
    assert not audit(lambda r, at: Prediction(point, {0.9: point * r.values.std()}), record)


def test_an_audit_that_could_not_fail_is_refused(record):
    with pytest.raises(InputError, match="no forecast"):
        audit(Rule(lambda r, now: np.nan), record)
    with pytest.raises(InputError, match="before the end"):
        audit(Rule(lambda r, now: 1.0), record, record.times[-1:])
    counter = itertools.count()
    with pytest.raises(InputError, match="Seed"):
        audit(lambda r, at: next(counter), record)


def with_gaps(seed, length=200):
    """A random walk with one to three gaps of up to six steps, anywhere after its first tenth."""
    rng = np.random.default_rng(seed)
    values = 50 + rng.normal(size=length).cumsum()
    for start in rng.integers(length // 10, length - 8, rng.integers(1, 4)):
        values[start : start + rng.integers(1, 7)] = np.nan
    return values


@pytest.mark.parametrize("seed", range(20))
def test_default_origins_catch_interpolation_before_the_split(record_of, seed):
    gappy = record_of(with_gaps(seed), "D")
    assert not audit(lambda r, at: r.target.interpolate()[at], gappy, draws=1)
    assert audit(lambda r, at: r.target[:at].interpolate().iloc[-1], gappy, draws=1)


@pytest.mark.parametrize("delay", [0, 9])
@pytest.mark.parametrize("seed", range(3))
def test_default_origins_catch_it_in_an_input_that_a_forecaster_fills(record_of, seed, delay):
    inputs = {"rain": with_gaps(seed + 20), "stage": with_gaps(seed + 40)}
    gappy = record_of(with_gaps(seed), "D", inputs=inputs, delays={"stage": delay})
    assert not audit(Rule(lambda r, now: r.inputs["stage"].bfill().iloc[now - delay]), gappy)
    assert audit(Rule(lambda r, now: r.inputs["stage"].ffill().iloc[now - delay]), gappy, draws=1)


def test_default_origins_catch_it_in_forecast_inputs(record):
    gappy = record.replace(ahead=record.ahead.mask(np.arange(40)[:, None] == 31))
    assert not audit(Rule(lambda r, now: r.ahead["rain"].interpolate().iloc[now]), gappy)
    assert audit(Rule(lambda r, now: r.ahead["rain"].ffill().iloc[now]), gappy)


def test_leaks_that_show_only_next_to_a_gap_are_caught(record_of):
    gappy = record_of(np.where(np.arange(100) // 3 == 25, np.nan, np.sqrt(np.arange(100))), "D")

    def spline(record, origin):
        return record.target.interpolate("cubic").shift(1)[origin] + record.target[origin]

    def gap_to_come(record, origin):
        return record.target.isna().shift(-1)[origin]

    for subject, origin in [(spline, 78), (gap_to_come, 74)]:
        assert gappy.times[origin] in set(audit(subject, gappy).changes.query("leaks")["origin"])


def test_honest_subjects_that_cannot_serve_a_gap_still_pass(record_of):
    early = record_of(np.where(np.arange(100) // 3 == 4, np.nan, np.arange(100.0)), "D")

    def needs_history(record, origin):
        return record.target[:origin].iloc[-50]

    def trained_on_a_fixed_period(record, origin):
        return record.target.iloc[:60].mean() + record.target.ffill()[origin]

    assert audit(needs_history, early)
    assert audit(trained_on_a_fixed_period, early)
    in_a_gap = early.with_values(np.where(np.arange(100) == 70, np.nan, early.values))
    assert audit(Rule(lambda r, now: r.values[now]), in_a_gap)


def test_many_gaps_add_at_most_eight_origins(record_of):
    inputs = {f"gauge {seed}": with_gaps(seed) for seed in range(30)}
    gappy = record_of(with_gaps(0), "D", inputs=inputs)
    assert audit(lambda r, at: 1.0, gappy, draws=1).changes["origin"].nunique() == 2 + 8


@pytest.mark.parametrize("origins", ["2000-02-08", np.int64(1)])
def test_origins_take_the_forms_of_a_backtest(record, origins):
    options = {"horizon": np.int64(1), "draws": np.int64(1), "seed": np.int64(1)}
    found = audit(Rule(lambda r, now: r.values[now]), record, origins, **options)
    assert list(found.changes["origin"]) == [pd.Timestamp("2000-02-08")]
