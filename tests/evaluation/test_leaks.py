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
