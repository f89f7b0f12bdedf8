import numpy as np
import pytest
from sklearn.linear_model import Ridge
from statsmodels.tsa.seasonal import STL

from afluente import InputError, audit, backtest, score
from afluente.models import Persistence, Stl, StlHybrid


@pytest.mark.parametrize(
    ("length", "period", "seasonal"),
    [(4, 2, 3), (25, 12, 7), (200, 7, 37), (1000, 37, 13), (3001, 7, 37), (5000, 3, 5)],
)
def test_components_equal_those_of_statsmodels(length, period, seasonal):
    values = np.random.default_rng(0).normal(size=length).cumsum()
    fit = STL(values, period=period, seasonal=seasonal).fit()
    expected, stl = np.array([fit.trend, fit.seasonal, fit.resid]), Stl(period, seasonal)
    np.testing.assert_allclose(stl.full(values), expected, atol=1e-9)
    np.testing.assert_allclose(
        stl.stepwise(values, 3, [length - 1])[0], expected[:, -3:], atol=1e-9
    )


@pytest.mark.parametrize("settings", [(1, 7), (12, 8), (12, 1)])
def test_impossible_windows_are_refused(settings):
    with pytest.raises(InputError, match="STL needs"):
        Stl(*settings)


def test_stepwise_components_add_up_and_come_from_each_prefix(seasonal):
    tails = Stl(12).stepwise(seasonal.values, 3)
    np.testing.assert_allclose(tails[2:, :, -1].sum(axis=1), seasonal.values[2:])
    np.testing.assert_allclose(tails[59, 0], STL(seasonal.values[:60], period=12).fit().trend[-3:])


def test_stepwise_components_pass_the_audit_and_full_ones_fail(seasonal):
    stl = Stl(12)
    assert audit(
        lambda r, origin: stl.stepwise(r.values, 3)[r.positions([origin])], seasonal, draws=1
    )
    assert not audit(lambda r, origin: stl.full(r.values)[:, r.positions([origin])], seasonal)


def test_the_hybrid_is_causal_and_recovers_a_cycle(seasonal):
    hybrid = StlHybrid(Ridge(1e-3), Stl(12, 13, memory=60), lags=12)
    assert audit(hybrid, seasonal, horizon=3, draws=1)
    table = backtest(
        {"hybrid": hybrid, "persistence": Persistence()}, seasonal, horizon=6, origins=2
    )
    assert score(table).loc["site", "hybrid"]["skill"] > 0.95
