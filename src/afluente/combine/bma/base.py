"""What BMA by EM and BMA by sampling have in common."""

from collections.abc import Hashable, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.combine.bma.bias import Bias
from afluente.combine.bma.mixture import BoxCox, Mixture, Power
from afluente.data.arrays import Floats, Ints, floats

LEAST_SPREAD = 1e-4  # on a scale where the mean flow is 1: keeps an exact member finite
Exchangeable = Sequence[Hashable] | None
"""A label for each member. Those with the same one share a weight, a spread and a bias."""


def shares(weights: Floats, members: Floats, razor: float | None = None) -> Floats:
    """Each row's weights among the members present, after Occam's razor; NaN if none is."""
    weights = np.where(np.isnan(members), 0, np.maximum(weights, 1e-300))
    if razor is not None:
        weights = np.where(weights * razor >= weights.max(axis=1, keepdims=True), weights, 0)
    with np.errstate(invalid="ignore"):
        return floats(weights / weights.sum(axis=1, keepdims=True))


class ModelAverage(RegressorMixin, BaseEstimator):
    """A regressor with one column per member, NaN where one is missing.

    `lead` gives each row's lead time, for the forms that weigh leads apart; others ignore it.

    Attributes:
        weights_, spreads_: As (groups of leads, members); the spreads are on the Box-Cox scale.
        bias_: The members' correction, if `debias` is on.
        converged_: Whether the fit can be trusted.
    """

    power: Power
    razor: float | None
    debias: bool = False
    exchangeable: Exchangeable = None
    weights_: Floats
    bias_: Bias | None = None
    spreads_: Floats
    converged_: bool

    def fit(self, X: ArrayLike, y: ArrayLike, lead: ArrayLike | None = None) -> Self:
        options = {"dtype": np.float64, "ensure_all_finite": "allow-nan"}
        members, observed = validate_data(self, X, y, y_numeric=True, **options)
        if self.razor is not None and self.razor < 1:
            raise ValueError(f"razor must be at least 1, or None; got {self.razor}.")
        usable = ~np.isnan(members).all(axis=1)
        if not usable.any():
            raise ValueError("No row has a forecast from any member.")
        if self._by_lead() and lead is None:
            raise ValueError("Weights by lead need each row's `lead`.")
        labels = range(members.shape[1]) if self.exchangeable is None else self.exchangeable
        if len(labels) != members.shape[1]:
            raise ValueError(
                f"exchangeable has {len(labels)} labels for {members.shape[1]} members."
            )
        self.kinds_ = pd.Index(labels, tupleize_cols=False).factorize()[0]
        apart = lead is not None and self._spreads_by_lead()
        self.leads_ = np.unique(np.asarray(lead)[usable]) if apart else np.zeros(1)
        members, groups = members[usable], self._groups(lead, len(usable))[usable]
        self.scale_ = BoxCox.fit(floats(observed[usable]), self.power)
        target, self.bias_ = self.scale_.apply(observed[usable]), None
        if self.debias:
            self.bias_ = Bias.fit(self.scale_.apply(members), target, groups, self.kinds_)
        self._learn(target[:, None] - self._centres(members, groups), groups)
        return self

    def predict(self, X: ArrayLike, lead: ArrayLike | None = None) -> Floats:
        """The weighted mean of the members present, less any bias, in their own units."""
        members, groups = self._rows(X, lead)
        if self.bias_:
            members = self.scale_.invert(self._centres(members, groups))
        weights = shares(self.weights_[groups], members, self.razor)
        return floats((weights * np.nan_to_num(members)).sum(axis=1))

    def distribution(self, X: ArrayLike, lead: ArrayLike | None = None) -> Mixture:
        """Each row's predictive distribution: quantiles, exceedance, CRPS and PIT."""
        members, groups = self._rows(X, lead)
        weights, spreads = self._draws()
        centres = np.nan_to_num(self._centres(members, groups))
        parts = [shares(draw[groups], members, self.razor) / len(weights) for draw in weights]
        return Mixture(
            np.hstack(parts),
            np.tile(centres, len(weights)),
            np.hstack(list(spreads[:, groups])),
            self.scale_,
        )

    def _learn(self, errors: Floats, groups: Ints) -> None:
        raise NotImplementedError

    def _by_lead(self) -> bool:
        raise NotImplementedError

    def _spreads_by_lead(self) -> bool:
        return self._by_lead()

    def _draws(self) -> tuple[Floats, Floats]:
        """Equally likely weights and spreads, as (draws, groups, members)."""
        return self.weights_[None], self.spreads_[None]

    def _rows(self, X: ArrayLike, lead: ArrayLike | None) -> tuple[Floats, Ints]:
        check_is_fitted(self)
        members = validate_data(
            self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan"
        )
        return members, self._groups(lead, len(members))

    def _groups(self, lead: ArrayLike | None, rows: int) -> Ints:
        """A lead that was not in training takes the nearest that was."""
        if len(self.leads_) == 1:
            return np.zeros(rows, np.intp)
        if lead is None or np.shape(lead) != (rows,):
            raise ValueError("Weights by lead need each row's `lead`.")
        nearest: Ints = np.abs(floats(lead)[:, None] - self.leads_).argmin(axis=1)
        return nearest

    def _centres(self, members: Floats, groups: Ints) -> Floats:
        """The members on the Box-Cox scale, less their bias."""
        scaled = self.scale_.apply(members)
        return self.bias_.corrected(scaled, groups) if self.bias_ else scaled

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[no-untyped-call]
        tags.regressor_tags.poor_score = tags.input_tags.allow_nan = True
        return tags
