"""Predictive distributions as tables of quantiles, whatever model they come from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.errors import InputError

NORMAL_SCORES = np.linspace(-4, 4, 33)
"""Where a whole distribution is tabulated: closely enough to interpolate, out to 1 in 30,000."""
PIT_BINS = 10
_NODES = np.linspace(-4, 4, 81)  # of the integral that gives the CRPS
_NODE_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_QUANTILE, _BOUND = (
    re.compile(r"q(0\.\d+|\d(?:\.\d+)?e-\d+)"),
    re.compile(r"(lower|upper)_([\d.]+)"),
)


class Distribution(Protocol):
    """One predictive distribution for each row of a table."""

    def quantile(self, level: float) -> Floats: ...

    def exceedance(self, threshold: ArrayLike) -> Floats: ...


@dataclass(frozen=True)
class Quantiles:
    """For each row, its values at the levels Φ(`scores`).

    Between and beyond them it is linear in the normal score, so two quantiles give a normal
    distribution exactly. A row of NaN has no distribution.

    Attributes:
        values: As (rows, levels), never falling along a row.
        floor: No quantile lies below it.
    """

    scores: Floats
    values: Floats
    floor: float = -np.inf

    @classmethod
    def of_columns(cls, table: pd.DataFrame) -> Self:
        """From columns such as `q0.1` and `lower_80`. Quantiles that cross are sorted."""
        columns = quantile_columns(table)
        if len(columns) < 2:
            raise InputError("A distribution needs two quantiles, such as q0.1 and q0.9.")
        values = floats(table[list(columns.values())])
        return cls(ndtri(floats(list(columns))), np.sort(values, axis=1))

    @classmethod
    def of_ensemble(cls, members: Floats) -> Self:
        """The members' own quantiles, linearly interpolated. Missing members are skipped."""
        ordered = np.sort(members, axis=1)
        place = np.maximum(np.isfinite(ordered).sum(axis=1) - 1, 0)[:, None] * ndtr(NORMAL_SCORES)
        low, high = (
            np.take_along_axis(ordered, f(place).astype(int), 1) for f in (np.floor, np.ceil)
        )
        return cls(NORMAL_SCORES, low + (high - low) * (place % 1))

    def where(self, rows: Flags) -> Self:
        return replace(self, values=self.values[rows])

    def within(self, floor: float | None, ceiling: float | None) -> Self:
        low = self.floor if floor is None else max(floor, self.floor)
        return replace(self, values=self.values.clip(low, ceiling), floor=low)

    def at(self, scores: Floats) -> Floats:
        """The values at normal scores, which are a list for all rows or one for each row."""
        left = np.clip(self.scores.searchsorted(scores) - 1, 0, len(self.scores) - 2)
        share = (scores - self.scores[left]) / np.diff(self.scores)[left]
        low, high = (np.take_along_axis(self.values, np.atleast_2d(i), 1) for i in (left, left + 1))
        return floats(np.maximum(low + (high - low) * share, self.floor))

    def quantile(self, level: float) -> Floats:
        return self.at(ndtri([checked_level(level)]))[:, 0]

    def cdf(self, values: ArrayLike) -> Floats:
        """P(Y <= value), for one value or one for each row."""
        return self._probability(values, inclusive=True)

    def exceedance(self, threshold: ArrayLike) -> Floats:
        """P(Y > threshold)."""
        return 1 - self.cdf(threshold)

    def pit(self, observed: ArrayLike) -> Floats:
        """The probability integral transform, which is uniform if the forecasts are calibrated.

        An outcome with a probability of its own, such as a dry day, gets a random place within it.
        """
        below, up_to = (self._probability(observed, inclusive) for inclusive in (False, True))
        return floats(below + (up_to - below) * np.random.default_rng(0).random(len(below)))

    def covers(self, observed: ArrayLike, percent: float) -> Floats:
        """1 if the central interval holds the outcome, 0 if not, and NaN if either is absent."""
        y, (low, high) = floats(observed), self.at(ndtri(0.5 + floats([-1, 1]) * percent / 200)).T
        return np.where(np.isnan(y + low + high), np.nan, (low <= y) & (y <= high))

    def crps(self, observed: ArrayLike) -> Floats:
        """The continuous ranked probability score: twice the pinball loss, over all levels."""
        losses = pinball(floats(observed)[:, None], self.at(_NODES), ndtr(_NODES))
        return floats(2 * losses @ _NODE_WEIGHTS)

    def _probability(self, values: ArrayLike, inclusive: bool) -> Floats:
        y, rows = np.broadcast_to(floats(values), len(self.values)), np.arange(len(self.values))
        under = np.less_equal if inclusive else np.less
        count = under(self.values, y[:, None]).sum(axis=1)
        left = np.clip(count - 1, 0, len(self.scores) - 2)
        low, high = self.values[rows, left], self.values[rows, left + 1]
        with np.errstate(divide="ignore", invalid="ignore"):  # a flat end has nothing beyond it
            share = np.where(high > low, (y - low) / (high - low), np.where(count, np.inf, -np.inf))
        found = ndtr(self.scores[left] + share * np.diff(self.scores)[left]) * under(self.floor, y)
        return np.where(np.isnan(y + low + high), np.nan, found)


