"""Forecasters that choose their own settings on the end of their training data."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd

from afluente.data.arrays import floats, take
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.evaluation.search import GridSearch, Search, Settings, Space

Model = TypeVar("Model")


class Contest(Generic[Model]):
    """The loss of a search, which also keeps the best fitted model that it has seen."""

    def __init__(self, trial: Callable[[Settings], tuple[Model, float]]) -> None:
        self.trial, self.loss = trial, math.inf
        self.winner: Model | None = None
        self.complaint = "every forecast diverged."

    def __call__(self, settings: Settings) -> float:
        try:
            model, loss = self.trial(settings)
        except InputError as error:  # such as lags longer than the record
            self.complaint = str(error)
            return math.inf
        if loss < self.loss:
            self.winner, self.loss = model, loss
        return loss

    def run(self, search: Search, space: Space) -> tuple[Model, Settings]:
        settings = search.minimise(self, space)
        if self.winner is None:
            raise InputError(f"No setting could be validated: {self.complaint}")
        return self.winner, settings


def validation_origins(record: Record, steps: int) -> pd.DatetimeIndex:
    """The `steps` origins that lead up to the record's last observation."""
    seen = np.flatnonzero(record.observed.notna())
    if not seen.size or seen[-1] - steps < seen[0]:
        raise InputError(f"{record.site} is too short to set {steps} steps aside for validation.")
    return record.times[seen[-1] - steps : seen[-1]]


@dataclass
class Tuned:
    """Searches `space` for the settings with the lowest squared error on held-out steps.

    Args:
        build: Makes a forecaster from settings given as keywords.
        validation: Steps held out, ending on the last observation. Filled values are not scored.
        horizon: Leads scored.
        rolling: Forecast from every step of the held-out part, not only from its start.
        refit: Fit the winner again with the held-out part included.
    """

    build: Callable[..., Forecaster]
    space: Space
    search: Search
    validation: int = 12
    horizon: int = 12
    rolling: bool = True
    refit: bool = True

    def fit(self, record: Record) -> Self:
        origins = validation_origins(record, self.validation)[: None if self.rolling else 1]
        targets = record.positions(origins)[:, None] + np.arange(1, self.horizon + 1)
        observed = take(floats(record.observed), targets)
        training, scored = record.until(origins[0]), ~np.isnan(observed)

        def trial(settings: Settings) -> tuple[Forecaster, float]:
            model = self.build(**settings).fit(training)
            errors = model.predict(record, origins, self.horizon).point - observed
            return model, float(np.mean(errors[scored] ** 2)) if scored.any() else math.inf

        contest = Contest(trial)
        winner, self.settings_ = contest.run(self.search, self.space)
        self.loss_ = contest.loss
        self.model_ = self.build(**self.settings_).fit(record) if self.refit else winner
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        return self.model_.predict(record, origins, horizon)


def best_of(candidates: Mapping[str, Forecaster], **validation: Any) -> Tuned:
    """The candidate that does best on held-out steps; its name is `settings_["choice"]`.

    Keywords are passed to `Tuned`.
    """

    def build(choice: str) -> Forecaster:
        return copy.deepcopy(candidates[choice])

    return Tuned(build, {"choice": list(candidates)}, GridSearch(), **validation)
