"""Combiners put to work: around forecasters, or over the fits of a backtest."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, Fold, backtest, by_fold, forecast_table
from afluente.evaluation.fitting import Outcome
from afluente.evaluation.protocol import Forecaster, Prediction, Regressor
from afluente.evaluation.scoring import side_by_side
from afluente.execution.tasks import Runner, Task
from afluente.models.lagged import predict_rows
from afluente.models.tuned import validation_origins

Examples = Callable[[Fold, Sequence[Fit]], pd.DataFrame]
"""From a fold and its site's fits to the forecast table that a combiner may learn from."""


@dataclass
class Combined:
    """Several forecasters as one.

    The combiner, any regressor, learns from the members' forecasts over the last `validation`
    steps, at leads up to `horizon`, made without having seen those steps. The members are then
    fitted again on everything.
    """

    members: Mapping[str, Forecaster]
    combiner: Regressor
    validation: int = 24
    horizon: int = 12

    def fit(self, record: Record) -> Self:
        origins = validation_origins(record, self.validation)
        past = backtest(self.members, record, horizon=self.horizon, origins=origins, refit=None)
        if "failure" in past:
            row = past.dropna(subset="failure").iloc[0]
            raise InputError(f"The member {row['model']} failed: {row['failure']}")
        self.combiner_ = _learn(self.combiner, side_by_side(past))
        self.members_ = [copy.deepcopy(member).fit(record) for member in self.members.values()]
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        points = [member.predict(record, origins, horizon).point for member in self.members_]
        return _apply(self.combiner_, points)


def earlier_forecasts(fold: Fold, fits: Sequence[Fit]) -> pd.DataFrame:
    """Out-of-sample forecasts whose outcome was known at the fold's first origin."""
    table = forecast_table(fits)
    return table[table["time"] <= fold.cut]


def fit_combiners(
    combiners: Mapping[str, Regressor] | Callable[[Fold], Mapping[str, Regressor]],
    members: Sequence[Fit],
    folds: Sequence[Fold],
    runner: Runner | None = None,
    examples: Examples = earlier_forecasts,
) -> list[Fit]:
    """Combine the members' fits in each of `folds`, refitting no member.

    A member that failed in a fold, or has no example there, is left out of that fold. Each fitted
    combiner names the members that it used in `members_`. `combiners` may depend on the fold.
    """
    grouped = by_fold(members)
    jobs, tasks = [], []
    for fold in folds:
        own = [fit for fit in members if fit.fold.record is fold.record]
        past = side_by_side(examples(fold, own)).dropna(axis=1, how="all")
        points = {m: fit.prediction.point for m, fit in grouped[fold].items() if m in past}
        past = past.reindex(columns=[*points, "observed"])
        for name, combiner in (combiners(fold) if callable(combiners) else combiners).items():
            jobs.append((fold, name))
            label = f"{name} at {fold.record.site} to {fold.cut:%Y-%m-%d}"
            tasks.append(Task(label, _fit_and_apply, combiner, past, list(points.values())))
    outcomes = (runner or Runner()).attempt(tasks, "combiners")
    return [Fit.of(*job, outcome) for job, outcome in zip(jobs, outcomes, strict=True)]


def _learn(combiner: Regressor, past: pd.DataFrame) -> Regressor:
    rows = past.dropna().sort_index(level=["time", "lead"])
    observed = rows.pop("observed")
    if rows.empty:
        raise InputError("There is no past forecast with a known outcome to learn from.")
    fitted = clone(combiner).fit(floats(rows), floats(observed))
    fitted.members_ = list(rows.columns)
    learnt: Regressor = fitted
    return learnt


def _apply(combiner: Regressor, points: Sequence[Floats]) -> Prediction:
    rows = np.column_stack([point.ravel() for point in points])
    return Prediction(predict_rows(combiner, rows).reshape(points[0].shape))


def _fit_and_apply(combiner: Regressor, past: pd.DataFrame, points: Sequence[Floats]) -> Outcome:
    started = time.perf_counter()
    fitted = _learn(combiner, past)
    seconds = time.perf_counter() - started
    return fitted, _apply(fitted, points), seconds, time.perf_counter() - started - seconds