def verified(forecasts: Quantiles, observed: ArrayLike) -> pd.DataFrame:
    """For each row: `crps`; `coverage_80`, `_90` and `_95`, as 0 or 100; and `pit`."""
    held = {f"coverage_{p}": 100 * forecasts.covers(observed, p) for p in (80, 90, 95)}
    return pd.DataFrame({"crps": forecasts.crps(observed), **held, "pit": forecasts.pit(observed)})


def verified_ensemble(members: Floats, observed: ArrayLike) -> pd.DataFrame:
    """As `verified`, with the exact CRPS of the members themselves."""
    scores = verified(Quantiles.of_ensemble(members), observed)
    return scores.assign(crps=ensemble_crps(observed, members))


def pit_bin(pit: pd.Series) -> pd.Series:
    """The bar of the PIT histogram that each value falls in, counted from 0."""
    return (pit * PIT_BINS).clip(upper=PIT_BINS - 1) // 1


def pinball(observed: ArrayLike, quantiles: ArrayLike, levels: ArrayLike) -> Floats:
    """Each quantile's loss: its error, times its level if too low, or 1 - level if too high."""
    error = floats(observed) - floats(quantiles)
    return floats(error * (floats(levels) - (error < 0)))


def ensemble_crps(observed: ArrayLike, members: Floats, weights: Floats | None = None) -> Floats:
    """CRPS of each row of members, as twice their weighted pinball loss. NaN is skipped."""
    present = ~np.isnan(members)
    with np.errstate(invalid="ignore"):
        masses = present / present.sum(axis=1, keepdims=True) if weights is None else weights
    order = members.argsort(axis=1)
    values, masses = (
        np.take_along_axis(a, order, axis=1) for a in (np.nan_to_num(members), masses)
    )
    levels = masses.cumsum(axis=1) - masses / 2
    return floats(2 * (masses * pinball(floats(observed)[:, None], values, levels)).sum(axis=1))


def quantile_columns(table: pd.DataFrame) -> dict[float, str]:
    """The columns that hold quantiles, by rising level. `q0.1` goes before `lower_80`."""
    found = {}
    for name in map(str, table):
        if match := _QUANTILE.fullmatch(name):
            found[float(match[1])] = name
        elif match := _BOUND.fullmatch(name):
            half = float(match[2]) / (200 if match[1] == "upper" else -200)
            found.setdefault(round(0.5 + half, 10), name)
    return dict(sorted(found.items()))


def asked_columns(
    distribution: Distribution, quantiles: Iterable[float] = (), above: Iterable[float] = ()
) -> dict[str, Floats]:
    """Columns such as `q0.5` and `p_above_1200`, in the order asked."""
    columns = {f"q{level:.10g}": distribution.quantile(level) for level in quantiles}
    return columns | {f"p_above_{limit:.12g}": distribution.exceedance(limit) for limit in above}


def checked_level(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(
            f"A quantile's level must lie between 0 and 1, such as 0.9; got {level:g}."
        )
    return level
