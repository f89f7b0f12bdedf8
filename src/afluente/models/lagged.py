"""Forecasters made of a regressor and past values."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.svm import SVR, NuSVR

from afluente.data.arrays import Floats, Ints, carry_forward, floats, take
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction, Regressor

Lags = int | Sequence[int]
_FEW_ROWS = 100  # beyond this the checks no longer dominate, and a kernel matrix takes memory


def _lags(lags: Lags) -> Ints:
    listed = np.arange(lags, 0, -1) if isinstance(lags, int) else np.array(lags, dtype=np.intp)
    if (listed < 1).any():
        raise InputError(f"Lags start at 1, the latest value; got {lags}.")
    return listed


def lag_rows(record: Record, lags: Lags, inputs: Mapping[str, Lags], later: int = 0) -> Floats:
    """For each time, the past values from which the time so many steps `later` is forecast."""
    times = np.arange(len(record))[:, None] + later
    columns = [(record.values, lags), *((record.published(n), k) for n, k in inputs.items())]
    return np.hstack([take(values, times - _lags(back)) for values, back in columns])


def predict_rows(regressor: Regressor, rows: Floats) -> Floats:
    """One prediction per row, NaN where the row is incomplete or has run away."""
    sound = np.abs(rows) < 1e30
    if len(rows) and sound.all():
        return _predict(regressor, rows)
    usable, values = sound.all(axis=1), np.full(len(rows), np.nan)
    if usable.any():
        values[usable] = _predict(regressor, rows[usable])
    return values


def _predict(regressor: Any, rows: Floats) -> Floats:
    """Where the formula is short it is used: scikit-learn's checks of the rows cost far more."""
    if type(regressor) in (LinearRegression, Ridge):
        return floats(rows @ regressor.coef_.T + regressor.intercept_).ravel()
    if hasattr(regressor, "predict_checked"):
        return floats(regressor.predict_checked(rows))
    gaussian = type(regressor) in (SVR, NuSVR) and regressor.kernel == "rbf"
    if gaussian and isinstance(regressor.gamma, float) and len(rows) <= _FEW_ROWS:
        distances = cdist(rows, regressor.support_vectors_, "sqeuclidean")
        kernel = np.exp(-regressor.gamma * distances)
        return floats(kernel @ regressor.dual_coef_[0] + regressor.intercept_)
    return np.array(regressor.predict(rows), dtype=np.float64).ravel()


@dataclass
class _OnLags:
    regressor: Regressor
    lags: Lags
    inputs: Mapping[str, Lags] = field(default_factory=dict)
    ahead: Sequence[str] = ()
    most_rows: int | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.most_rows is not None and self.most_rows < 2:
            raise InputError(f"most_rows must be at least 2, or None; got {self.most_rows}.")

    def examples(self, record: Record, lead: int = 1) -> tuple[Floats, Floats, Ints]:
        """For each origin its row and the value `lead` steps later; and which of them are whole."""
        issued = [record.issued(name, record.times, lead)[:, -1:] for name in self.ahead]
        rows = np.hstack([lag_rows(record, self.lags, self.inputs, later=1), *issued])
        target = take(record.values, np.arange(len(record)) + lead)
        return rows, target, np.flatnonzero(~np.isnan(rows).any(axis=1) & ~np.isnan(target))

    def _fit_lead(self, record: Record, lead: int) -> Regressor:
        """A copy of the regressor, trained on the complete rows for one lead."""
        rows, target, complete = self.examples(record, lead)
        if len(complete) < 2:
            raise InputError(
                f"{record.site} has {len(complete)} complete rows for lags {self.lags} at lead "
                f"{lead}. Use shorter lags, a longer record, or fill its gaps."
            )
        regressor: Regressor = clone(self.regressor)
        kept = complete[-(self.most_rows or 0) :]
        regressor.fit(rows[kept], target[kept])
        return regressor

    def _input_columns(
        self, record: Record, now: Ints, horizon: int, moving: bool
    ) -> Iterator[list[Floats]]:
        """The inputs of each lead in turn. `moving` lags advance with the lead, and beyond the
        origin hold their last value."""
        observed = [
            (carry_forward(record.published(name)), _lags(lags))
            for name, lags in self.inputs.items()
        ]
        issued = [record.issued(name, record.times[now], horizon) for name in self.ahead]
        for step in range(horizon):
            yield [
                take(values, now[:, None] + np.minimum(step * moving + 1 - lags, 0))
                for values, lags in observed
            ] + [values[:, step : step + 1] for values in issued]


