"""Copula densities in any dimension, fitted by maximum likelihood.

The Archimedean densities follow Hofert, Mächler and McNeil (2012). In `u` the last axis runs over
the variables.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from afluente.data.arrays import Floats, floats


def _log_polynomial(coefficients: Floats, log_x: Floats) -> Floats:
    """log Σ cₖ xᵏ for coefficients that are not negative."""
    powers = log_x[..., None] * np.arange(len(coefficients))
    return floats(special.logsumexp(powers, b=coefficients, axis=-1))


def _clayton(u: Floats, theta: float) -> Floats:
    d, log_u = u.shape[-1], np.log(u)
    total = np.log1p(np.expm1(-theta * log_u).sum(axis=-1))
    constant = np.log1p(theta * np.arange(d)).sum()
    return floats(constant - (1 + theta) * log_u.sum(axis=-1) - (d + 1 / theta) * total)


def _frank(u: Floats, theta: float) -> Floats:
    d, k = u.shape[-1], np.arange(u.shape[-1])
    log_rise = np.log1p(-np.exp(-theta * u))
    log_h = log_rise.sum(axis=-1) - (d - 1) * np.log1p(-np.exp(-theta))
    log_odds = log_h - np.log(-np.expm1(log_h))
    terms = special.factorial(k) * special.stirling2(d, k + 1)
    polylogarithm = log_odds + _log_polynomial(terms, log_odds)
    return floats((d - 1) * math.log(theta) + polylogarithm - (theta * u + log_rise).sum(axis=-1))


def _gumbel(u: Floats, theta: float) -> Floats:
    d, k = u.shape[-1], np.arange(u.shape[-1] + 1)
    terms = floats(k == 0)
    for order in range(d):
        terms = np.roll(terms, 1) / theta + np.maximum(order - k / theta, 0) * terms
    log_depth = np.log(-np.log(u))
    log_t = special.logsumexp(theta * log_depth, axis=-1)
    margins = ((theta - 1) * log_depth - np.log(u)).sum(axis=-1)
    generator = _log_polynomial(terms, log_t / theta) - np.exp(log_t / theta) - d * log_t
    return floats(d * math.log(theta) + margins + generator)


def _joe(u: Floats, theta: float) -> Floats:
    d, k = u.shape[-1], np.arange(u.shape[-1])
    log_h = np.log1p(-((1 - u) ** theta)).sum(axis=-1)
    log_rest = np.log(-np.expm1(log_h))
    terms = special.stirling2(d, k + 1) * special.poch(1 - 1 / theta, k)
    margins = (theta - 1) * np.log1p(-u).sum(axis=-1)
    generator = (1 / theta - 1) * log_rest + _log_polynomial(terms, log_h - log_rest)
    return floats((d - 1) * math.log(theta) + margins + generator)


_ARCHIMEDEAN = {
    "clayton": (_clayton, (1e-4, 25)),
    "frank": (_frank, (1e-4, 35)),
    "gumbel": (_gumbel, (1, 25)),
    "joe": (_joe, (1, 25)),
}
FAMILIES = ("gaussian", *_ARCHIMEDEAN)


@dataclass(frozen=True)
class Dependence:
    """A copula. `parameters` is θ, or for the Gaussian the correlations above the diagonal."""

    family: str
    parameters: Floats

    def logpdf(self, u: Floats) -> Floats:
        if self.family in _ARCHIMEDEAN:
            return _ARCHIMEDEAN[self.family][0](u, float(self.parameters[0]))
        d, z = u.shape[-1], special.ndtri(u)
        upper = np.zeros((d, d))
        upper[np.triu_indices(d, 1)] = self.parameters
        correlation = upper + upper.T + np.eye(d)
        quadratic = (z @ (np.linalg.inv(correlation) - np.eye(d)) * z).sum(axis=-1)
        return floats(-(np.linalg.slogdet(correlation)[1] + quadratic) / 2)

    def bic(self, u: Floats) -> float:
        return len(self.parameters) * math.log(len(u)) - 2 * float(self.logpdf(u).sum())


def fit_dependence(family: str, u: Floats) -> Dependence:
    """Maximum likelihood on rows of probabilities strictly between 0 and 1."""
    if family in _ARCHIMEDEAN:
        density, bounds = _ARCHIMEDEAN[family]
        found = optimize.minimize_scalar(lambda theta: -density(u, theta).sum(), bounds=bounds)
        return Dependence(family, np.array([found.x]))
    d, z = u.shape[1], special.ndtri(u)
    below = np.tril_indices(d, -1)

    def gaussian(free: Floats) -> Dependence:
        """Rows of a triangular factor, scaled to unit length, always give a valid correlation."""
        factor = np.eye(d)
        factor[below] = free
        factor /= np.linalg.norm(factor, axis=1, keepdims=True)
        return Dependence(family, (1 - 1e-9) * (factor @ factor.T)[np.triu_indices(d, 1)])

    factor = np.linalg.cholesky(z.T @ z / len(z) + 1e-4 * np.eye(d))
    start = (factor / np.diag(factor)[:, None])[below]
    if d == 1:
        return gaussian(start)
    return gaussian(optimize.minimize(lambda x: gaussian(x).bic(u), start, method="L-BFGS-B").x)
