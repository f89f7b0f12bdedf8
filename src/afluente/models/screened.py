"""Support-vector regression on the columns that correlate with the target."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.compiled import compiled
from afluente.models.stepwise import standardised

KERNELS = ("sigmoid", "linear", "polynomial", "radial")
_TOLERANCE = 1e-3  # LIBSVM's
_MOST_STEPS = 100_000


class Kernel(NamedTuple):
    """tanh(γ u·v + c₀), γ u·v, (γ u·v + 1)³ or exp(-γ |u - v|²)."""

    name: str
    gamma: float
    coef0: float = 0.0

    def __call__(self, u: Floats, v: Floats) -> Floats:
        inner = self.gamma * (u @ v.T)
        if self.name == "sigmoid":
            return floats(np.tanh(inner + self.coef0))
        if self.name == "polynomial":
            return (inner + 1) * (inner + 1) ** 2
        if self.name == "radial":
            lengths = np.add.outer((u**2).sum(axis=1), (v**2).sum(axis=1))
            return floats(np.exp(2 * inner - self.gamma * lengths))
        return inner


class ScreenedSvr(RegressorMixin, BaseEstimator):
    """ε-SVR with correlation screening and a cross-validated kernel (Torres 2024, §3.3.3.3).

    Inputs and target are standardised, as in R's e1071. With no column left it predicts the mean.
    The solver is LIBSVM's method written for small problems, where scikit-learn's `SVR` spends
    most of its time checking arguments.

    Args:
        threshold: Keep columns whose absolute correlation with the target exceeds this.
        kernels: Any of `KERNELS`, each tried with every `gammas`; the sigmoid also with `coef0s`.
        nested: Screen again inside each fold. Otherwise the folds' errors are optimistic.
        quotas: Pairs of (columns, count). From those columns exactly the `count` best correlated
            are kept, whatever the threshold.

    Attributes:
        support_: Which columns were kept.
        kernel_: The kernel with the lowest cross-validated squared error.
    """

    def __init__(
        self,
        threshold: float = 0.2,
        kernels: Sequence[str] = ("sigmoid",),
        gammas: Sequence[float] = (0.001, 0.01, 0.1),
        coef0s: Sequence[float] = (-1.0, 0.0, 1.0),
        C: float = 1.0,
        epsilon: float = 0.1,
        folds: int = 5,
        nested: bool = True,
        quotas: Sequence[tuple[Sequence[int], int]] = (),
        random_state: int | None = None,
    ) -> None:
        self.threshold = threshold
        self.kernels = kernels
        self.gammas = gammas
        self.coef0s = coef0s
        self.C = C
        self.epsilon = epsilon
        self.folds = folds
        self.nested = nested
        self.quotas = quotas
        self.random_state = random_state

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        strata: ArrayLike | None = None,
    ) -> Self:
        """Choose the kernel, then fit all rows.

        Args:
            groups: Labels, such as years, whose rows share a fold. Without them rows are shuffled.
            strata: Labels, such as calendar months, within which `y` is an anomaly. Each fold
                centres it again on its own training rows.
        """
        grid = [
            Kernel(name, gamma, coef0)
            for name in self.kernels
            for gamma in self.gammas
            for coef0 in (self.coef0s if name == "sigmoid" else [0.0])
        ]
        if not grid or not set(self.kernels) <= set(KERNELS):
            raise ValueError(f"Give at least one gamma, one coef0 and kernels among {KERNELS}.")
        if self.C <= 0 or self.epsilon < 0 or self.folds < 2:
            raise ValueError("C must be positive, epsilon at least 0 and folds at least 2.")
        rows, target = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        target = floats(target)
        self.support_ = self._screen(rows, target)
        errors = np.zeros(len(grid))
        if len(grid) > 1:
            for held in self._folds(len(target), groups):
                errors += self._errors(grid, rows, _centred(target, ~held, strata), held)
        self.kernel_ = grid[int(errors.argmin())]
        self.rows_, self.mean_, self.spread_ = standardised(rows[:, self.support_])
        scaled, level, size = standardised(target)
        weights, offset = self._solve(self.kernel_(self.rows_, self.rows_), scaled)
        useful = self.support_.any()
        self.dual_coef_, self.intercept_ = useful * size * weights, level + useful * size * offset
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self, "dual_coef_")
        rows = (validate_data(self, X, reset=False)[:, self.support_] - self.mean_) / self.spread_
        return floats(self.kernel_(rows, self.rows_) @ self.dual_coef_ + self.intercept_)

    def _screen(self, rows: Floats, target: Floats) -> Flags:
        strength = np.abs(standardised(target)[0] @ standardised(rows)[0]) / max(len(rows) - 1, 1)
        kept = strength > self.threshold
        for members, count in self.quotas:
            columns = np.asarray(members, dtype=np.intp)
            best = columns[np.argsort(-strength[columns], kind="stable")[:count]]
            kept[columns] = False
            kept[best] = strength[best] > 0
        return np.asarray(kept)

    def _folds(self, count: int, groups: ArrayLike | None) -> Iterator[Flags]:
        if groups is None:
            rank = check_random_state(self.random_state).permutation(count)
        else:
            rank = np.unique(groups, return_inverse=True)[1]
        fold = rank * self.folds // (rank.max() + 1)
        return (fold == k for k in np.unique(fold) if (fold != k).any())

    def _errors(self, grid: Sequence[Kernel], rows: Floats, target: Floats, held: Flags) -> Floats:
        """Each kernel's sum of squared errors on the `held` rows."""
        kept = self._screen(rows[~held], target[~held]) if self.nested else self.support_
        known, mean, spread = standardised(rows[~held][:, kept])
        everything = np.vstack([known, (rows[held][:, kept] - mean) / spread])
        scaled, level, size = standardised(target[~held])
        forecasts = []
        for kernel in grid:
            similarity = kernel(everything, known)
            weights, offset = self._solve(similarity[: len(known)], scaled)
            forecasts.append(similarity[len(known) :] @ weights + offset)
        return floats(((level + size * floats(forecasts) - target[held]) ** 2).sum(axis=1))

    def _solve(self, similarity: Floats, target: Floats) -> tuple[Floats, float]:
        return _dual(similarity, target, float(self.C), float(self.epsilon))


