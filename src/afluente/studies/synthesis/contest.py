"""Every method on every case, with nothing learned from a test period."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from afluente.combine.combined import fit_combiners
from afluente.data.calendar import steps_per_year
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, Fold, fit_folds
from afluente.evaluation.protocol import Forecaster, Prediction, Regressor
from afluente.execution.tasks import Runner
from afluente.studies.synthesis.cases import Case

Models = Callable[[Case], Mapping[str, Forecaster]]
_COMBINER_ROWS = 600


@dataclass
class Recent:
    """Runs a costly `model` on the last `steps` of training, and on what follows them."""

    model: Forecaster
    steps: int

    def fit(self, record: Record) -> Self:
        self.first_ = record.times[-self.steps :][0]
        self.model_ = copy.deepcopy(self.model).fit(self._recent(record))
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        return self.model_.predict(self._recent(record), origins, horizon)

    def _recent(self, record: Record) -> Record:
        return record.replace(target=record.target[self.first_ :])


def _with_forecasting_time(fits: Iterable[Fit]) -> list[Fit]:
    return [replace(fit, seconds=fit.seconds + fit.forecast_seconds) for fit in fits]


def on_every_site(cases: Sequence[Case], models: Models, runner: Runner) -> dict[str, list[Fit]]:
    """The fits of each case, by its name. Their seconds are of fitting and forecasting."""
    return {
        case.name: _with_forecasting_time(fit_folds(models(case), case.plan, runner, case.name))
        for case in cases
    }


def with_combiners(
    cases: Sequence[Case],
    models: Models,
    members: Sequence[str],
    combiners: Mapping[str, Regressor],
    runner: Runner,
) -> dict[str, list[Fit]]:
    """As `on_every_site`, with combinations of the `members` as well.

    The members also forecast the last year, or 24 steps, before the test. The combiners learn
    there, and on earlier folds. A combination's time includes its members' in the same fold.
    """
    case_of = {fold: case for case in cases for fold in case.plan}
    warm_ups = {_warm_up(case.at([site]).plan[0]): case for case in cases for site in case.sites}

    def lineup(fold: Fold) -> Mapping[str, Forecaster]:
        if fold in case_of:
            return models(case_of[fold])
        return {name: models(warm_ups[fold])[name] for name in members}

    fits = _with_forecasting_time(
        fit_folds(lineup, [*case_of, *warm_ups], runner, "single methods")
    )
    used = [fit for fit in fits if fit.model in members]
    spent = {
        fold: sum(f.seconds for f in used if f.fold is fold and not f.failure) for fold in case_of
    }
    fits += [
        replace(fit, seconds=fit.seconds + spent[fit.fold])
        for fit in fit_combiners(combiners, used, list(case_of), runner)
    ]
    return {case.name: [fit for fit in fits if case_of.get(fit.fold) is case] for case in cases}


def _warm_up(first: Fold) -> Fold:
    known = first.record.until(first.cut).times[:-1]
    steps = min(max(steps_per_year(first.record.step), 24), len(known) // 3)
    apart = -(-steps * first.horizon // _COMBINER_ROWS)
    return Fold(first.record, known[-steps::apart], first.horizon)
