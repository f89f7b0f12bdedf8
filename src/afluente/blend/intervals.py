"""Quantiles from held-out errors, scaled by the season, the level and recent volatility."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from afluente.blend.cycles import YEAR
from afluente.blend.examples import Examples, Rows, Site
from afluente.data.arrays import Floats, floats

LEVELS = (0.025, 0.1, 0.5, 0.9, 0.975)
_PENALTY = 30.0
_OWN = 300  # errors at which a site's own quantiles count as much as the pool's
_HEAVY = stats.t(5)  # the shape of errors when there are too few to tell
_FEW = 15
_WIDEN = 24  # errors at which the variance is doubled
_STEEP = 1.5  # makes up for the constant added to each error before its log is taken


@dataclass(frozen=True)
class Spread:
    """One site's errors: log of their size is linear in a few predictors, and `shape` is the rest.

    Attributes:
        centre, slopes: (lead, predictor). `usual` (lead) is the log of the size at the centre.
        shape: (level, lead), the quantiles of an error divided by its size.
    """

    site: Site
    min_volatility: float
    centre: Floats
    slopes: Floats
    usual: Floats
    shape: Floats

    def at(self, between: Floats) -> "Spread":
        centre, slopes, usual = (between @ x for x in (self.centre, self.slopes, self.usual))
        return Spread(self.site, self.min_volatility, centre, slopes, usual, self.shape @ between.T)

    def quantiles(self, rows: Rows, members: Floats, point: Floats) -> Floats:
        """(level, row, lead)."""
        size = self.size(_predictors(self.site, self.min_volatility, rows, members, point))
        return _back(self.site, _forward(self.site, point) + self.shape[:, None] * size)

    def size(self, predictors: Floats) -> Floats:
        shift = ((predictors - self.centre) * self.slopes).sum(axis=2)
        return floats(np.exp(self.usual + np.clip(shift, -3, 2.5)))


def _forward(site: Site, values: Floats) -> Floats:
    """Errors are taken on the root scale for rain, and otherwise on the log one where it exists."""
    axis = site.views[0].axis
    if site.bursts and axis.offset:
        return floats(np.sqrt(np.maximum(values, 0) / (20 * axis.offset)))
    return axis.apply(values)


def _back(site: Site, values: Floats) -> Floats:
    axis = site.views[0].axis
    if site.bursts and axis.offset:
        return floats(np.maximum(values, 0) ** 2 * 20 * axis.offset)
    return np.maximum(axis.invert(values), site.floor)


def _predictors(
    site: Site, min_volatility: float, rows: Rows, members: Floats, point: Floats
) -> Floats:
    """The predictors of an error's size, as (row, lead, predictor)."""
    level, angle = _forward(site, point), 2 * np.pi * rows.days / YEAR
    learned = _forward(site, members[2:])
    volatility = np.log(rows.features[0].volatility + min_volatility)
    move = np.abs(level - _forward(site, rows.latest)[:, None])
    predictors = [
        volatility[:, :1],
        volatility[:, 1:],
        np.log(level + 0.1) if site.bursts and site.floor == 0 else np.tanh(level / 2),
        np.log(move + 3 * min_volatility),
        np.log(learned.std(axis=0) + min_volatility),
        *(wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)),
    ]
    return np.dstack(np.broadcast_arrays(*predictors))


def fit_spreads(
    sites: Sequence[Site],
    pool: Sequence[Examples],
    members: Sequence[Floats],
    points: Sequence[Floats],
    leads: Floats,
) -> list[Spread]:
    """From each site's held-out `members` and their blend, `points`."""
    fits = [_fit(*site, leads) for site in zip(sites, pool, members, points, strict=True)]
    shared = _shape(np.vstack([errors for _, errors in fits]), leads * len(fits))
    spreads = []
    for spread, errors in fits:
        independent = np.isfinite(errors).sum(axis=0) / np.sqrt(leads) + 1
        own = independent / (independent + _OWN)
        shape = own * spread.shape + (1 - own) * shared
        # Few errors say little of the next, and the fit of their size has flattered them.
        middle = shape[len(LEVELS) // 2]
        spreads.append(
            replace(spread, shape=middle + (shape - middle) * np.sqrt(1 + _WIDEN / independent))
        )
    return spreads


def _fit(
    site: Site, examples: Examples, members: Floats, point: Floats, leads: Floats
) -> tuple[Spread, Floats]:
    """The site's own spread, and its errors divided by their size."""
    error = _forward(site, examples.outcomes) - _forward(site, point)
    min_volatility = 0.1 * float(examples.rows.features[0].volatility.mean()) + 1e-9
    predictors = _predictors(site, min_volatility, examples.rows, members, point)
    centre = predictors.mean(axis=0)
    slopes, usual = np.zeros_like(centre), np.zeros(len(leads))
    for lead, known in enumerate(examples.known.T):
        if known.sum() < 2 and lead:  # never tested: widen as a random walk would
            usual[lead] = usual[lead - 1] + np.log(leads[lead] / leads[lead - 1]) / 2
        elif known.sum() >= 2:
            size, x = np.abs(error[known, lead]) + 1e-12, predictors[known, lead] - centre[lead]
            y = np.log(size + 0.3 * size.mean())
            ridge = _PENALTY * leads[lead] * np.diag(x.var(axis=0) + 1e-3)
            slopes[lead] = np.linalg.solve(x.T @ x + ridge, x.T @ (y - y.mean())) * _STEEP
            usual[lead] = np.log(np.mean(size / np.exp(np.clip(x @ slopes[lead], -3, 2.5))))
    spread = Spread(site, min_volatility, centre, slopes, usual, np.empty(0))
    standard = error / spread.size(predictors)
    return replace(spread, shape=_shape(standard, leads)), standard


def _shape(errors: Floats, overlap: Floats) -> Floats:
    heavy = _HEAVY.ppf(LEVELS) / 0.95  # its mean absolute value
    shapes = []
    for column, shared in zip(errors.T, overlap, strict=True):
        known = column[np.isfinite(column)]
        own = len(known) / (len(known) + _FEW * np.sqrt(shared))
        shapes.append(own * np.quantile(known, LEVELS) + (1 - own) * heavy if own else heavy)
    return floats(shapes).T
