"""Forecast from past origins, as if the rest of the record had not yet happened."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from afluente.data.arrays import take
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.arguments import count
from afluente.evaluation.fitting import Outcome, Request, fit_and_predict
from afluente.evaluation.origins import Origins, origin_times
from afluente.evaluation.protocol import Forecaster, Pooled, Prediction
from afluente.execution.tasks import Failure, Runner, Task


@dataclass(frozen=True, eq=False)
class Fold:
    """A site's origins that share one fit, made on what was known at the first of them."""

    record: Record
    origins: pd.DatetimeIndex
    horizon: int

    @property
    def cut(self) -> pd.Timestamp:
        return self.origins[0]

    def request(self) -> Request:
        return Request(self.record.until(self.origins[-1]), self.origins, self.horizon)

    def table(self, model: str, prediction: Prediction) -> pd.DataFrame:
        """A prediction from this fold's origins as rows of the forecast table."""
        names = {"site": self.record.site, "model": model}
        return pd.DataFrame(names | self._columns(prediction))

    def _columns(self, prediction: Prediction) -> dict[str, Any]:
        leads = np.arange(1, self.horizon + 1)
        targets = (self.record.positions(self.origins)[:, None] + leads).ravel()
        columns = {
            "origin": self.origins.repeat(self.horizon),
            "lead": np.tile(leads, len(self.origins)),
            "time": self.record.extended_times(self.horizon)[targets],
            "forecast": prediction.point.ravel(),
            "observed": take(np.where(self.record.filled, np.nan, self.record.values), targets),
        }
        quantiles = {f"q{level:g}": q.ravel() for level, q in sorted(prediction.quantiles.items())}
        return columns | quantiles


@dataclass(frozen=True)
class Fit:
    """One model on one fold. If it failed, `failure` says why and the prediction is NaN."""

    fold: Fold
    model: str
    fitted: Any
    prediction: Prediction
    seconds: float = np.nan
    failure: str = ""
    forecast_seconds: float = 0.0

    @classmethod
    def of(cls, fold: Fold, model: str, outcome: Outcome | Failure) -> "Fit":
        """From a task that gives the model, its prediction and the seconds that they took."""
        if not isinstance(outcome, Failure):
            fitted, prediction, seconds, forecast_seconds = outcome
            return cls(fold, model, fitted, prediction, seconds, forecast_seconds=forecast_seconds)
        blank = Prediction(np.full((len(fold.origins), fold.horizon), np.nan))
        return cls(fold, model, None, blank, failure=outcome.message)

    @property
    def site(self) -> str:
        return self.fold.record.site


def backtest(
    models: Mapping[str, Forecaster],
    records: Record | Iterable[Record],
    *,
    horizon: int,
    origins: Origins,
    refit: int | None = 1,
    runner: Runner | None = None,
) -> pd.DataFrame:
    """Run every model on every record, and return one long table of forecasts.

    The columns are `site, model, origin, lead, time, forecast, observed`, then quantiles such as
    `q0.9`. `observed` is empty at gaps and filled values. A fit that fails does not stop the
    others: its forecasts are empty, and a `failure` column gives the cause. A `Pooled` model
    learns from what every record held at the time of each fit.

    Args:
        origins: One time or several, or a function that gives them for a record, or a count: that
            many back-to-back windows of `horizon` steps at the end of each record.
        refit: Origins served by each fit; None fits once, at the first origin.
    """
    plan = folds(records, horizon=horizon, origins=origins, refit=refit)
    return forecast_table(fit_folds(models, plan, runner))


def folds(
    records: Record | Iterable[Record], *, horizon: int, origins: Origins, refit: int | None = 1
) -> list[Fold]:
    """The folds of a backtest. See `backtest` for the arguments."""
    horizon = count("horizon", horizon)
    refit = None if refit is None else count("refit interval", refit)
    records = [records] if isinstance(records, Record) else list(records)
    if not records or len({record.site for record in records}) < len(records):
        raise InputError("A backtest needs at least one record, each with a site name of its own.")
    found = []
    for record in records:
        times = origin_times(record, origins, horizon)
        size = refit or len(times)
        found += [Fold(record, times[i : i + size], horizon) for i in range(0, len(times), size)]
    return found


def fit_folds(
    models: Mapping[str, Forecaster] | Callable[[Fold], Mapping[str, Forecaster]],
    folds: Iterable[Fold],
    runner: Runner | None = None,
    label: str = "backtest",
) -> list[Fit]:
    """The fits behind a backtest, with their models. `models` may depend on the fold."""
    if hasattr(models, "predict") or isinstance(models, list | tuple):
        raise InputError("Give the models by name, as in {'persistence': Persistence()}.")
    jobs = [
        (fold, name, model)
        for fold in folds
        for name, model in (models(fold) if callable(models) else models).items()
    ]
    records = {fold.record.site: fold.record for fold, _, _ in jobs}
    # Jobs that one task serves: a pooled model's with the same cut, or else just one.
    shared: dict[object, list[int]] = {}
    for number, (fold, name, model) in enumerate(jobs):
        key = (name, id(model), fold.cut) if isinstance(model, Pooled) else number
        shared.setdefault(key, []).append(number)
    tasks = []
    for numbers in shared.values():
        fold, name, model = jobs[numbers[0]]
        asked = [jobs[number][0].request() for number in numbers]
        pool = None
        if isinstance(model, Pooled):
            pool = [r.until(fold.cut) for r in records.values() if r.times[0] <= fold.cut]
        place = fold.record.site if pool is None else "all sites"
        title = f"{name} at {place} to {fold.cut:%Y-%m-%d}"
        tasks.append(Task(title, fit_and_predict, model, asked, pool))
    fits = {}
    for numbers, done in zip(
        shared.values(), (runner or Runner()).attempt(tasks, label), strict=True
    ):
        outcomes = [done] * len(numbers) if isinstance(done, Failure) else done
        for number, outcome in zip(numbers, outcomes, strict=True):
            fits[number] = Fit.of(*jobs[number][:2], outcome)
    return [fits[number] for number in range(len(jobs))]


def by_fold(fits: Iterable[Fit]) -> dict[Fold, dict[str, Fit]]:
    """The fits that succeeded, by fold and model name."""
    grouped: dict[Fold, dict[str, Fit]] = {}
    for fit in fits:
        grouped.setdefault(fit.fold, {}).update({} if fit.failure else {fit.model: fit})
    return grouped


def forecast_table(fits: Iterable[Fit]) -> pd.DataFrame:
    """The long table of `backtest`, from its fits."""
    fits = list(fits)
    if not fits:
        raise InputError("A forecast table needs at least one model.")
    parts = [fit.fold._columns(fit.prediction) for fit in fits]
    sizes = [len(part["lead"]) for part in parts]

    def by_fit(values: Iterable[object]) -> np.ndarray:
        return np.array(list(values), dtype=object).repeat(sizes)

    def joined(name: str) -> Any:
        first, *rest = pieces = [
            part[name] if name in part else np.full(size, np.nan)
            for part, size in zip(parts, sizes, strict=True)
        ]
        return first.append(rest) if isinstance(first, pd.Index) else np.concatenate(pieces)

    table = {"site": by_fit(fit.site for fit in fits), "model": by_fit(fit.model for fit in fits)}
    table |= {name: joined(name) for name in dict.fromkeys(chain.from_iterable(parts))}
    if any(fit.failure for fit in fits):
        table["failure"] = by_fit(fit.failure or np.nan for fit in fits)
    return pd.DataFrame(table, copy=False)
