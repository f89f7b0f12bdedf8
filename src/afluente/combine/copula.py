"""Combine forecasts through the joint distribution of their errors."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from afluente.combine.dependence import FAMILIES, fit_dependence
from afluente.combine.marginals import fit_marginal
from afluente.combine.weights import Combiner
from afluente.data.arrays import Floats

_EDGE = 1e-10  # keeps probabilities off 0 and 1, where copula densities are not finite


class Copula(Combiner):
    """The y that makes the members' errors most likely: argmax c(F₁(e₁), …) Π fᵢ(eᵢ), eᵢ = y - xᵢ.

    Each marginal is chosen by BIC, and then the copula (Cunha Júnior 2022).

    Args:
        grid: Where to look for y. "training" spans the training targets and members, as in the
            thesis, so a forecast cannot leave that range. "members" spans each row's members,
            widened by the largest training error.
        points: Size of that grid.
    """

    def __init__(
        self,
        grid: Literal["members", "training"] = "members",
        points: int = 1000,
        families: Sequence[str] = FAMILIES,
    ) -> None:
        self.grid = grid
        self.points = points
        self.families = families

    def _learn(self, members: Floats, observed: Floats) -> None:
        if self.grid not in ("members", "training") or not set(self.families) <= set(FAMILIES):
            raise ValueError(f"grid must be 'members' or 'training', and families in {FAMILIES}.")
        if len(observed) < 3:
            raise ValueError(f"A copula cannot be fitted to {len(observed)} sample(s).")
        errors = observed[:, None] - members
        self.marginals_ = [fit_marginal(column) for column in errors.T]
        u = self._probabilities(errors)
        candidates = [fit_dependence(family, u) for family in self.families]
        self.dependence_ = min(candidates, key=lambda copula: copula.bic(u))
        self.range_ = min(observed.min(), members.min()), max(observed.max(), members.max())
        self.reach_ = np.abs(errors).max()

    def _combine(self, members: Floats) -> Floats:
        blocks = np.array_split(members, len(members) // 100 + 1)
        return np.concatenate([self._most_likely(block) for block in blocks])

    def _most_likely(self, members: Floats) -> Floats:
        low, high = members.min(axis=1) - self.reach_, members.max(axis=1) + self.reach_
        if self.grid == "training":
            low[:], high[:] = self.range_
        grid = np.linspace(low, high, self.points, axis=1)
        errors = grid[:, :, None] - members[:, None, :]
        density = self.dependence_.logpdf(self._probabilities(errors))
        for member, marginal in enumerate(self.marginals_):
            density += marginal.logpdf(errors[..., member])
        best: Floats = grid[np.arange(len(grid)), density.argmax(axis=1)]
        return best

    def _probabilities(self, errors: Floats) -> Floats:
        u = [marginal.cdf(errors[..., i]) for i, marginal in enumerate(self.marginals_)]
        return np.clip(np.stack(u, axis=-1), _EDGE, 1 - _EDGE)
