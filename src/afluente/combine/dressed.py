"""A predictive distribution for a combiner that has none of its own."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone

from afluente.combine.bma.em import Bma
from afluente.combine.bma.mixture import Mixture, Power
from afluente.combine.weights import Combiner, Median
from afluente.data.arrays import Floats, floats


class Dressed(RegressorMixin, BaseEstimator):
    """A simple combiner for each lead, with a normal error on the Box-Cox scale around it.

    A missing member counts as the mean of those present, or their median under `Median`. `power`
    and `debias` are as for `Bma`, and apply to the combined forecast.
    """

    def __init__(self, combiner: Combiner, power: Power = "fit", debias: bool = False) -> None:
        self.combiner = combiner
        self.power = power
        self.debias = debias

    def fit(self, X: ArrayLike, y: ArrayLike, lead: ArrayLike) -> Self:
        members, observed, leads = self._filled(X), floats(y), np.asarray(lead)
        self.leads_ = np.unique(leads)
        self.combiners_ = [
            clone(self.combiner).fit(members[leads == own], observed[leads == own])
            for own in self.leads_
        ]
        unweighted = np.full(members.shape[1], np.nan)
        self.weights_ = np.array([getattr(c, "weights_", unweighted) for c in self.combiners_])
        self.errors_ = Bma(power=self.power, per_lead=True, debias=self.debias)
        self.converged_ = self.errors_.fit(self._combined(X, lead), y, lead).converged_
        return self

    def predict(self, X: ArrayLike, lead: ArrayLike) -> Floats:
        return self.errors_.predict(self._combined(X, lead), lead)

    def distribution(self, X: ArrayLike, lead: ArrayLike) -> Mixture:
        return self.errors_.distribution(self._combined(X, lead), lead)

    def _combined(self, X: ArrayLike, lead: ArrayLike) -> Floats:
        members = self._filled(X)
        nearest = np.abs(floats(lead)[:, None] - self.leads_).argmin(axis=1)
        combined = np.empty((len(members), 1))
        for group in np.unique(nearest):
            combined[nearest == group, 0] = self.combiners_[group].predict(
                members[nearest == group]
            )
        return combined

    def _filled(self, X: ArrayLike) -> Floats:
        members = floats(X)
        middle = np.nanmedian if isinstance(self.combiner, Median) else np.nanmean
        return np.where(np.isnan(members), middle(members, axis=1, keepdims=True), members)
