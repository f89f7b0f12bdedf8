"""The experiment of Steffen (2024) as it was run, with a switch for each of its traps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.errors import InputError
from afluente.data.events import indicators
from afluente.data.scaling import unit_range
from afluente.evaluation.protocol import Regressor
from afluente.execution.tasks import Runner, Task
from afluente.models.lagged import lag_rows, predict_rows
from afluente.studies.clustering import measures
from afluente.studies.clustering.floods import (
    CONFIGURATIONS,
    DAY,
    EVENTS,
    UNDER_WAY,
    WINDOWS,
    Floods,
)

_OWN, _SWAPPED = "own scaler", "scaler of all events"


@dataclass(frozen=True)
class Traps:
    """What the thesis did. Its look-ahead in preparing the data is a switch of `prepare`."""

    swapped_scalers: bool = True
    five_models: bool = True
    reversed_weights: bool = True
    hindsight: bool = True


@dataclass(frozen=True)
class Runs:
    """The five models' forecasts, by day forecast.

    Attributes:
        by_series: On each series in both periods, with that series' scaler.
        own: After the cut, each model with the scaler that it was trained with.
        swapped: After the cut, every model with the scaler of all events.
    """

    floods: Floods
    by_series: dict[str, pd.DataFrame]
    own: pd.DataFrame
    swapped: pd.DataFrame

    def forecasts(self, traps: Traps) -> pd.DataFrame:
        """The models and the four configurations, on the days that are scored."""
        floods = self.floods
        days = floods.scored[WINDOWS if traps.hindsight else UNDER_WAY]
        singles = (self.swapped if traps.swapped_scalers else self.own).loc[days.index]
        origins = days.index - DAY
        if traps.hindsight:  # an event is followed from its start, before it can be detected
            starts = np.minimum(floods.events["start"].loc[days].to_numpy(), origins.to_numpy())
        else:
            starts = floods.rule.under_way(floods.record).loc[origins].to_numpy()
        so_far = indicators(
            floods.record, pd.DataFrame({"start": starts, "end": origins}), floods.lags
        )
        routings: dict[str, Any] = CONFIGURATIONS
        weights = {name: floods.groups.weights(so_far, how) for name, how in routings.items()}
        if traps.reversed_weights:  # equation 3.28, which favours the farthest centre
            squared = floods.groups.distances(so_far) ** 2
            weights["C3 distance"] = squared / squared.sum(axis=1, keepdims=True)
        experts = singles.iloc[:, 2:].to_numpy()
        combined = {name: (shares * experts).sum(axis=1) for name, shares in weights.items()}
        if traps.five_models:
            combined["C1 mean"] = singles.to_numpy().mean(axis=1)
        return singles.assign(**combined)


def table(floods: Floods) -> Floats:
    """One row per day: the thesis's inputs, then the flow to be forecast."""
    return np.column_stack([lag_rows(floods.record, 1, floods.inputs), floods.record.values])


def run(floods: Floods, regressor: Regressor, runner: Runner, look_ahead: bool = True) -> Runs:
    """Fit one model to each series, and run each on every series.

    With `look_ahead`, each series' scaler covers the forecast period too. Without it, the
    fitting period is not simulated, since only the comparison of traps needs that run.
    """
    rows, later = table(floods), ~floods.fitting
    seen = floods.series if look_ahead else floods.training
    scalers = {name: unit_range(rows[days > 0]) for name, days in seen.items()}
    jobs = {n: (scalers[n], (d > 0) & (later | look_ahead)) for n, d in floods.series.items()}
    tasks = [
        Task(
            model,
            _fit_and_run,
            regressor,
            rows,
            floods.training[name] > 0,
            jobs | {_OWN: (scalers[name], later), _SWAPPED: (scalers[EVENTS], later)},
        )
        for name, model in floods.models.items()
    ]
    results = dict(zip(floods.models.values(), runner.map(tasks, "five models"), strict=True))
    frames = {
        job: pd.DataFrame({m: r[job] for m, r in results.items()}, floods.record.times[days])
        for job, days in [*((n, d) for n, (_, d) in jobs.items()), (_OWN, later), (_SWAPPED, later)]
    }
    own, swapped = frames.pop(_OWN), frames.pop(_SWAPPED)
    return Runs(floods, frames, own, swapped)


def _fit_and_run(
    regressor: Regressor,
    rows: Floats,
    training: Flags,
    jobs: dict[str, tuple[tuple[Floats, Floats], Flags]],
) -> dict[str, Floats]:
    low, width = jobs[_OWN][0]
    scaled = (rows[training & ~np.isnan(rows).any(axis=1)] - low) / width
    if not len(scaled):
        raise InputError("its series has no complete day in the fitting period.")
    model = clone(regressor).fit(scaled[:, :-1], scaled[:, -1])
    inputs = floats(pd.DataFrame(rows[:, :-1]).ffill())
    found = {}
    for job, ((low, width), days) in jobs.items():
        found[job] = (
            predict_rows(model, (inputs[days] - low[:-1]) / width[:-1]) * width[-1] + low[-1]
        )
    return found


def ablation(ahead: Runs, blind: Runs) -> pd.DataFrame:
    """Skill of every forecast with one trap switched off at a time, then with all off.

    Args:
        ahead, blind: Runs on floods prepared with and without look-ahead.
    """
    on, off = Traps(), Traps(False, False, False, False)
    cases = {
        "as published": (ahead, on),
        "1. each model keeps its scaler": (ahead, replace(on, swapped_scalers=False)),
        "2. C1 averages the group models only": (ahead, replace(on, five_models=False)),
        "3. C3 weighs by 1/d²": (ahead, replace(on, reversed_weights=False)),
        "4a. preparation and scalers end at the cut": (blind, on),
        "4b. only floods already detected are scored": (ahead, replace(on, hindsight=False)),
        "all off": (blind, off),
    }
    rows = {}
    for case, (runs, traps) in cases.items():
        forecasts = runs.forecasts(traps)
        skills = measures.accuracy(forecasts, runs.floods.reference)["skill"]
        rows[case] = {"days": len(forecasts), **skills}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("switched off")
