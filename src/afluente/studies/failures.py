"""Work that may fail at one site while the rest go on. `Chapter.failures` lists what did."""

from collections.abc import Mapping
from typing import TypeVar

from afluente.evaluation.backtesting import Fit, Fold
from afluente.execution.tasks import Failure, Runner, Task

T = TypeVar("T")


def failed_fit(fold: Fold, model: str, cause: str) -> Fit:
    return Fit.of(fold, model, Failure(model, cause, ""))


def at_each_site(
    tasks: Mapping[Fold, Task[T]], runner: Runner, label: str
) -> tuple[dict[Fold, T], list[Fit]]:
    """The results of the sites that finished, and the others as failed fits named `label`.

    If every site fails there is nothing to report, so the first cause is raised.
    """
    attempted = runner.attempt(list(tasks.values()), label)
    outcomes = dict(zip(tasks, attempted, strict=True))
    failed = {fold: one for fold, one in outcomes.items() if isinstance(one, Failure)}
    done = {fold: one for fold, one in outcomes.items() if not isinstance(one, Failure)}
    if failed and not done:
        raise next(iter(failed.values())).error()
    return done, [Fit.of(fold, label, failure) for fold, failure in failed.items()]
