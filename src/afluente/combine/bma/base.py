"""What BMA by EM and BMA by sampling have in common."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.combine.bma.mixture import BoxCox, Mixture, Power
from afluente.data.arrays import Floats, Ints, floats

LEAST_SPREAD = 1e-4  # on a scale where the mean flow is 1: keeps an exact member finite


class ModelAverage(RegressorMixin, BaseEstimator):
    """A regressor with one column per member, NaN where one is missing.

    `lead` gives each row's lead time, for the forms that weigh leads apart; others ignore it.

    Attributes:
        weights_, spreads_: As (groups of leads, members); the spreads are on the Box-Cox scale.
        converged_: Whether the fit can be trusted.
    """

    power: Power
    razor: float | None
    weights_: Floats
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
        self.leads_ = np.unique(lead) if self._by_lead() and lead is not None else np.zeros(1)
        self.scale_ = BoxCox.fit(floats(observed[usable]), self.power)
        errors = self.scale_.apply(observed[usable])[:, None] - self.scale_.apply(members[usable])
        self._learn(errors, self._groups(lead, len(usable))[usable])
        return self

    def predict(self, X: ArrayLike, lead: ArrayLike | None = None) -> Floats:
        """The weighted mean of the members present, in their own units."""
        members, groups = self._rows(X, lead)
        return floats(
            (self._present(self.weights_[groups], members) * np.nan_to_num(members)).sum(axis=1)
        )

    def distribution(self, X: ArrayLike, lead: ArrayLike | None = None) -> Mixture:
        """Each row's predictive distribution: quantiles, exceedance, CRPS and PIT."""
        members, groups = self._rows(X, lead)
        weights, spreads = self._draws()
        centres = np.nan_to_num(self.scale_.apply(members))
        shares = [self._present(draw[groups], members) / len(weights) for draw in weights]
        return Mixture(
            np.hstack(shares),
            np.tile(centres, len(weights)),
            np.hstack(list(spreads[:, groups])),
            self.scale_,
        )

    def _learn(self, errors: Floats, groups: Ints) -> None:
        raise NotImplementedError

    def _by_lead(self) -> bool:
        raise NotImplementedError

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

    def _present(self, weights: Floats, members: Floats) -> Floats:
        """Shares among the members present, after Occam's razor; NaN if none is."""
        weights = np.where(np.isnan(members), 0, np.maximum(weights, 1e-300))
        if self.razor is not None:
            weights = np.where(
                weights * self.razor >= weights.max(axis=1, keepdims=True), weights, 0
            )
        with np.errstate(invalid="ignore"):
            return floats(weights / weights.sum(axis=1, keepdims=True))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[no-untyped-call]
        tags.regressor_tags.poor_score = tags.input_tags.allow_nan = True
        return tags
