import numpy as np
from sklearn.linear_model import Ridge
from statsmodels.tsa.seasonal import STL

from afluente import audit, backtest, score
from afluente.models import Persistence, Stl, StlHybrid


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
