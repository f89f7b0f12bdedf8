"""The predictive distribution of BMA, and the Box-Cox scale on which it is a normal mixture."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from afluente.data.arrays import Floats, floats
from afluente.data.compiled import compiled
from afluente.evaluation.distributions import NORMAL_SCORES, Quantiles, checked_level, ensemble_crps

Power = float | Literal["fit"] | None
_POWERS = np.linspace(0, 1, 21)
_NODES = special.ndtri((np.arange(24) + 0.5) / 24)
_SMALLEST = 1e-3  # of the mean flow: lower values are raised to it, and count as no flow
_NEGLIGIBLE = 1e-12  # a weight that moves no tabulated quantile
_TOLERANCE = 1e-4  # of a tail's probability, before a last step of Newton's squares it
_ROOT_2, _ROOT_2_PI = math.sqrt(2), math.sqrt(2 * math.pi)


@dataclass(frozen=True)
class BoxCox:
    """((y / unit)^power - 1) / power, or the log at power 0; with power None, just y / unit.

    Values below a thousandth of `unit` are raised to it, so that zero flows stay finite.
    """

    power: float | None
    unit: float = 1.0

    @classmethod
    def fit(cls, observed: Floats, power: Power = "fit") -> Self:
        """With "fit", the most likely of the powers 0, 0.05, ... 1."""
        unit = float(np.abs(observed).mean()) or 1.0
        if power != "fit":
            return cls(power, unit)
        # Each outcome once, whatever its leads.
        y = np.maximum(np.unique(observed) / unit, _SMALLEST)
        spread = special.boxcox(y, _POWERS[:, None]).var(axis=1)
        likelihood = (_POWERS - 1) * np.log(y).mean() - np.log(spread + 1e-12) / 2
        return cls(float(_POWERS[likelihood.argmax()]), unit)

    def apply(self, values: ArrayLike) -> Floats:
        scaled = floats(values) / self.unit
        if self.power is None:
            return scaled
        scaled = np.maximum(scaled, _SMALLEST)
        return (scaled**self.power - 1) / self.power if self.power else np.log(scaled)

    def invert(self, values: Floats) -> Floats:
        if self.power is None:
            return values * self.unit
        if not self.power:
            return floats(np.exp(values) * self.unit)
        return floats(np.maximum(1 + self.power * values, 0) ** (1 / self.power) * self.unit)


@dataclass(frozen=True)
class Mixture:
    """One distribution per row: Σ wₘ N(centreₘ, spreadₘ²) on the Box-Cox scale.

    The arrays are (rows, components). Arguments and results are in the data's own units.
    """

    weights: Floats
    centres: Floats
    spreads: Floats
    scale: BoxCox

    def cdf(self, values: ArrayLike) -> Floats:
        """P(Y <= value) for one value, or one per row. At the outcomes this is the PIT."""
        return self._below(self.scale.apply(values))

    def exceedance(self, threshold: ArrayLike) -> Floats:
        """P(Y > threshold)."""
        return 1 - self.cdf(threshold)

    def quantile(self, level: float) -> Floats:
        return self._at(special.ndtri([checked_level(level)]))[:, 0]

    def tabulated(self) -> Quantiles:
        """The same distributions in the form that calibration and the scores take.

        Values are capped as in `crps`, by the largest member.
        """
        values = np.minimum(self._at(NORMAL_SCORES), self._cap(0.0)[:, None])
        if self.scale.power is None:
            return Quantiles(NORMAL_SCORES, values)
        return Quantiles(NORMAL_SCORES, values * (values > _SMALLEST * self.scale.unit), floor=0.0)

    def crps(self, observed: ArrayLike) -> Floats:
        """The continuous ranked probability score, from 24 quantiles of each component.

        It is taken up to a hundred times the largest member or outcome: on a log scale, a wide
        component of negligible weight would otherwise swamp it.
        """
        atoms = self.centres[..., None] + self.spreads[..., None] * _NODES
        atoms = self.scale.invert(atoms.reshape(len(atoms), -1))
        atoms = np.minimum(atoms, self._cap(observed)[:, None])
        masses = np.repeat(self.weights / len(_NODES), len(_NODES), axis=1)
        return ensemble_crps(observed, atoms, masses)

    def _cap(self, observed: ArrayLike) -> Floats:
        largest = np.abs(self.scale.invert(self.centres)).max(axis=1, initial=self.scale.unit)
        return floats(100 * np.maximum(largest, np.abs(floats(observed))))

    def _at(self, scores: Floats) -> Floats:
        parts = (np.ascontiguousarray(a) for a in (self.weights, self.centres, self.spreads))
        found = np.maximum.accumulate(_solve(*parts, scores), axis=1)  # type: ignore[call-arg]
        with np.errstate(over="ignore"):
            return self.scale.invert(np.where(np.isnan(self.weights[:, :1]), np.nan, found))

    def _below(self, transformed: Floats) -> Floats:
        standard = (transformed[..., None] - self.centres) / self.spreads
        return floats((self.weights * special.ndtr(standard)).sum(axis=1))


@compiled
def _solve(weights: Floats, centres: Floats, spreads: Floats, scores: Floats) -> Floats:
    """Each row's quantiles at rising normal scores, by Newton's method kept within a bracket."""
    found = np.empty((len(weights), len(scores)))
    for row in range(len(weights)):
        x = 0.0
        for k, score in enumerate(scores):
            level, low, high = math.erfc(-score / _ROOT_2) / 2, np.inf, -np.inf
            for m in range(weights.shape[1]):
                if weights[row, m] > _NEGLIGIBLE:
                    own = centres[row, m] + spreads[row, m] * score
                    low, high = min(low, own), max(high, own)
            x = min(max(2 * x - found[row, k - 2] if k > 1 else x, low), high)
            for _ in range(100 if low < high else 0):
                excess, density = -level, 1e-300
                for m in range(weights.shape[1]):
                    if weights[row, m] > _NEGLIGIBLE:
                        z = (x - centres[row, m]) / spreads[row, m]
                        excess += weights[row, m] * math.erfc(-z / _ROOT_2) / 2
                        density += weights[row, m] * math.exp(-z * z / 2) / spreads[row, m]
                low, high = (x, high) if excess < 0 else (low, x)
                step = x - excess * _ROOT_2_PI / density
                x = step if low <= step <= high else (low + high) / 2
                if abs(excess) < _TOLERANCE * min(level, 1 - level):
                    break
            found[row, k] = x
    return found
