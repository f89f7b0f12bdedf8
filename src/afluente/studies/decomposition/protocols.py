"""The networks of Bolonhez (2025), §3.4, trained level by level under either protocol."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.evaluation.backtesting import Fit, Fold
from afluente.evaluation.protocol import Prediction, Regressor
from afluente.evaluation.scoring import repeated
from afluente.evaluation.search import Settings
from afluente.execution.tasks import Runner
from afluente.models.lagged import predict_rows
from afluente.models.neural.network import Network
from afluente.models.stl import COMPONENTS
from afluente.studies.decomposition.learners import Problem, Trained, learn
from afluente.studies.decomposition.samples import RAIN, Samples
from afluente.studies.failures import failed_fit

CELLS = ("RNN", "LSTM", "GRU")
BASES, SUMS = ["B1", "B2", "B3"], ["R1", "R2", "R3", "R4"]
HYBRIDS = ["H1", "H2", "H3", "H4", "H5"]
NETWORKS = HYBRIDS + BASES + SUMS
PARTS = [f"{cell} {part}" for part in COMPONENTS for cell in CELLS]


@dataclass(frozen=True)
class Lineup:
    """The models of one run.

    Attributes:
        network: Makes a network over three lags from a cell's name and a trial's settings.
        stacker: Makes a network over other networks' forecasts from a trial's settings.
        combiners: Regressors of the rain on the nine component forecasts, as baselines.
    """

    network: Callable[..., Network]
    stacker: Callable[..., Network]
    trials: Sequence[Settings]
    seeds: int
    combiners: Mapping[str, Regressor] = field(default_factory=dict)


class Station:
    """One station's networks so far. Forecasts are standardised, as (seeds, blocks)."""

    def __init__(self, samples: Samples) -> None:
        self.samples, self.site = samples, samples.parts.site
        self.learnt: dict[str, Trained] = {}
        self.inputs: dict[str, list[str]] = {}
        self.forecasts: dict[str, Floats] = {}

    @property
    def fold(self) -> Fold:
        """As published, filled blocks count as observed."""
        fold = self.samples.parts.fold
        record = fold.record if self.samples.leak_free else fold.record.replace(filled=None)
        return Fold(record, fold.origins, fold.horizon)

    @property
    def failed(self) -> list[Fit]:
        """The networks whose final fit, with any seed, forecasts nothing."""
        return [
            failed_fit(
                self.fold, name, f"it diverged or crashed with {lost} of {len(one.fitted)} seeds."
            )
            for name, one in self.learnt.items()
            if (lost := np.isnan(one.fitted).all(axis=1).sum())
        ]

    @property
    def stackable(self) -> bool:
        """Whether every network that a stacker learns from has forecasts."""
        return all(
            np.isfinite(one.fitted).any() and np.isfinite(one.held_out).any()
            for name, one in self.learnt.items()
            if name not in HYBRIDS
        )

    def best(self, part: str) -> str:
        """The cell that won for a component. As published, it won on the test period."""
        names = [f"{cell} {part}" for cell in CELLS]
        errors = [np.nanmean((self.learnt[n].held_out - self.samples.y[part]) ** 2) for n in names]
        return names[int(np.nanargmin(errors))]

    def on_lags(self, build: Callable[..., Network], series: str) -> Problem:
        rows = self.samples.calibration
        x, y = self.samples.x[series][None], self.samples.y[series]
        return Problem(build, x, y, rows, self.samples.splits(rows))

    def on_forecasts(
        self, build: Callable[..., Network], names: Sequence[str], series: str
    ) -> Problem:
        """As published a stacker learns from in-sample fits; without leaks, from held-out ones."""
        x = np.stack([self.learnt[name].fitted for name in names], axis=-1)
        rows = self.samples.calibration
        if self.samples.leak_free:
            first = self.samples.parts.first_test
            x[:, :first] = np.stack([self.learnt[n].held_out[:, :first] for n in names], axis=-1)
            rows = rows[np.isfinite(x[0, rows]).all(axis=1)]
        return Problem(build, x, self.samples.y[series], rows, self.samples.splits(rows))

    def add_up(self, name: str, parts: Sequence[str]) -> None:
        self.inputs[name] = list(parts)
        self.forecasts[name] = np.sum([self.forecasts[part] for part in parts], axis=0)

    def rain(self, seed: int = 0) -> pd.DataFrame:
        """Every model's rain forecasts in mm, one row per block."""
        models = [name for name in self.forecasts if name.split()[-1] not in COMPONENTS]
        values = {name: self.samples.in_mm(RAIN, self.forecasts[name][seed]) for name in models}
        return pd.DataFrame(values, self.fold.record.times)


