import numpy as np
import pandas as pd
import pytest
from scipy import stats

from afluente import InputError
from afluente.evaluation import bootstrap_skill

PAIR = [("a", "b")]


def table(a, b):
    times = pd.date_range("2000-01-01", periods=len(a))
    wide = pd.DataFrame({"time": times, "origin": times - pd.Timedelta(days=1), "a": a, "b": b})
    long = wide.melt(["time", "origin"], var_name="model", value_name="forecast")
    return long.assign(site="river", lead=1, observed=0.0), times


def test_interval_agrees_with_scipy():
    a, b = np.random.default_rng(0).normal(size=(2, 40, 5)) * [[[0.6]], [[1]]]
    forecasts, times = table(a.ravel(), b.ravel())
    ours = bootstrap_skill(forecasts, PAIR, pd.Series(np.arange(200) // 5, times)).iloc[0]
    theirs = stats.bootstrap(
        [(a**2).sum(axis=1), (b**2).sum(axis=1)],
        lambda x, y, axis: 1 - x.sum(axis) / y.sum(axis),
        paired=True,
        method="percentile",
        rng=0,
    )
    assert ours["skill"] == pytest.approx(1 - np.mean(a**2) / np.mean(b**2))
    assert [ours["lower"], ours["upper"]] == pytest.approx(theirs.confidence_interval, abs=0.01)
    assert ours["result"] == "better"


def test_days_of_one_event_are_not_independent_evidence():
    forecasts, times = table(np.repeat([0.2, 1.3] * 5, 100), np.ones(1000))

    def result(size):
        return bootstrap_skill(forecasts, PAIR, pd.Series(np.arange(1000) // size, times)).iloc[0]

    assert result(1)["result"] == "better"
    assert result(100)["result"] == "no clear difference"
    assert np.isnan(result(500)["p_value"])


def test_times_without_a_block_are_left_out():
    forecasts, times = table([1.0] * 6 + [50.0], [2.0] * 7)
    blocks = pd.Series(range(6), times[:6])
    assert bootstrap_skill(forecasts, PAIR, blocks)["skill"].item() == 0.75
    with pytest.raises(InputError, match="No scored time"):
        bootstrap_skill(forecasts, PAIR, blocks[:0])
    with pytest.raises(InputError, match=r"No model is called 'c'.*a, b"):
        bootstrap_skill(forecasts, [("c", "a")], blocks)