def _centred(target: Floats, known: Flags, strata: ArrayLike | None) -> Floats:
    if strata is None:
        return target
    label = np.unique(strata, return_inverse=True)[1]
    means = np.bincount(label, target * known) / np.maximum(np.bincount(label, known), 1)
    return floats(target - means[label])


@compiled
def _dual(k: Floats, y: Floats, cost: float, epsilon: float) -> tuple[Floats, float]:
    """The weights α - α* and the offset, a pair of weights at a time (Fan, Chen and Lin 2005)."""
    n = len(y)
    weight, residual = np.zeros(n), y.copy()
    high, low = 0.0, 0.0
    for _ in range(_MOST_STEPS):
        up, high = 0, -np.inf
        for i in range(n):
            pull = residual[i] - (epsilon if weight[i] >= 0 else -epsilon)
            if weight[i] < cost and pull > high:
                up, high = i, pull
        down, low, best, step = 0, np.inf, 0.0, 0.0
        for j in range(n):
            if weight[j] > -cost:
                pull = residual[j] + (epsilon if weight[j] <= 0 else -epsilon)
                low = min(low, pull)
                if pull < high:
                    # The sigmoid kernel is indefinite: where the curvature is not positive, the
                    # step runs to a bound.
                    length = (high - pull) / max(k[up, up] + k[j, j] - 2 * k[up, j], 1e-12)
                    if length * (high - pull) > best:
                        down, best, step = j, length * (high - pull), length
        if high - low < _TOLERANCE:
            break
        ceiling, floor = (cost if weight[up] >= 0 else 0.0), (-cost if weight[down] <= 0 else 0.0)
        step = min(step, ceiling - weight[up], weight[down] - floor)
        weight[up] = ceiling if step == ceiling - weight[up] else weight[up] + step
        weight[down] = floor if step == weight[down] - floor else weight[down] - step
        for i in range(n):
            residual[i] -= step * (k[up, i] - k[down, i])
    return weight, (high + low) / 2
