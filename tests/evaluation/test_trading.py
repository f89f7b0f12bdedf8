import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from afluente.evaluation import trading

CHANGES = np.array([[2, 4], [-1, -3], [5, np.nan], [1, -2]])


def test_a_worked_case():
    held = [1, 1, -1, 0]
    assert list(trading.returns(held, CHANGES)) == [6, -4, -5, 0]
    assert list(trading.returns(held, CHANGES, cost=0.5)) == [5, -5, -5.5, 0]
    assert list(trading.returns(held, CHANGES, delay=1)) == [0, -4, 5, 1]
    assert list(trading.momentum(CHANGES)) == [0, 1, -1, 1]
    spread = np.sqrt((36 + 16 + 25 - 4 * 0.75**2) / 3)
    expected = {
        "total": -3,
        "mean": -0.75,
        "sd": spread,
        "hit_rate": 1 / 3,
        "sharpe": -1.5 / spread,
        "drawdown": 9,
    }
    assert dict(trading.summary(held, CHANGES, per_year=4)) == pytest.approx(expected)


@given(
    arrays(float, (12, 3), elements=st.integers(-9, 9)),
    arrays(float, 12, elements=st.integers(-1, 1)),
    st.integers(0, 2),
)
def test_perfect_foresight_bounds_every_strategy(changes, held, delay):
    best = trading.returns(trading.positions(changes), changes)
    assert (trading.returns(held, changes, 0.1, delay) <= best).all()
