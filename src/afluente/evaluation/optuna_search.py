"""Searches through Optuna."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import optuna
from sklearn.utils import check_random_state

from afluente.evaluation.search import Loss, Real, Settings, Space


@dataclass(frozen=True)
class OptunaSearch:
    """`trials` draws from Optuna's tree-structured Parzen sampler, or from its random one."""

    trials: int = 50
    sampler: Literal["tpe", "random"] = "tpe"
    random_state: int | None = None

    def minimise(self, loss: Loss, space: Space) -> Settings:
        study, tried = self._study(), []
        for _ in range(self.trials):
            trial = study.ask()
            settings = _suggest(trial, space)
            value = float(np.nan_to_num(loss(settings), nan=np.inf, posinf=np.inf))
            study.tell(trial, value)
            tried.append((value, settings))
        return min(tried, key=lambda pair: pair[0])[1]

    def propose(self, space: Space) -> list[Settings]:
        """The distinct trials, drawn before any is evaluated so that they can run side by side.

        With no loss to learn from, both samplers draw at random.
        """
        study = self._study()
        drawn = [_suggest(study.ask(), space) for _ in range(self.trials)]
        return [settings for i, settings in enumerate(drawn) if settings not in drawn[:i]]

    def _study(self) -> optuna.Study:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        seed = check_random_state(self.random_state).randint(2**31 - 1)
        sampler = (
            optuna.samplers.TPESampler if self.sampler == "tpe" else optuna.samplers.RandomSampler
        )
        return optuna.create_study(sampler=sampler(seed=seed))


def _suggest(trial: optuna.Trial, space: Space) -> Settings:
    return {
        name: trial.suggest_float(name, axis.low, axis.high)
        if isinstance(axis, Real)
        else axis[trial.suggest_categorical(name, list(range(len(axis))))]
        for name, axis in space.items()
    }
