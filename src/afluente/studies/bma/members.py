"""The member forecasts. The thesis's were never published, so these are ours."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from afluente.combine.moving import Members
from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, Fold
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.execution.tasks import Runner, Task
from afluente.models.baselines import Climatology, Persistence
from afluente.models.neural.batches import Job, train_many
from afluente.models.neural.network import Network
from afluente.models.runoff.gr4j import Gr4j
from afluente.studies.bma.changes import HORIZON, Changes
from afluente.studies.failures import at_each_site, failed_fit

NETWORK = "ANN"
NAIVE = {"persistence": Persistence(), "climatology": Climatology()}


@dataclass(frozen=True)
class Site:
    """A site's members and naive forecasts. Scoring starts at `start`, after two windows."""

    fold: Fold
    members: Members
    naive: Members
    start: pd.Timestamp
    size: float

    @property
    def name(self) -> str:
        return self.fold.record.site


def fold_of(record: Record, end: pd.Timestamp | None, test_days: int, window: int) -> Fold:
    """Daily origins up to `end`: a window to fill, one to tune on, and then the test."""
    last = int(record.positions([end])[0]) if end else len(record) - 1 - HORIZON
    first = last + 1 - test_days - 2 * window
    if first < 730:
        raise InputError(
            f"{record.site} needs two years before its {test_days} test days and two windows."
        )
    return Fold(record, record.times[first : last + 1], HORIZON)


def forecast(
    plan: Sequence[Fold],
    models: Callable[[Record], Mapping[str, Forecaster]],
    network: Network,
    window: int,
    runner: Runner,
) -> tuple[list[Site], list[Fit]]:
    """Fit every member before the first origin, and forecast from them all.

    BMA needs all its members, so a site where one fails is returned among the failed fits.
    """
    tasks = {
        f: Task(
            f"members at {f.record.site}",
            _run,
            {**models(f.record), **NAIVE},
            f.record.until(f.origins[-1]),
            f.origins,
        )
        for f in plan
    }
    done, failed = at_each_site(tasks, runner, "members")
    networks, sites = _networks(list(done), network, runner), []
    for fold, points in done.items():
        learnt = networks.get(fold, "it has no complete row to learn from.")
        if isinstance(learnt, str):
            failed.append(failed_fit(fold, NETWORK, learnt))
            continue
        table = fold.table("", Prediction(learnt))
        points = points | {NETWORK: learnt}
        x = np.maximum(np.column_stack([point.ravel() for point in points.values()]), 0)
        every = Members(
            list(points), table[["site", "origin", "lead", "time"]], x, floats(table["observed"])
        )
        members = every.only([name for name in points if name not in NAIVE])
        size = float(fold.record.target.mean())
        sites.append(Site(fold, members, every.only(list(NAIVE)), fold.origins[2 * window], size))
    if not sites:
        raise InputError(f"{failed[0].model} at {failed[0].site}: {failed[0].failure}")
    return sites, failed


def _run(
    models: Mapping[str, Forecaster], record: Record, origins: pd.DatetimeIndex
) -> dict[str, Floats]:
    """The GR4J members differ only in their rain, so they share one calibration."""
    training, shared, points = record.until(origins[0]), None, {}
    for name, model in models.items():
        if isinstance(model, Gr4j):
            model = replace(model, parameters=shared).fit(training)
            shared = model.parameters_
        else:
            model = copy.deepcopy(model).fit(training)
        points[name] = model.predict(record, origins, HORIZON).point
    return points


def _networks(plan: Sequence[Fold], network: Network, runner: Runner) -> dict[Fold, Floats | str]:
    """The network's forecasts from `Changes`. Where a fit failed, its cause takes their place."""
    jobs, inputs = [], {}
    for fold in plan:
        changes = Changes(fold.record, fold.record.until(fold.cut).target.mean())
        origins = fold.record.positions(fold.origins)
        if len((examples := changes.examples(origins[0]))[0]):
            jobs.append(Job(network, examples, changes.x[origins]))
            inputs[fold] = changes, origins
    trained = train_many(jobs, runner, NETWORK)
    return {
        fold: done.failure or changes.flows(origins, done.prediction)
        for done, (fold, (changes, origins)) in zip(trained, inputs.items(), strict=True)
    }
