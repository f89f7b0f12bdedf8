"""Search and fit many networks at once, each mapping a few columns to one series."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from afluente.data.arrays import Floats, Ints
from afluente.evaluation.search import Settings
from afluente.execution.tasks import Runner
from afluente.models.neural.batches import Job, train_many
from afluente.models.neural.network import Network

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True)
class Problem:
    """What one network learns. Arrays have a place for every block, with NaN where unusable.

    Attributes:
        build: Makes the network from a trial's settings.
        x: Inputs, as (seeds, blocks, columns); a stacker's differ from seed to seed.
        rows: The blocks of the final fit.
        splits: Pairs of training and scoring blocks, by which a trial is judged.
    """

    build: Callable[..., Network]
    x: Floats
    y: Floats
    rows: Ints
    splits: Sequence[tuple[Ints, Ints]]


@dataclass(frozen=True)
class Trained:
    """Forecasts as (seeds, blocks): `held_out` only has those of the winning trial's splits."""

    settings: Settings
    fitted: Floats
    held_out: Floats
    search_seconds: float
    fit_seconds: float
    diverged: int


def learn(
    problems: Mapping[Key, Problem],
    trials: Sequence[Settings],
    seeds: int,
    runner: Runner,
    label: str,
) -> dict[Key, Trained]:
    """Try every trial on every problem, then fit each problem's best once per seed."""

    def job(problem: Problem, settings: Settings, rows: Ints, seed: int) -> Job:
        x = problem.x[seed % len(problem.x)]
        network = problem.build(**settings, random_state=runner.seed + seed)
        return Job(network, (np.nan_to_num(x[rows]), problem.y[rows]), np.nan_to_num(x))

    jobs = [job(p, t, rows, 0) for p in problems.values() for t in trials for rows, _ in p.splits]
    done = iter(train_many(jobs, runner, f"{label}, search"))
    winners = {}
    for key, problem in problems.items():
        held = np.full((len(trials), len(problem.y)), np.nan)
        tried = [(row, scored, next(done)) for row in held for _, scored in problem.splits]
        for row, scored, result in tried:
            row[scored] = result.prediction[scored]
        scored = np.concatenate([scored for _, scored in problem.splits])
        losses = np.mean((held[:, scored] - problem.y[scored]) ** 2, axis=1)
        best = int(np.nan_to_num(losses, nan=np.inf).argmin())
        winners[key] = trials[best], held[best], [result for _, _, result in tried]

    jobs = [job(p, winners[k][0], p.rows, s) for k, p in problems.items() for s in range(seeds)]
    done = iter(train_many(jobs, runner, f"{label}, final fits"))
    trained = {}
    for key, (settings, held_out, searched) in winners.items():
        finals = [next(done) for _ in range(seeds)]
        unusable = np.isnan(problems[key].x).any(axis=2)
        trained[key] = Trained(
            settings,
            np.where(unusable, np.nan, [final.prediction for final in finals]),
            np.tile(held_out, (seeds, 1)),
            sum(result.seconds for result in searched),
            finals[0].seconds,
            sum(bool(result.failure) for result in searched + finals),
        )
    return trained
