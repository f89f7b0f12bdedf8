"""Thousands of networks as a few tasks, each training those of one shape together."""

import time
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from afluente.data.arrays import Floats
from afluente.execution.batches import attempt_batches
from afluente.execution.progress import notify
from afluente.execution.tasks import Failure, Runner
from afluente.models.neural.network import Network, fit_together

_LARGEST_BATCH = 16
_MOST_PADDING = 2.1  # the longest training set of a batch over its shortest
_OWN = {"learning_rate", "epochs", "patience", "random_state"}


@dataclass(frozen=True)
class Job:
    """A network, what it learns from, and the rows that it must then predict."""

    network: Network
    training: tuple[Floats, Floats]
    rows: Floats
    validation: tuple[Floats, Floats] | None = None


@dataclass(frozen=True)
class Done:
    """`prediction` is NaN if the fit diverged or crashed. `seconds` is its share of its batch's."""

    prediction: Floats
    seconds: float
    diverged: bool
    crash: str = ""

    @property
    def failure(self) -> str:
        """Why there is no prediction; empty if there is one."""
        return "it diverged." if self.diverged else self.crash


def train_many(jobs: Sequence[Job], runner: Runner, label: str = "networks") -> list[Done]:
    """Results in the order of `jobs`. Under quantile loss, each holds all its quantiles.

    A crash costs only the network that caused it. If all crash, the first cause is raised.
    """
    shapes = defaultdict(list)
    for index, job in sorted(enumerate(jobs), key=lambda pair: len(pair[1].training[0])):
        shared = [item for item in vars(job.network).items() if item[0] not in _OWN]
        shapes[repr(shared), *(part.shape[1:] for part in job.training)].append(index)
    batches: list[list[int]] = []
    for indices in shapes.values():
        batches.append(indices[:1])
        for index in indices[1:]:
            padding = len(jobs[index].training[0]) / len(jobs[batches[-1][0]].training[0])
            if len(batches[-1]) == _LARGEST_BATCH or padding > _MOST_PADDING:
                batches.append([])
            batches[-1].append(index)
    # The costliest first, so that no worker is left alone with a long one at the end.
    batches.sort(key=lambda batch: -sum(_cost(jobs[index]) for index in batch))
    named = {f"{label} {batch[0]}": [jobs[index] for index in batch] for batch in batches}
    outcomes: dict[int, Done | Failure] = {}
    results = attempt_batches(_train, named, runner, label).values()
    for batch, own in zip(batches, results, strict=True):
        outcomes.update(zip(batch, own, strict=True))
    if crashes := [outcome for outcome in outcomes.values() if isinstance(outcome, Failure)]:
        if len(crashes) == len(jobs):
            raise crashes[0].error()
        notify(
            f"{label}: {len(crashes)} of {len(jobs)} fits crashed. One said: {crashes[0].message}"
        )
    return [_done(job, outcomes[index]) for index, job in enumerate(jobs)]


def _done(job: Job, outcome: Done | Failure) -> Done:
    if isinstance(outcome, Done):
        return outcome
    levels = [len(job.network.quantiles)] * (job.network.loss == "quantile")
    blank = np.full((len(job.rows), *job.training[1].shape[1:], *levels), np.nan)
    return Done(blank, 0.0, diverged=False, crash=outcome.message)


def _cost(job: Job) -> float:
    return job.network.units * job.network.layers * job.network.epochs * job.training[0].size


def _train(jobs: Sequence[Job]) -> list[Done]:
    networks = [clone(job.network) for job in jobs]
    started = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # reported in the results instead
        fit_together(networks, [job.training for job in jobs], [job.validation for job in jobs])
    per_epoch = (time.process_time() - started) / sum(len(n.learning_curve_) for n in networks)
    return [
        Done(
            (network.predict_quantiles if network.loss == "quantile" else network.predict)(
                job.rows
            ),
            per_epoch * len(network.learning_curve_),
            network.diverged_,
        )
        for network, job in zip(networks, jobs, strict=True)
    ]
