"""Work that may fail at one site while the rest go on. `Chapter.failures` lists what did."""

from collections.abc import Mapping
from typing import TypeVar

from afluente.evaluation.backtesting import Fit, Fold
from afluente.execution.batches import attempted
from afluente.execution.tasks import Failure, Runner, Task

T = TypeVar("T")


def failed_fit(fold: Fold, model: str, cause: str) -> Fit:
    return Fit.of(fold, model, Failure(model, cause, ""))


def at_each_site(
    tasks: Mapping[Fold, Task[T]], runner: Runner, label: str
) -> tuple[dict[Fold, T], list[Fit]]:
    """As `attempted`, with the failures as fits named `label`."""
    done, failed = attempted(tasks, runner, label)
    return done, [Fit.of(fold, label, failure) for fold, failure in failed.items()]
