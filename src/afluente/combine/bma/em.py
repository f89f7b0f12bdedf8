"""BMA by expectation-maximisation (Raftery et al. 2005)."""

from typing import Literal

import numpy as np

from afluente.combine.bma.base import LEAST_SPREAD, ModelAverage
from afluente.combine.bma.mixture import Power
from afluente.data.arrays import Floats, Ints
from afluente.data.compiled import vectorised

_ABSENT = 1e30  # as a squared error, this has no density under any spread


class Bma(ModelAverage):
    """Weights and spreads that maximise Σₜ log Σₘ wₘ N(yₜ | xₘₜ, σₘ²) on a Box-Cox scale.

    Args:
        step: "standard" EM, or the step "printed" by Torres (2024, eq. 5), which leaves the
            weights out of the memberships and so does not maximise the likelihood.
        power: Box-Cox power: a number, "fit", or None for data that can be negative.
        razor: Drop members whose weight is under the largest by more than this factor.
        per_lead: Fit each lead apart.
        tolerance: Stop once the mean log-likelihood of a row moves by less.

    Attributes:
        likelihood_: The mean log-likelihood at each iteration, for the first group of leads.
    """

    def __init__(
        self,
        step: Literal["standard", "printed"] = "standard",
        power: Power = "fit",
        razor: float | None = None,
        per_lead: bool = False,
        tolerance: float = 1e-6,
        max_iterations: int = 1000,
    ) -> None:
        self.step = step
        self.power = power
        self.razor = razor
        self.per_lead = per_lead
        self.tolerance = tolerance
        self.max_iterations = max_iterations

    def _by_lead(self) -> bool:
        return self.per_lead

    def _learn(self, errors: Floats, groups: Ints) -> None:
        if self.step not in ("standard", "printed"):
            raise ValueError(f"step must be 'standard' or 'printed'; got {self.step!r}.")
        squared = np.where(np.isnan(errors), _ABSENT, errors**2)
        options = self.step == "standard", float(self.tolerance), self.max_iterations
        fits = [maximise(squared[groups == g].T.copy(), *options) for g in range(len(self.leads_))]
        weights, spreads, paths = zip(*fits, strict=True)
        self.weights_, self.spreads_, self.likelihood_ = (
            np.array(weights),
            np.array(spreads),
            paths[0],
        )
        self.converged_ = all(len(path) < self.max_iterations for path in paths)


@vectorised
def _exp(x: float) -> float:
    """exp(x) for x <= 0, as (e^(x/1024))^1024, which vectorises where the C library's won't."""
    t = max(x, -200.0) / 1024
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t / 720)))))
    for _ in range(10):
        value *= value
    return value


@vectorised
def _expect(
    squared: Floats, weights: Floats, variances: Floats, shares: Floats, total: Floats
) -> float:
    """Fill `shares` and their `total` per row, up to a factor. Returns the mean log-likelihood."""
    members, rows = squared.shape
    top = np.full(rows, -np.inf)
    for m in range(members):
        level, slope = (
            np.log(weights[m] + 1e-300) - np.log(2 * np.pi * variances[m]) / 2,
            0.5 / variances[m],
        )
        for t in range(rows):
            shares[m, t] = level - slope * squared[m, t]
            top[t] = shares[m, t] if shares[m, t] > top[t] else top[t]
    total[:] = 0
    for m in range(members):
        for t in range(rows):
            shares[m, t] = _exp(shares[m, t] - top[t])
            total[t] += shares[m, t]
    likelihood = top.sum()
    for first in range(0, rows, 64):  # each total lies between 1 and the number of members
        likelihood += np.log(total[first : first + 64].prod())
    return float(likelihood / rows)


@vectorised
def maximise(
    squared: Floats, standard: bool, tolerance: float, most: int
) -> tuple[Floats, Floats, Floats]:
    """Weights, spreads and the likelihood's path, from squared errors as (members, rows).

    In a row where members are absent the others share their weight, and the update of the
    weights allows for that.
    """
    members, rows = squared.shape
    present = squared < _ABSENT
    gappy, seen = not present.all(), present.sum(axis=1)
    active = [m for m in range(members) if seen[m]]
    equal = (seen > 0) / (seen > 0).sum()
    weights, variances = equal.copy(), np.ones(members)
    for m in active:
        variances[m] = max(squared[m][present[m]].mean(), LEAST_SPREAD**2)
    shares, total, path = np.empty((members, rows)), np.empty(rows), np.empty(most)
    for iteration in range(most):
        used = weights if standard else equal
        path[iteration], exposure = (
            _expect(squared, used, variances, shares, total),
            np.ones(members),
        )
        if gappy:
            available = np.zeros(rows)
            for m in range(members):
                available += used[m] * present[m]
            path[iteration] -= np.log(available + 1e-300).mean()
            for m in range(members):
                exposure[m] = (present[m] / (available + 1e-300)).sum() + 1e-300
        total[:] = 1 / total
        for m in active:
            mass = scatter = 0.0
            for t in range(rows):
                share = shares[m, t] * total[t]
                mass += share
                scatter += share * squared[m, t]
            weights[m] = mass / exposure[m]
            if mass > 1e-12:
                variances[m] = max(scatter / mass, LEAST_SPREAD**2)
        weights /= weights.sum()
        if iteration and abs(path[iteration] - path[iteration - 1]) < tolerance:
            break
    return weights, np.sqrt(variances), path[: iteration + 1]