@dataclass
class Lagged(_OnLags):
    """A one-step regressor, fed its own forecasts to go further.

    Training skips rows with gaps. In a forecast, a gap takes the last value before it.

    Args:
        regressor: Any scikit-learn regressor. Its columns are the target's lags, then each
            input's, then the inputs forecast ahead.
        lags: Which past values to use, in order; 1 is the latest. A number n means n, ..., 2, 1.
        inputs: Lags of each observed input, counted from its latest published value. Beyond the
            origin an input stays at that value.
        ahead: Names of inputs forecast ahead of time, taken at the lead being forecast.
        most_rows: Train on this many latest rows. Set it for a kernel method, whose time grows
            with their square or faster.
    """

    def fit(self, record: Record) -> Self:
        self.regressor_ = self._fit_lead(record, 1)
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        return Prediction(self._recurse(self.regressor_, *self._starts(record, origins, horizon)))

    def _starts(
        self, record: Record, origins: pd.DatetimeIndex, horizon: int
    ) -> tuple[Floats, Iterable[list[Floats]]]:
        """For each origin, the target's recent values; and for each lead, the other columns."""
        now, depth = record.positions(origins), int(_lags(self.lags).max(initial=1))
        path = np.empty((len(now), depth + horizon))
        path[:, :depth] = take(carry_forward(record.values), now[:, None] + np.arange(1 - depth, 1))
        return path, self._input_columns(record, now, horizon, moving=True)

    def _recurse(self, regressor: Regressor, path: Floats, leads: Iterable[list[Floats]]) -> Floats:
        lags = _lags(self.lags)
        depth = int(lags.max(initial=1))
        for step, inputs in enumerate(leads):
            rows = np.hstack([path[:, depth + step - lags], *inputs])
            path[:, depth + step] = predict_rows(regressor, rows)
        return floats(path[:, depth:])


@dataclass
class Online(Lagged):
    """As `Lagged`, but before each forecast the regressor learns from what has arrived since.

    It needs a `partial_fit`, as `Emg` has. `predict` works on a copy, so it changes nothing.
    """

    def fit(self, record: Record) -> Self:
        if not hasattr(self.regressor, "partial_fit"):
            raise InputError(f"{self.regressor!r} has no partial_fit, so it cannot learn online.")
        self.learnt_until_ = record.times[-1]
        return super().fit(record)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        rows, target, complete = self.examples(record)
        path, columns = self._starts(record, origins, horizon)
        leads, point = list(columns), np.empty((len(origins), horizon))
        learner: Any = copy.deepcopy(self.regressor_)
        done = int(record.times[complete].searchsorted(self.learnt_until_))
        known = complete.searchsorted(record.positions(origins))
        for i in np.argsort(known):
            if len(fresh := complete[done : known[i]]):
                learner.partial_fit(rows[fresh], target[fresh])
                done = known[i]
            own = [[column[i : i + 1] for column in inputs] for inputs in leads]
            point[i] = self._recurse(learner, path[i : i + 1], own)
        return Prediction(point)


@dataclass
class Direct(_OnLags):
    """One regressor for each lead up to `horizon`. The other arguments are those of `Lagged`."""

    horizon: int = field(kw_only=True)

    def fit(self, record: Record) -> Self:
        self.regressors_ = [self._fit_lead(record, lead) for lead in range(1, self.horizon + 1)]
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        if horizon > self.horizon:
            raise InputError(f"Direct was fitted for {self.horizon} leads, not {horizon}.")
        now = record.positions(origins)
        past = take(carry_forward(record.values), now[:, None] + 1 - _lags(self.lags))
        columns = self._input_columns(record, now, horizon, moving=False)
        leads = [
            predict_rows(regressor, np.hstack([past, *inputs]))
            for regressor, inputs in zip(self.regressors_[:horizon], columns, strict=True)
        ]
        return Prediction(np.column_stack(leads))
