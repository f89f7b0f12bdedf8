"""The predictive distribution of BMA, and the Box-Cox scale on which it is a normal mixture."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from afluente.data.arrays import Floats, floats

Power = float | Literal["fit"] | None
_POWERS = np.linspace(0, 1, 21)
_NODES = special.ndtri((np.arange(24) + 0.5) / 24)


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
        y = np.maximum(np.unique(observed) / unit, 1e-3)  # each outcome once, whatever its leads
        spread = special.boxcox(y, _POWERS[:, None]).var(axis=1)
        likelihood = (_POWERS - 1) * np.log(y).mean() - np.log(spread + 1e-12) / 2
        return cls(float(_POWERS[likelihood.argmax()]), unit)

    def apply(self, values: ArrayLike) -> Floats:
        scaled = floats(values) / self.unit
        if self.power is None:
            return scaled
        scaled = np.maximum(scaled, 1e-3)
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
        if not 0 < level < 1:
            raise ValueError(f"A quantile's level must lie between 0 and 1; got {level}.")
        own = self.centres + self.spreads * special.ndtri(level)
        low, high = own.min(axis=1), own.max(axis=1)
        for _ in range(32):
            middle = (low + high) / 2
            under = self._below(middle) < level
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return self.scale.invert(np.where(np.isnan(self.weights[:, 0]), np.nan, high))

    def crps(self, observed: ArrayLike) -> Floats:
        """The continuous ranked probability score, from 24 quantiles of each component.

        It is taken up to a hundred times the largest member or outcome: on a log scale, a wide
        component of negligible weight would otherwise swamp it.
        """
        atoms = self.centres[..., None] + self.spreads[..., None] * _NODES
        atoms = self.scale.invert(atoms.reshape(len(atoms), -1))
        largest = np.maximum(
            np.abs(self.scale.invert(self.centres)).max(axis=1), np.abs(floats(observed))
        )
        atoms = np.minimum(atoms, 100 * np.maximum(largest, self.scale.unit)[:, None])
        masses = np.repeat(self.weights / len(_NODES), len(_NODES), axis=1)
        return ensemble_crps(observed, atoms, masses)

    def _below(self, transformed: Floats) -> Floats:
        standard = (transformed[..., None] - self.centres) / self.spreads
        return floats((self.weights * special.ndtr(standard)).sum(axis=1))


def ensemble_crps(observed: ArrayLike, members: Floats, weights: Floats | None = None) -> Floats:
    """CRPS of each row of members, as twice their weighted pinball loss."""
    order = members.argsort(axis=1)
    error = floats(observed)[:, None] - np.take_along_axis(members, order, axis=1)
    masses = np.full(members.shape, 1 / members.shape[1]) if weights is None else weights
    masses = np.take_along_axis(masses, order, axis=1)
    levels = masses.cumsum(axis=1) - masses / 2
    return floats(2 * (masses * error * (levels - (error < 0))).sum(axis=1))
