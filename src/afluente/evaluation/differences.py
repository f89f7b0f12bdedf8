"""Bootstrap intervals for a mean difference, and for skill over many sites."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from afluente.data.arrays import Floats, floats

_FEWEST_BLOCKS = 4  # fewer show too little of their own spread


class Difference(NamedTuple):
    """A mean, and its 95% interval. Without an interval, no question about it is settled."""

    mean: float
    low: float
    high: float

    @classmethod
    def of_draws(cls, mean: float, draws: ArrayLike) -> "Difference":
        """With the percentile interval of a bootstrap's draws."""
        low, high = np.quantile(floats(draws), [0.025, 0.975])
        return cls(float(mean), float(low), float(high))

    def __format__(self, form: str) -> str:
        interval = f" ({self.low:{form}} to {self.high:{form}})" * bool(np.isfinite(self.low))
        return f"{self.mean:{form}}{interval}"

    @property
    def positive(self) -> bool | None:
        """None while the interval holds zero."""
        return self.above(0)

    def above(self, value: float) -> bool | None:
        """None while the interval holds `value`."""
        return True if self.low > value else False if self.high < value else None

    def below(self, value: float) -> bool | None:
        """None while the interval holds `value`."""
        return True if self.high < value else False if self.low > value else None

    def within(self, margin: float) -> bool | None:
        """The rule for a claim of no difference. Fix `margin` before seeing the result."""
        if -margin <= self.low and self.high <= margin:
            return True
        return False if self.low > margin or self.high < -margin else None


def mean_difference(differences: ArrayLike, block: int = 1, draws: int = 4000) -> Difference:
    """The mean of paired differences, with the percentile interval of a circular block bootstrap.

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
    low, high = _percentiles(drawn, blocks)
    return Difference(mean, float(low), float(high))


def group_difference(
    values: ArrayLike, first: ArrayLike, sites: ArrayLike, draws: int = 4000
) -> Difference:
    """The mean of the values marked `first` less that of the rest, resampling whole `sites`."""
    known = np.isfinite(floats(values))
    marked, site = (
        np.asarray(first, bool)[known],
        np.unique(np.asarray(sites)[known], return_inverse=True)[1],
    )
    groups = np.column_stack([marked, ~marked]).astype(float)
    members = np.eye(count := site.max(initial=0) + 1)[site].T
    sizes, totals = members @ groups, members @ (groups * floats(values)[known, None])
    drawn = np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), draws)
    taken = np.vstack([np.ones(count), drawn])
    with np.errstate(invalid="ignore"):  # a draw may miss a group
        mean, *resampled = (taken @ totals / (taken @ sizes)) @ [1, -1]
    if (sizes > 0).sum(axis=0).min() < _FEWEST_BLOCKS:
        return Difference(float(mean), np.nan, np.nan)
    low, high = _percentiles(floats(resampled)[np.isfinite(resampled)], count)
    return Difference(float(mean), float(low), float(high))


def mean_ratio(numerators: ArrayLike, denominators: ArrayLike, block: int = 1) -> Difference:
    """As `mean_difference`, for the geometric mean of paired ratios: no site's scale dominates."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(floats(numerators)) - np.log(floats(denominators))
    return Difference(*map(float, np.exp(mean_difference(logs, block))))


def geometric_skill(losses: Floats, naive: int, draws: int, seed: int) -> dict[str, Floats | float]:
    """Skill and its bounds: 1 - the geometric mean over sites of loss / the `naive` loss.

    `losses` are sums by (site, block, method). The blocks are resampled, the same ones at every
    site, or the sites if there is one block.
    """

    def skill_of(site_counts: Floats, block_counts: Floats) -> Floats:
        totals = np.einsum("db,sbm->dsm", block_counts, losses) + 1e-300
        counts = site_counts * (totals[..., naive] > 1e-300)
        logs = np.log(totals) - np.log(totals[..., naive, None])
        mean = np.einsum("ds,dsm->dm", counts, logs) / counts.sum(axis=1)[:, None]
        return floats(1 - np.exp(mean))

    sites, blocks, _ = losses.shape
    by_site, by_block = np.ones((draws, sites)), np.ones((draws, blocks))
    skill, units = skill_of(by_site[:1], by_block[:1])[0], blocks if blocks > 1 else sites
    if units == 1:
        return {"skill": skill, "lower": np.nan, "upper": np.nan}
    drawn = floats(np.random.default_rng(seed).multinomial(units, [1 / units] * units, draws))
    resampled = skill_of(by_site, drawn) if blocks > 1 else skill_of(drawn, by_block)
    lower, upper = _percentiles(resampled, units)
    return {"skill": skill, "lower": lower, "upper": upper}


def _percentiles(resampled: Floats, units: int) -> Floats:
    """The 95% interval. Few units vary too little, so its tails move out as Student's t would."""
    tail = stats.norm.cdf(stats.t.ppf(0.025, units - 1) * np.sqrt(units / (units - 1)))
    return floats(np.quantile(resampled, [tail, 1 - tail], axis=0))