def run(
    samples: Sequence[Samples], lineup: Lineup, runner: Runner
) -> tuple[list[Station], list[Fit]]:
    """The stations with every network trained, and the fits that failed.

    The samples decide the protocol. A station is left out if a network that others are
    stacked on gives nothing.
    """
    stations, failed = [Station(own) for own in samples], []

    def drop_unstackable() -> None:
        for station in [s for s in stations if not s.stackable]:
            stations.remove(station)
            cause = "a network failed, so the hybrids cannot be built."
            failed.extend([*station.failed, failed_fit(station.fold, "all networks", cause)])
        if not stations:
            raise InputError("A network diverged at every station. Lower `space.learning_rate`.")

    def level(label: str, problems: Callable[[Station], Mapping[str, Problem]]) -> None:
        posed = {(s, name): problem for s in stations for name, problem in problems(s).items()}
        for (station, name), learnt in learn(
            posed, lineup.trials, lineup.seeds, runner, label
        ).items():
            station.learnt[name], station.forecasts[name] = learnt, learnt.fitted

    def first_level(station: Station) -> dict[str, Problem]:
        return {
            base if series == RAIN else f"{cell} {series}": station.on_lags(
                partial(lineup.network, cell.lower()), series
            )
            for series in (*COMPONENTS, RAIN)
            for cell, base in zip(CELLS, BASES, strict=True)
        }

    def stack(station: Station, inputs: Mapping[str, list[str]]) -> dict[str, Problem]:
        station.inputs.update(inputs)
        return {
            name: station.on_forecasts(lineup.stacker, names, name.partition(" ")[2] or RAIN)
            for name, names in inputs.items()
        }

    by_part = {f"H3 {part}": [f"{cell} {part}" for cell in CELLS] for part in COMPONENTS}
    level("networks", first_level)
    drop_unstackable()
    level(
        "stackers",
        lambda s: stack(s, {"H1": [*map(s.best, COMPONENTS)], "H2": PARTS, "H5": BASES} | by_part),
    )
    drop_unstackable()
    level("second stacker", lambda s: stack(s, {"H4": list(by_part)}))
    for station in stations:
        for name, cell in zip(SUMS, CELLS, strict=False):
            station.add_up(name, [f"{cell} {part}" for part in COMPONENTS])
        station.add_up("R4", station.inputs["H1"])
        station.add_up("H3", list(by_part))
        _add_baselines(station, lineup)
    return stations, failed + [fit for station in stations for fit in station.failed]


def _add_baselines(station: Station, lineup: Lineup) -> None:
    station.forecasts["plain average"] = np.mean([station.forecasts[n] for n in SUMS[:3]], axis=0)
    nine = station.on_forecasts(lineup.stacker, PARTS, RAIN)
    for name, combiner in lineup.combiners.items():
        station.forecasts[name] = np.full(nine.x.shape[:2], np.nan)
        for forecast, x in zip(station.forecasts[name], nine.x, strict=True):
            if np.isfinite(x[nine.rows]).all():  # else a member diverged with this seed
                fitted = clone(combiner).fit(x[nine.rows], nine.y[nine.rows])
                forecast[:] = predict_rows(fitted, x)


def forecasts(stations: Sequence[Station], others: pd.DataFrame | None = None) -> pd.DataFrame:
    """The test period's forecast table, with a `repeat` per seed; `others` join each repeat."""
    tables = []
    for seed in range(len(stations[0].forecasts["B1"])):
        own = [
            station.fold.table(name, Prediction(values.to_numpy()[station.samples.test, None]))
            for station in stations
            for name, values in station.rain(seed).items()
        ]
        tables.append(pd.concat([*own, others]))
    return repeated(tables)
