"""The evolving multivariable Gaussian model and its variable-step variants."""

from functools import cache
from pathlib import Path
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtri
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats
from afluente.data.scaling import unit_range
from afluente.models.fuzzy import emg_rules
from afluente.models.saving import read_model, write_model

Variant = Literal["fixed", "vs", "vsa", "mvsa", "mvs"]
Form = Literal["printed", "moving", "creating", "corrected"]
WIDE_DISPERSION = 0.1
"""A σ for ordinary data. With the default, a noisy series gets many narrow rules that overfit."""
_CORRECTED_RANGE = 0.001, 0.5  # at λ = 0 all rules merge, and near 1 each sample makes one
_SMALLEST_TABULATED = 1e-8  # below this λ, the χ² threshold is extrapolated


class Emg(RegressorMixin, BaseEstimator):
    """Gaussian rules, each with a linear model, that are created, moved and merged as data arrive.

    A rule is created when too many of the last `window` samples fell outside the closest one, at
    the significance level λ. The variants of Rocha (2026) move λ after each forecast:

    | variant | error above `tolerance` | otherwise |
    |---|---|---|
    | "fixed" (plain eMG) | λ | λ |
    | "vs" | λ / step | λ step |
    | "vsa" | λ + step | λ - step |
    | "mvsa" | λ + step | 0 |
    | "mvs" | λ / step | 0 |

    Args:
        form: "printed" keeps the thresholds of the starting λ and subtracts in the dispersion
            update, as the thesis's algorithm and equation 3.4 do. "moving" lets the thresholds
            follow λ, as its sections 3.2.3 and 3.2.4 say; "creating" does so for creating rules,
            but not for merging them. "corrected" is as "moving", but keeps λ within [0.001, 0.5],
            and adds.
        learning_rate, level, dispersion, tolerance, step, gain: α, λ₀, σ, γ̄, β and ω. The
            default σ is the thesis's, for smooth flows; on noisier series use 0.1.
        max_rules: No rule is created beyond this many. With 1 it is recursive least squares.
        rescale: Map each column and the target to [0, 1], by the first batch's extremes.

    Attributes:
        trace_: For each sample of the last batch, the `forecast` made before learning from it,
            and the `level` λ and number of `rules` after.
    """

    n_features_in_: int

    def __init__(
        self,
        variant: Variant = "fixed",
        form: Form = "corrected",
        *,
        learning_rate: float = 0.01,
        level: float = 0.05,
        window: int = 10,
        dispersion: float = 0.01,
        tolerance: float = 0.005,
        step: float = 0.8,
        gain: float = 100.0,
        max_rules: int = 100,
        rescale: bool = True,
    ) -> None:
        self.variant = variant
        self.form = form
        self.learning_rate = learning_rate
        self.level = level
        self.window = window
        self.dispersion = dispersion
        self.tolerance = tolerance
        self.step = step
        self.gain = gain
        self.max_rules = max_rules
        self.rescale = rescale

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        vars(self).pop("state_", None)
        return self.partial_fit(X, y)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Carry on learning from more samples, in their order."""
        first = not hasattr(self, "state_")
        rows, target = validate_data(self, X, y, reset=first, y_numeric=True, dtype=np.float64)
        tuning, both = self._tuning(), np.column_stack([rows, floats(target)])
        if first:
            self._start(both)
        scaled = (both - self.low_) / self.span_
        self._trace = emg_rules.learn(
            self.state_, tuning, scaled[:, :-1].copy(), scaled[:, -1].copy()
        )
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return self.predict_checked(validate_data(self, X, reset=False, dtype=np.float64))

    def predict_checked(self, rows: Floats) -> Floats:
        """As `predict`, for rows known to be sound: checking a few costs more than using them."""
        scaled = np.ascontiguousarray((rows - self.low_[:-1]) / self.span_[:-1])
        used = (np.array(part[: self.n_rules_]) for part in self.state_[:3])
        return floats(emg_rules.infer(*used, scaled) * self.span_[-1] + self.low_[-1])  # type: ignore[call-arg]

    @property
    def n_rules_(self) -> int:
        return int(self.state_.status[emg_rules.COUNT])

    @property
    def trace_(self) -> pd.DataFrame:
        forecast, level, rules = self._trace.T
        forecast = forecast * self.span_[-1] + self.low_[-1]
        return pd.DataFrame({"forecast": forecast, "level": level, "rules": rules.astype(int)})

    @property
    def dispersions_(self) -> Floats:
        """Each rule's Σ, on the scaled inputs."""
        return floats(np.linalg.inv(self.state_.precisions[: self.n_rules_]))

    def rules(self) -> pd.DataFrame:
        """The rules in the data's own units: if the inputs are `near` these values, give or take
        their `spread`, then the forecast is the sum of each `coefficient` times its input."""
        check_is_fitted(self)
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(self.n_features_in_)])
        low, span, blocks = self.low_[:-1], self.span_[:-1], {}
        for rule, dispersion in enumerate(self.dispersions_):
            constant, *slopes = self.state_.consequents[rule] * self.span_[-1]
            block = {
                "near": [*(self.state_.centres[rule] * span + low), np.nan],
                "spread": [*(np.sqrt(np.diag(dispersion)) * span), np.nan],
                "coefficient": [*(slopes / span), constant + self.low_[-1] - slopes / span @ low],
            }
            blocks[rule + 1] = pd.DataFrame(block, [*names, "constant"]).T
        return pd.concat(blocks, names=["rule", "part"])

    def save(self, path: str | Path) -> None:
        """Write everything that `partial_fit` needs to carry on."""
        check_is_fitted(self)
        state = self.state_._asdict()
        write_model(path, self, {}, low=self.low_, span=self.span_, trace=self._trace, **state)

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read what `save` wrote."""
        model: Self
        model, _, arrays = read_model(path, cls)
        model.low_, model.span_, model._trace = (arrays.pop(k) for k in ("low", "span", "trace"))
        model.state_ = emg_rules.Rules(**arrays)
        return model

    def _start(self, both: Floats) -> None:
        room, size = self.max_rules, both.shape[1] - 1
        self.low_, self.span_ = np.zeros(size + 1), np.ones(size + 1)
        if self.rescale:
            self.low_, self.span_ = unit_range(both)
        shapes = [(size,), (size, size), (size + 1,), (size + 1, size + 1), (self.window,)]
        arrays = [*(np.zeros((room, *shape)) for shape in shapes), floats([0, 0, self.level])]
        self.state_: emg_rules.Rules = emg_rules.Rules(*arrays)

    def _tuning(self) -> emg_rules.Tuning:
        variants = get_args(Variant)
        if self.variant not in variants or self.form not in get_args(Form):
            raise ValueError(f"variant must be in {variants}, and form in {get_args(Form)}.")
        for name in ("learning_rate", "level", "step"):
            if not 0 < getattr(self, name) < 1:
                raise ValueError(f"{name} must lie between 0 and 1; got {getattr(self, name)!r}.")
        for name in ("window", "dispersion", "gain", "max_rules"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive; got {getattr(self, name)!r}.")
        corrected, size = self.form == "corrected", self.n_features_in_
        rate, level, dispersion, tolerance, step, gain = map(
            float,
            (self.learning_rate, self.level, self.dispersion, self.tolerance, self.step, self.gain),
        )
        lowest, highest = _CORRECTED_RANGE if corrected else (0.0, 1.0)
        first = lowest or _SMALLEST_TABULATED
        moving = self.form != "printed"
        limits = _limits(size, first, highest) if moving else floats([chdtri(size, level)])
        shape = variants.index(self.variant), 1.0 if corrected else -1.0, lowest, highest, first
        merging = float(chdtri(size, level)) if self.form == "creating" else 0.0
        settings = rate, level, dispersion, tolerance, step, gain
        return emg_rules.Tuning(*shape, *settings, limits, merging)


@cache
def _limits(size: int, first: float, last: float) -> Floats:
    return floats(chdtri(size, np.geomspace(first, last, 4096)))
