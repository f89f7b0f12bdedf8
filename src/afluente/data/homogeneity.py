"""Did a gauge's record change abruptly, as when it is moved?

The four tests are those of Wijngaard, Klein Tank and Können (2003), for annual values.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError

TESTS = ["buishand", "von_neumann", "snht", "pettitt"]
SHORTEST = 10


def _statistics(series: Floats) -> Floats:
    """The four statistics of each row."""
    n = series.shape[1]
    k = np.arange(1, n)
    z = (series - series.mean(axis=1, keepdims=True)) / series.std(axis=1, keepdims=True)
    sums = z.cumsum(axis=1)
    rank_sums = rankdata(series, axis=1).cumsum(axis=1)[:, :-1]
    return np.column_stack(
        [
            np.ptp(sums, axis=1) / np.sqrt(n),
            np.sum(np.diff(z) ** 2, axis=1) / n,
            np.max(sums[:, :-1] ** 2 * (1 / k + 1 / (n - k)), axis=1),
            np.abs(2 * rank_sums - k * (n + 1)).max(axis=1),
        ]
    )


def homogeneity(values: ArrayLike, shuffles: int = 9999) -> pd.DataFrame:
    """Buishand's range, Von Neumann's ratio, the standard normal test and Pettitt's test.

    Each p-value is the share of shuffled records that look at least as broken, so no table of
    critical values and no normality is needed. Missing values are dropped.

    Raises:
        InputError: With fewer than ten values, or no variation.
    """
    series = floats(values)[~np.isnan(floats(values))]
    if len(series) < SHORTEST or not np.ptp(series):
        raise InputError(f"Homogeneity tests need at least {SHORTEST} values that vary.")
    shuffled = np.random.default_rng(0).permuted(np.tile(series, (shuffles, 1)), axis=1)
    own = _statistics(series[None])[0]
    towards_a_break = np.array([1, -1, 1, 1])  # a break lowers Von Neumann's ratio
    as_broken = ((_statistics(shuffled) - own) * towards_a_break >= 0).sum(axis=0)
    return pd.DataFrame({"statistic": own, "p_value": (as_broken + 1) / (shuffles + 1)}, TESTS)
