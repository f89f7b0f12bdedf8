"""The experiment of Steffen (2024) as it was run, with a switch for each of its traps."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Flags, Floats, floats, take
from afluente.data.errors import InputError
from afluente.data.events import indicators
from afluente.data.scaling import unit_range
from afluente.evaluation.protocol import Regressor
from afluente.execution.tasks import Runner, Task
from afluente.models.lagged import lag_rows, predict_rows
from afluente.studies.clustering import gauges, measures
from afluente.studies.clustering.floods import (
    CONFIGURATIONS,
    DAY,
    EVENTS,
    UNDER_WAY,
    WINDOWS,
    Floods,
)

_OWN, _SWAPPED = "own scaler", "scaler of all events"


class Job(NamedTuple):
    """The rows of `table`, their `scaler`, and the days of them to learn from or to forecast."""

    rows: Floats
    scaler: tuple[Floats, Floats]
    days: Flags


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
        joined: As in `run`.
    """

    floods: Floods
    by_series: dict[str, pd.DataFrame]
    own: pd.DataFrame
    swapped: pd.DataFrame
    joined: bool = False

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

    def issued_daily(self) -> pd.DataFrame:
        """The nine forecasts for every day after the cut, made without hindsight.

        Until a flood is seen, a configuration gives the forecast of Model 1.
        """
        in_floods = self.forecasts(Traps(hindsight=False))[list(CONFIGURATIONS)]
        calm = pd.DataFrame(dict.fromkeys(CONFIGURATIONS, self.own["Model 1"]))
        return self.swapped.join(in_floods.reindex(calm.index).fillna(calm))


def table(floods: Floods, joined: Flags | None = None) -> Floats:
    """One row per day: the thesis's inputs, then the flow to be forecast.

    Args:
        joined: Days to lay end to end, so that an event's first lags come from the event before.
    """
    rows = np.column_stack([lag_rows(floods.record, 1, floods.inputs), floods.record.values])
    if joined is not None:
        flows, places = _flows(floods)[joined], np.arange(joined.sum())
        for column, lag in enumerate([1, *floods.lags.values()]):
            rows[joined, column] = take(flows[:, column], places - lag)
    return rows


def _flows(floods: Floods) -> Floats:
    return floats(gauges.flows(floods.record))


def scaler(floods: Floods, days: Flags) -> tuple[Floats, Floats]:
    """The low end and width of each column of `table`.

    The thesis scales each gauge's series before taking lags, so the outlet has one scale as input
    and as target.
    """
    low, width = unit_range(_flows(floods)[days])
    return np.r_[low, low[0]], np.r_[width, width[0]]


def run(
    floods: Floods,
    regressor: Regressor,
    runner: Runner,
    look_ahead: bool = True,
    joined: bool = False,
) -> Runs:
    """Fit one model to each series, and run each on every series.

    Args:
        look_ahead: Each series' scaler covers the forecast period too.
        joined: Lags and persistence run along each series as it is laid end to end, across the
            joins between events. Otherwise they come from the days before each event.
    """
    later, seen = ~floods.fitting, floods.series if look_ahead else floods.training
    jobs = {
        name: Job(
            table(floods, days > 0 if joined else None), scaler(floods, seen[name] > 0), days > 0
        )
        for name, days in floods.series.items()
    }
    swapped = jobs[EVENTS]._replace(days=later)
    tasks = [
        Task(
            model,
            _fit_and_run,
            regressor,
            jobs[name]._replace(days=floods.training[name] > 0),
            jobs | {_OWN: swapped._replace(scaler=jobs[name].scaler), _SWAPPED: swapped},
        )
        for name, model in floods.models.items()
    ]
    results = dict(zip(floods.models.values(), runner.map(tasks, "five models"), strict=True))
    frames = {
        name: pd.DataFrame({m: r[name] for m, r in results.items()}, floods.record.times[job.days])
        for name, job in (jobs | {_OWN: swapped, _SWAPPED: swapped}).items()
    }
    own, with_one_scaler = frames.pop(_OWN), frames.pop(_SWAPPED)
    return Runs(floods, frames, own, with_one_scaler, joined)


def _fit_and_run(regressor: Regressor, training: Job, jobs: dict[str, Job]) -> dict[str, Floats]:
    rows, (low, width), days = training
    scaled = (rows[days & ~np.isnan(rows).any(axis=1)] - low) / width
    if not len(scaled):
        raise InputError("its series has no complete day in the fitting period.")
    model = clone(regressor).fit(scaled[:, :-1], scaled[:, -1])
    found = {}
    for name, (rows, (low, width), days) in jobs.items():
        inputs = (floats(pd.DataFrame(rows).ffill()) - low) / width
        found[name] = predict_rows(model, inputs[days, :-1]) * width[-1] + low[-1]
    return found


def timing(floods: Floods, regressor: Regressor) -> pd.DataFrame:
    """Model 2's skill on the events after small changes to the data, to show what it hangs on."""
    record, lags = floods.record, floods.lags
    changes = {
        "as published": floods,
        "the outlet read half a day later": replace(
            floods, record=record.with_values(floats(record.target.rolling(2, 1).mean()))
        ),
    }
    for name, lag in lags.items():
        if lag > 1:
            changes[f"{name} a day fresher"] = replace(floods, lags=lags | {name: lag - 1})
        if len(lags) > 1:
            fewer = {other: days for other, days in lags.items() if other != name}
            without = record.replace(inputs=record.inputs[list(fewer)])
            changes[f"without {name}"] = replace(floods, record=without, lags=fewer)
    rows = {}
    for change, own in changes.items():
        events = own.series[EVENTS] > 0
        job = Job(table(own), scaler(own, events), events)
        forecast = _fit_and_run(regressor, job._replace(days=events & own.fitting), {"": job})
        periods = pd.DataFrame(forecast, record.times[events]).groupby(own.fitting[events])
        rows[change] = {
            "fit" if fitted else "forecast": measures.accuracy(days, own.reference)["skill"].item()
            for fitted, days in periods
        }
    return pd.DataFrame(rows).T[["fit", "forecast"]].rename_axis("change")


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
