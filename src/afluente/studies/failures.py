"""Work that may fail at one site while the rest go on. `Chapter.failures` lists what did."""

from collections.abc import Mapping
from typing import TypeVar

from afluente.evaluation.backtesting import Fit, Fold
from afluente.execution.progress import notify
from afluente.execution.tasks import Failure, Runner, Task

Key = TypeVar("Key")
T = TypeVar("T")


def failed_fit(fold: Fold, model: str, cause: str) -> Fit:
    return Fit.of(fold, model, Failure(model, cause, ""))


def attempted(
    tasks: Mapping[Key, Task[T]], runner: Runner, label: str
) -> tuple[dict[Key, T], dict[Key, Failure]]:
    """The results of the tasks that finished, and the failures of the others.

    If every task fails there is nothing to report, so the first cause is raised.
    """
    results = runner.attempt(list(tasks.values()), label)
    outcomes = dict(zip(tasks, results, strict=True))
    failed = {key: one for key, one in outcomes.items() if isinstance(one, Failure)}
    done = {key: one for key, one in outcomes.items() if not isinstance(one, Failure)}
    if failed and not done:
        raise next(iter(failed.values())).error()
    return done, failed


def at_each_site(
    tasks: Mapping[Fold, Task[T]], runner: Runner, label: str
) -> tuple[dict[Fold, T], list[Fit]]:
    """As `attempted`, with the failures as fits named `label`."""
    done, failed = attempted(tasks, runner, label)
    return done, [Fit.of(fold, label, failure) for fold, failure in failed.items()]


def finished(tasks: Mapping[Key, Task[T]], runner: Runner, label: str) -> dict[Key, T]:
    """As `attempted`, for a step that returns no list of failures: each is announced instead."""
    done, failed = attempted(tasks, runner, label)
    for failure in failed.values():
        notify(f"{failure.task} is left out: {failure.message}")
    return done
