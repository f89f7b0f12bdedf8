"""Combiners that weigh their members. Each is a regressor with one column per member."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats


class Combiner(RegressorMixin, BaseEstimator):
    """Base of the regressors whose columns are forecasts of the target."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        members, observed = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        self._learn(members, floats(observed))
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return self._combine(validate_data(self, X, reset=False, dtype=np.float64))

    def _learn(self, members: Floats, observed: Floats) -> None:
        """Nothing, unless a subclass has parameters."""

    def _combine(self, members: Floats) -> Floats:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()  # type: ignore[no-untyped-call]
        tags.regressor_tags.poor_score = True  # on columns that are not forecasts
        return tags


class Median(Combiner):
    """The members' median."""

    def _combine(self, members: Floats) -> Floats:
        return floats(np.median(members, axis=1))


class Mean(Combiner):
    """Equal weights. Subclasses set `weights_`, which sum to one, from the members' errors."""

    def _learn(self, members: Floats, observed: Floats) -> None:
        weights = self._weigh(observed[:, None] - members)
        self.weights_ = weights / weights.sum()

    def _weigh(self, errors: Floats) -> Floats:
        return np.ones(errors.shape[1])

    def _combine(self, members: Floats) -> Floats:
        return floats(members @ self.weights_)


class MinimumVariance(Mean):
    """Σ⁻¹1 / 1ᵀΣ⁻¹1, with Σ the errors' covariance (Bates and Granger 1969).

    Weights may be negative, and large when members are alike. Members whose errors agree
    within a thousandth count as copies, and share a weight. Bias is ignored.
    """

    def _weigh(self, errors: Floats) -> Floats:
        centred = errors - errors.mean(axis=0)
        weights = floats(np.linalg.pinv(centred.T @ centred, 1e-6, hermitian=True).sum(axis=1))
        return weights if weights.sum() > 0 else super()._weigh(errors)


class InverseMse(Mean):
    """Weights in proportion to 1 / MSE."""

    def _weigh(self, errors: Floats) -> Floats:
        mse = np.mean(errors**2, axis=0)
        return 1 / floats(mse) if mse.all() else floats(mse == 0)


class NonNegative(Mean):
    """The least-squares weights among those that are non-negative and sum to one."""

    def _weigh(self, errors: Floats) -> Floats:
        # Minimising |Ew|² + (Σw - 1)² gives the constrained solution up to a factor.
        system = np.vstack([errors / (np.linalg.norm(errors) or 1), np.ones(errors.shape[1])])
        return floats(nnls(system, np.r_[np.zeros(len(errors)), 1])[0])


class BestMember(Mean):
    """All weight on the member with the lowest MSE so far."""

    def _weigh(self, errors: Floats) -> Floats:
        return floats(np.arange(errors.shape[1]) == np.mean(errors**2, axis=0).argmin())
