"""The leak audit: a forecast must not change when the future does."""

import copy
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.arguments import count
from afluente.evaluation.origins import Origins, around_gaps, origin_times
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.execution.tasks import seeded

Procedure = Callable[[Record, pd.Timestamp], Any]
"""From a whole record and an origin to the forecasts issued then: numbers, a `Prediction`, or a
forecast table."""

_log = logging.getLogger(__name__)
_TOLERANCE = 1e-9  # of the largest forecast: rounding, not a leak
_REGULAR_SHARES = 0.7, 0.85  # of the record: late enough to train on, with a future left to replace
_MAX_GAP_ORIGINS = 8  # so that gaps make an audit at most five times as long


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
    origins: Origins | None = None,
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
        origins: As in `backtest`. By default two, at 70% and 85% of the record, and up to eight
            more inside and next to gaps in the target and the inputs. Each of those has a fit of
            its own, and is skipped if the subject cannot forecast from it.

    Raises:
        InputError: If the audit could not fail: there is no future to replace, or no forecast.
            Also if the subject does not repeat itself on the same data.
    """
    horizon, draws = count("horizon", horizon), count("number of draws", draws)
    regular = record.times[[int(len(record) * share) for share in _REGULAR_SHARES]]
    times = origin_times(record, regular if origins is None else origins, horizon)
    if times[-1] == record.times[-1]:
        raise InputError("The audit needs origins before the end of the record.")
    auditor = _Auditor(subject, horizon, draws, seed, np.random.default_rng(seed))
    found = {}
    for origin in times:
        found[origin] = auditor.changes(record, origin, times, auditor.run(record, origin, times))
        if not found[origin] and origins is not None:
            raise InputError(f"There is no forecast from {origin:%Y-%m-%d} to audit.")
    if origins is None:
        for origin in around_gaps(record, times[0]).drop(times, errors="ignore")[:_MAX_GAP_ORIGINS]:
            found[origin] = auditor.changes_at_gap(record, origin, early=origin < times[0])
    rows = [(origin, *change) for origin in sorted(found) for change in found[origin]]
    if not rows:
        raise InputError(f"There is no forecast from {times[0]:%Y-%m-%d} to audit.")
    return Audit(pd.DataFrame(rows, columns=["origin", "draw", "change", "leaks"]))


class _Change(NamedTuple):
    draw: int
    size: float
    leaks: bool


@dataclass(frozen=True)
class _Auditor:
    subject: Any
    horizon: int
    draws: int
    seed: int
    rng: np.random.Generator

    def run(self, record: Record, origin: pd.Timestamp, times: pd.DatetimeIndex) -> Floats:
        """The forecasts from `origin`.

        A forecaster is asked for all `times` at once, as in a backtest, so that it shows if one
        borrows from the next.
        """
        with seeded(self.seed):
            if callable(self.subject) and not hasattr(self.subject, "predict"):
                return _numbers(self.subject(record, origin))
            fitted = copy.deepcopy(self.subject).fit(record.until(times[0]))
            prediction = fitted.predict(record, times, self.horizon)
            return _numbers(prediction.map(lambda values: values[times == origin]))

    def changes(
        self, record: Record, origin: pd.Timestamp, times: pd.DatetimeIndex, original: Floats
    ) -> list[_Change]:
        """How far each draw moves the `original` forecasts. Empty if no run gives a forecast."""
        finite = np.abs(original[np.isfinite(original)])
        limit = _TOLERANCE * finite.max(initial=0)
        sizes = [
            _change(original, self.run(scramble(record, origin, self.rng), origin, times))
            for _ in range(self.draws)
        ]
        if max(sizes) > limit and _change(original, self.run(record, origin, times)) > limit:
            raise InputError("Two runs on the same data differ. Seed the model, then audit it.")
        if not finite.size and not max(sizes):
            return []
        return [_Change(draw, size, size > limit) for draw, size in enumerate(sizes, 1)]

    def changes_at_gap(self, record: Record, origin: pd.Timestamp, early: bool) -> list[_Change]:
        """As `changes`, at an origin that the subject may never have been meant to serve."""
        times = pd.DatetimeIndex([origin])
        try:
            original = self.run(record, origin, times)
        except Exception as error:  # such as too little history, or no value at the origin
            _log.info("The audit skips the origin %s: %s", origin, error)
            return []
        changes = self.changes(record, origin, times, original)
        # An early origin may lie in a fixed training period. Then it leaks without gaps too, and
        # tells nothing about how they are filled.
        if early and any(change.leaks for change in changes):
            control = self.changes_at_gap(_without_gaps(record), origin, early=False)
            if any(change.leaks for change in control):
                _log.info("The audit skips the origin %s: it lies in the training period.", origin)
                return []
        return changes


def _without_gaps(record: Record) -> Record:
    parts = {name: getattr(record, name).ffill().bfill() for name in ("target", "inputs", "ahead")}
    return record.replace(**parts, filled=None)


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
    return float(np.abs(after[finite] - before[finite]).max(initial=0))
