"""Distributions for one member's errors, estimated as in Cunha Júnior (2022)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from afluente.data.arrays import Floats, floats

_SYMMETRIC = {"normal": stats.norm, "cauchy": stats.cauchy, "laplace": stats.laplace}
_LOG_SKEW_LIMIT = 3.0  # beyond a skew of 20 the density is a half normal, and the fit degenerates


@dataclass(frozen=True)
class Marginal:
    """A normal, Cauchy, Laplace or skew normal distribution.

    The skew normal is that of Fernández and Steel (1998), standardised so that `location` and
    `scale` are its mean and standard deviation. A `skew` of 1 is symmetric.
    """

    family: str
    location: float
    scale: float
    skew: float = 1.0

    def logpdf(self, x: Floats) -> Floats:
        if self.family in _SYMMETRIC:
            return floats(_SYMMETRIC[self.family].logpdf(x, self.location, self.scale))
        z, stretch = self._from_mode(x)
        height = 2 / (self.skew + 1 / self.skew) * stretch / self.scale / math.sqrt(2 * math.pi)
        return floats(math.log(height) - (z / self.skew ** np.sign(z)) ** 2 / 2)

    def cdf(self, x: Floats) -> Floats:
        if self.family in _SYMMETRIC:
            return floats(_SYMMETRIC[self.family].cdf(x, self.location, self.scale))
        z, _ = self._from_mode(x)
        side = self.skew ** np.sign(z)
        tail = 2 * side / (self.skew + 1 / self.skew) * special.ndtr(-np.abs(z) / side)
        return np.where(z > 0, 1 - tail, np.where(z < 0, tail, 1 / (1 + self.skew**2)))

    def _from_mode(self, x: Floats) -> tuple[Floats, float]:
        """`x` on the scale of the two joined half normals, and their standard deviation."""
        mean = math.sqrt(2 / math.pi) * (self.skew - 1 / self.skew)
        stretch = math.sqrt(self.skew**2 + self.skew**-2 - 1 - mean**2)
        return (x - self.location) / self.scale * stretch + mean, stretch

    def bic(self, x: Floats) -> float:
        parameters = 2 if self.family in _SYMMETRIC else 3
        return parameters * math.log(len(x)) - 2 * float(self.logpdf(x).sum())


def fit_marginal(errors: Floats) -> Marginal:
    """The family with the lowest BIC. Only the skew normal is fitted by maximum likelihood."""
    mean, spread = float(errors.mean()), max(float(errors.std(ddof=1)), 1e-12)
    low, median, high = map(float, np.quantile(errors, [0.25, 0.5, 0.75]))

    def skewed(free: Floats) -> Marginal:
        shift, log_scale, log_skew = map(float, free)
        scale = spread * math.exp(log_scale)
        return Marginal("skew normal", mean + spread * shift, scale, math.exp(log_skew))

    bounds = [(-3, 3), (-3, 3), (-_LOG_SKEW_LIMIT, _LOG_SKEW_LIMIT)]
    found = optimize.minimize(lambda free: skewed(free).bic(errors), np.zeros(3), bounds=bounds)
    candidates = [
        Marginal("normal", mean, spread),
        Marginal("cauchy", median, (high - low) / 2 or spread),
        Marginal("laplace", median, spread / math.sqrt(2)),
        skewed(found.x),
    ]
    return min(candidates, key=lambda marginal: marginal.bic(errors))
