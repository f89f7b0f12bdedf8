"""BMA by expectation-maximisation (Raftery et al. 2005)."""

from typing import Literal

import numpy as np

from afluente.combine.bma.base import LEAST_SPREAD, Exchangeable, ModelAverage
from afluente.combine.bma.mixture import Power
from afluente.data.arrays import Floats, Ints
from afluente.data.compiled import decay, vectorised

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
        debias: First correct each member's bias; see `Bias`. Rows must be in order of time.
        shared_spread: One σ for all members, which a short window estimates far better.
        exchangeable: A label for each member. Those with the same one, such as the runs of one
            weather ensemble, share a weight, a spread and a bias (Fraley et al. 2010).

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
        debias: bool = False,
        shared_spread: bool = False,
        exchangeable: Exchangeable = None,
    ) -> None:
        self.step = step
        self.power = power
        self.razor = razor
        self.per_lead = per_lead
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.debias = debias
        self.shared_spread = shared_spread
        self.exchangeable = exchangeable

    def _by_lead(self) -> bool:
        return self.per_lead

    def _learn(self, errors: Floats, groups: Ints) -> None:
        if self.step not in ("standard", "printed"):
            raise ValueError(f"step must be 'standard' or 'printed'; got {self.step!r}.")
        squared = np.where(np.isnan(errors), _ABSENT, errors**2)
        ties = np.array([self.kinds_, self.kinds_ * (not self.shared_spread)])
        options = ties, self.step == "standard", float(self.tolerance), self.max_iterations
        fits = [maximise(squared[groups == g].T.copy(), *options) for g in range(len(self.leads_))]
        weights, spreads, paths = zip(*fits, strict=True)
        self.weights_, self.spreads_, self.likelihood_ = (
            np.array(weights),
            np.array(spreads),
            paths[0],
        )
        self.converged_ = all(len(path) < self.max_iterations for path in paths)


def maximise(
    squared: Floats, ties: Ints, standard: bool, tolerance: float, most: int
) -> tuple[Floats, Floats, Floats]:
    """Weights, spreads and the likelihood's path, from squared errors as (members, rows).

    In a row where members are absent the others share their weight, and the update of the
    weights allows for that. Members with the same number in the first row of `ties` share a
    weight, and in the second a spread.
    """
    present = squared < _ABSENT
    counts = present.sum(axis=1).astype(float)
    known, seen = (_pooled(counts, own) for own in ties)
    equal = (known > 0) / (known > 0).sum()
    mean_square = _pooled(squared.sum(axis=1, where=present), ties[1]) / np.maximum(seen, 1)
    variances = np.where(seen > 0, np.maximum(mean_square, LEAST_SPREAD**2), 1.0)
    weights, path = equal.copy(), np.empty(most)
    used, gappy = weights if standard else equal, not present.all()
    count = _iterate(squared, ties, weights, used, variances, gappy, tolerance, path)
    return weights, np.sqrt(variances), path[:count]


@vectorised
def _pooled(values: Floats, labels: Ints) -> Floats:
    """For each member, the sum of `values` over those with its label."""
    sums, found = np.zeros(len(values)), np.empty(len(values))
    for m in range(len(values)):
        sums[labels[m]] += values[m]
    for m in range(len(values)):
        found[m] = sums[labels[m]]
    return found


@vectorised
def _iterate(
    squared: Floats,
    ties: Ints,
    weights: Floats,
    used: Floats,
    variances: Floats,
    gappy: bool,
    tolerance: float,
    path: Floats,
) -> int:
    """EM in place, with `used` as the weights of the memberships. Returns the iterations taken."""
    members, rows = squared.shape
    shares, total, exposure = np.empty((members, rows)), np.empty(rows), np.ones(members)
    masses, scatters = np.empty(members), np.empty(members)
    for iteration in range(len(path)):
        path[iteration] = _expect(squared, used, variances, shares, total)
        if gappy:
            path[iteration] -= _expose(squared, used, exposure)
        for m in range(members):
            mass = scatter = 0.0
            for t in range(rows):
                share = shares[m, t] * total[t] if squared[m, t] < _ABSENT else 0.0
                mass += share
                scatter += share * squared[m, t]
            masses[m], scatters[m] = mass, scatter
        won, exposed = _pooled(masses, ties[0]), _pooled(exposure, ties[0])
        held, scattered = _pooled(masses, ties[1]), _pooled(scatters, ties[1])
        whole = 0.0
        for m in range(members):
            weights[m] = won[m] / exposed[m]
            whole += weights[m]
            if held[m] > 1e-12:
                variances[m] = max(scattered[m] / held[m], LEAST_SPREAD**2)
        for m in range(members):
            weights[m] /= whole
        if iteration and abs(path[iteration] - path[iteration - 1]) < tolerance:
            return iteration + 1
    return len(path)


@vectorised
def _expect(
    squared: Floats, weights: Floats, variances: Floats, shares: Floats, total: Floats
) -> float:
    """Fill `shares`, and `total` with one over their sums. Returns the mean log-likelihood."""
    members, rows = squared.shape
    top = np.empty(rows)
    for t in range(rows):
        top[t], total[t] = -np.inf, 0.0
    for m in range(members):
        level = np.log(weights[m] + 1e-300) - np.log(2 * np.pi * variances[m]) / 2
        slope = 0.5 / variances[m]
        for t in range(rows):
            shares[m, t] = level - slope * squared[m, t]
            top[t] = shares[m, t] if shares[m, t] > top[t] else top[t]
    for m in range(members):
        for t in range(rows):
            shares[m, t] = decay(shares[m, t] - top[t])
            total[t] += shares[m, t]
    likelihood, product = 0.0, 1.0
    for t in range(rows):
        likelihood += top[t]
        product *= total[t]  # between 1 and the number of members, so few logarithms are needed
        if product > 1e200:
            likelihood, product = likelihood + np.log(product), 1.0
    for t in range(rows):
        total[t] = 1 / total[t]
    return float((likelihood + np.log(product)) / rows)


@vectorised
def _expose(squared: Floats, weights: Floats, exposure: Floats) -> float:
    """Fill in each member's Σ 1 / (the weight present) over its rows. Returns that weight's mean
    logarithm."""
    members, rows = squared.shape
    available, logarithms = np.empty(rows), 0.0
    for t in range(rows):
        available[t] = 1e-300
    for m in range(members):
        for t in range(rows):
            available[t] += weights[m] if squared[m, t] < _ABSENT else 0.0
    for t in range(rows):
        logarithms += np.log(available[t])
        available[t] = 1 / available[t]
    for m in range(members):
        total = 1e-300
        for t in range(rows):
            total += available[t] if squared[m, t] < _ABSENT else 0.0
        exposure[m] = total
    return float(logarithms / rows)
