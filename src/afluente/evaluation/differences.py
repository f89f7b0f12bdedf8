"""A mean difference with its bootstrap interval, as the rule of a claim needs it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from afluente.data.arrays import floats

_FEWEST_BLOCKS = 4  # fewer show too little of their own spread


class Difference(NamedTuple):
    """A mean, and its 95% interval. Without an interval, no question about it is settled."""

    mean: float
    low: float
    high: float

    def __format__(self, form: str) -> str:
        return f"{self.mean:{form}} ({self.low:{form}} to {self.high:{form}})"

    @property
    def positive(self) -> bool | None:
        """None while the interval holds zero."""
        return True if self.low > 0 else False if self.high < 0 else None

    def within(self, margin: float) -> bool | None:
        """The rule for a claim of no difference. Fix `margin` before seeing the result."""
        if -margin <= self.low and self.high <= margin:
            return True
        return False if self.low > margin or self.high < -margin else None


def mean_difference(differences: ArrayLike, block: int = 1, draws: int = 4000) -> Difference:
    """The mean of paired differences, with the percentile interval of a circular block bootstrap.

    Few blocks vary too little when resampled, so the tails move out as Student's t would.

    Args:
        differences: One for each site, or for each time in order. NaN is left out.
        block: Consecutive values drawn together: 1 for sites, and longer than their memory for
            times.
    """
    values = floats(differences)
    values = values[np.isfinite(values)]
    mean, blocks = float(values.mean()) if len(values) else np.nan, len(values) // block
    if blocks < _FEWEST_BLOCKS:
        return Difference(mean, np.nan, np.nan)
    totals = np.cumsum(np.r_[0, values, values[: block - 1]])
    means = (totals[block:] - totals[:-block]) / block
    drawn = np.random.default_rng(0).choice(means, (draws, blocks)).mean(axis=1)
    tail = stats.norm.cdf(stats.t.ppf(0.025, blocks - 1) * np.sqrt(blocks / (blocks - 1)))
    low, high = np.quantile(drawn, [tail, 1 - tail])
    return Difference(mean, float(low), float(high))
