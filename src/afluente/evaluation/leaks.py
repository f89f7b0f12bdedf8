"""The leak audit: a forecast must not change when the future does."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.execution.tasks import seeded

Procedure = Callable[[Record, pd.Timestamp], Any]
"""From a whole record and an origin to the forecasts issued then: numbers, a `Prediction`, or a
forecast table."""

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Audit:
    """`changes` has a row per origin and draw: the largest `change`, and whether it `leaks`."""

    changes: pd.DataFrame

    @property
    def passed(self) -> bool:
        return not self.changes["leaks"].any()

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        if self.passed:
            return f"passed: no forecast changed in {len(self.changes)} draws of the future"
        worst = self.changes.loc[self.changes["change"].idxmax()]
        return f"LEAKS: a forecast from {worst['origin']:%Y-%m-%d} moved by {worst['change']:.3g}"


def audit(
    subject: Forecaster | Procedure,
    record: Record,
    origins: Sequence[pd.Timestamp | str] | pd.DatetimeIndex | None = None,
    *,
    horizon: int = 1,
    draws: int = 3,
    seed: int = 0,
) -> Audit:
    """Replace all that was unknown at each origin with noise, and require the same forecast.

    A forecaster is fitted up to the first origin and then given the whole record. A function is
    given the whole record and does its own preparation, model choice and fitting. The audit
    cannot see a leak that only picks which rows are scored.

    Args:
        origins: By default two, at 70% and 85% of the record.

    Raises:
        InputError: If the audit could not fail: there is no future to replace, or no forecast.
            Also if the subject does not repeat itself on the same data.
    """
    if origins is None:
        origins = record.times[[int(len(record) * share) for share in (0.7, 0.85)]]
    times = pd.DatetimeIndex(origins).sort_values()
    if draws < 1 or times.empty or record.positions(times)[-1] == len(record) - 1:
        raise InputError("The audit needs a draw, and origins before the end of the record.")
    if callable(subject) and not hasattr(subject, "predict"):
        procedure: Procedure = subject
    else:
        procedure = partial(_forecast, subject, times, horizon)

    def run(data: Record, origin: pd.Timestamp) -> Floats:
        with seeded(seed):
            return _numbers(procedure(data, origin))

    rng = np.random.default_rng(seed)
    rows = []
    for origin in times:
        honest = run(record, origin)
        if not np.isfinite(honest).any():
            raise InputError(f"There is no forecast from {origin:%Y-%m-%d} to audit.")
        limit = _TOLERANCE * np.abs(honest[np.isfinite(honest)]).max()
        changes = [
            _change(honest, run(scramble(record, origin, rng), origin)) for _ in range(draws)
        ]
        if max(changes) > limit and _change(honest, run(record, origin)) > limit:
            raise InputError("Two runs on the same data differ. Seed the model, then audit it.")
        rows += [(origin, draw, change, change > limit) for draw, change in enumerate(changes, 1)]
    return Audit(pd.DataFrame(rows, columns=["origin", "draw", "change", "leaks"]))


def scramble(record: Record, origin: pd.Timestamp, rng: np.random.Generator) -> Record:
    """The record with noise wherever a value, or a gap, was still unknown at `origin`."""
    known = int(record.times.searchsorted(origin, side="right"))
    position = np.arange(len(record))
    inputs, ahead = record.inputs.copy(), record.ahead.copy()
    for name in inputs:
        inputs[name] = _noise(inputs[name], position >= known - record.delays.get(name, 0), rng)
    for name in ahead:
        ahead[name] = _noise(ahead[name], ahead.index.get_level_values("issued") > origin, rng)
    target = _noise(record.target, position >= known, rng)
    filled = record.filled & (position < known)
    return record.replace(target=target, inputs=inputs, ahead=ahead, filled=filled)


def _noise(series: pd.Series, unknown: np.ndarray, rng: np.random.Generator) -> pd.Series:
    """Noise at a random level that reaches beyond the series' range, to expose a scaler too."""
    low, high = np.nan_to_num([series.min(), series.max()])
    width = (high - low) or 1.0
    noise = rng.uniform(low, high) + width * rng.uniform(-1.5, 1.5, len(series))
    return series.mask(unknown, np.abs(noise) if low >= 0 else noise)


def _forecast(
    model: Any, origins: pd.DatetimeIndex, horizon: int, record: Record, origin: pd.Timestamp
) -> Prediction:
    """All origins are asked for at once, as in a backtest, so one cannot borrow from the next."""
    fitted = copy.deepcopy(model).fit(record.until(origins[0]))
    prediction: Prediction = fitted.predict(record, origins, horizon)
    return prediction.map(lambda values: values[origins == origin])


def _numbers(result: Any) -> Floats:
    if isinstance(result, Prediction):
        result = [result.point, *result.quantiles.values()]
    elif isinstance(result, pd.DataFrame) and "forecast" in result:
        result = result.filter(regex=r"^(forecast|q[\d.]+)$")
    return floats(result).ravel()


def _change(before: Floats, after: Floats) -> float:
    if before.shape != after.shape or (np.isfinite(before) != np.isfinite(after)).any():
        return np.inf
    finite = np.isfinite(before)
    return float(np.abs(after[finite] - before[finite]).max())
