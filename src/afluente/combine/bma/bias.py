"""Each member's bias, as a straight line on the Box-Cox scale (Raftery et al. 2005)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from afluente.data.arrays import Floats, Ints, floats

_MOST_MEMORY = 0.98  # of the errors from one row to the next: the line keeps some say
_HALF_AT = 2.0  # standard errors, the usual bar of significance


@dataclass(frozen=True)
class Bias:
    """The correction `shift` + `slope` (x - `centre`), with x held between `low` and `high`.

    Each array is (groups of leads, members). For exchangeable members x is their mean, so that
    they move together and keep their spread.
    """

    kinds: Ints
    shift: Floats
    slope: Floats
    centre: Floats
    low: Floats
    high: Floats

    @classmethod
    def fit(cls, members: Floats, observed: Floats, groups: Ints, kinds: Ints) -> Self:
        """From rows in order of time. Each coefficient is shrunk by its own standard error.

        A river's errors persist for weeks, so a window holds few independent ones, and a plain
        regression would take a passing error for a bias.
        """
        means = _kind_means(members, kinds)
        lines = [_line(means[groups == g], observed[groups == g]) for g in range(groups.max() + 1)]
        return cls(kinds, *np.stack(lines, axis=1)[..., kinds])

    def corrected(self, members: Floats, groups: Ints) -> Floats:
        x = _kind_means(members, self.kinds)[:, self.kinds].clip(
            self.low[groups], self.high[groups]
        )
        return floats(members + self.shift[groups] + self.slope[groups] * (x - self.centre[groups]))


def _kind_means(members: Floats, kinds: Ints) -> Floats:
    belongs = np.eye(kinds.max() + 1)[kinds]
    with np.errstate(invalid="ignore"):
        return floats(np.nan_to_num(members) @ belongs / (~np.isnan(members) @ belongs))


def _line(x: Floats, y: Floats) -> Floats:
    """The five fields of `Bias` for each column of x."""
    seen = ~np.isnan(x)
    count = np.maximum(seen.sum(axis=0), 1)
    centre = np.nansum(x, axis=0) / count
    apart, error = np.nan_to_num(x - centre), np.nan_to_num(y[:, None] - x)
    scatter = (apart**2).sum(axis=0) + 1e-12
    shift, slope = error.sum(axis=0) / count, (apart * error).sum(axis=0) / scatter
    rest = (error - shift - slope * apart) * seen
    squares = (rest**2).sum(axis=0) + 1e-24
    memory = np.clip((rest[1:] * rest[:-1]).sum(axis=0) / squares, 0, _MOST_MEMORY)
    variance = squares / np.maximum(count - 2, 1) * (1 + memory) / (1 - memory)
    shrunk = _shrunk(shift, variance / count), _shrunk(slope, variance / scatter)
    return np.array([*shrunk, centre, *(centre + f(apart, 0, initial=0) for f in (np.min, np.max))])


def _shrunk(estimate: Floats, variance: Floats) -> Floats:
    """Little is left of an estimate of one standard error, half at two, and nearly all at four."""
    return floats(estimate * estimate**4 / (estimate**4 + (_HALF_AT**2 * variance) ** 2 + 1e-300))
