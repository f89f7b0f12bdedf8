"""Many tasks, or batches of them, where one's failure must not cost the others."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from afluente.execution.progress import notify
from afluente.execution.tasks import Failure, Runner, Task

Key = TypeVar("Key")
Item = TypeVar("Item")
Result = TypeVar("Result")


def attempt_batches(
    function: Callable[[Sequence[Item]], Sequence[Result]],
    batches: Mapping[str, Sequence[Item]],
    runner: Runner,
    label: str,
) -> dict[str, list[Result | Failure]]:
    """Run each named batch as one task, and give a result or a `Failure` for each of its items.

    The items of a batch that raises, or that kills its worker, are run again one by one.
    """
    tasks = [Task(name, function, items) for name, items in batches.items()]
    results: dict[str, list[Result | Failure]] = {}
    alone = []
    for (name, items), outcome in zip(batches.items(), runner.attempt(tasks, label), strict=True):
        results[name] = [outcome] * len(items) if isinstance(outcome, Failure) else list(outcome)
        if isinstance(outcome, Failure) and len(items) > 1:
            alone += [(name, place) for place in range(len(items))]
    tasks = [Task(f"{name}.{place}", function, [batches[name][place]]) for name, place in alone]
    for (name, place), outcome in zip(
        alone, runner.attempt(tasks, f"{label}, singly"), strict=True
    ):
        results[name][place] = outcome if isinstance(outcome, Failure) else outcome[0]
    return results


def attempted(
    tasks: Mapping[Key, Task[Result]], runner: Runner, label: str
) -> tuple[dict[Key, Result], dict[Key, Failure]]:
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


def finished(tasks: Mapping[Key, Task[Result]], runner: Runner, label: str) -> dict[Key, Result]:
    """As `attempted`, for a step that returns no list of failures: each is announced instead."""
    done, failed = attempted(tasks, runner, label)
    for failure in failed.values():
        notify(f"{failure.task} is left out: {failure.message}")
    return done
