"""What a forecast would have earned: buy or sell today, and close at the next price."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats


def positions(expected: ArrayLike) -> Floats:
    """+1 or -1 by the mean expected change of each row's contracts; 0 on a tie or no forecast."""
    return floats(np.sign(np.nansum(floats(expected), axis=1).round(12)))


def momentum(changes: ArrayLike) -> Floats:
    """Bet that the last change repeats."""
    return floats(np.r_[0, positions(changes)[:-1]])


def returns(held: ArrayLike, changes: ArrayLike, cost: float = 0.0, delay: int = 0) -> Floats:
    """The gain at each row on one unit of every contract that has a change there.

    Args:
        held: Positions by row; earlier axes may hold many strategies.
        changes: Rows by contracts, each from that row to the next within one contract.
        cost: Of buying and selling one unit.
        delay: Rows that pass before a position is entered.
    """
    moves, held = floats(changes), floats(held)
    entered = np.roll(held, delay, axis=-1)
    entered[..., :delay] = 0
    units = np.abs(entered) * np.isfinite(moves).sum(axis=1)
    return floats(entered * np.nansum(moves, axis=1) - cost * units)


def random_totals(changes: ArrayLike, draws: int = 2000, cost: float = 0.0) -> Floats:
    """The total gains of coin-tossing traders."""
    coins = np.random.default_rng(0).choice([-1.0, 1.0], (draws, len(floats(changes))))
    return floats(returns(coins, changes, cost).sum(axis=1))


def summary(
    held: ArrayLike, changes: ArrayLike, per_year: float, cost: float = 0.0, delay: int = 0
) -> pd.Series:
    """Total, mean and sd of the gains, the share of moves called right, the annualised Sharpe
    ratio, and the largest fall of the running total from a peak."""
    gains, gross = returns(held, changes, cost, delay), returns(held, changes, 0, delay)
    running, spread = np.r_[0, gains.cumsum()], gains.std(ddof=1)
    return pd.Series(
        {
            "total": gains.sum(),
            "mean": gains.mean(),
            "sd": spread,
            "hit_rate": (gross > 0).sum() / (gross != 0).sum() if gross.any() else np.nan,
            "sharpe": np.sqrt(per_year) * gains.mean() / spread if spread else np.nan,
            "drawdown": (np.maximum.accumulate(running) - running).max(),
        }
    )
