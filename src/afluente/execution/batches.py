"""Work that is cheaper in batches, where one item's crash must not cost the others."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from afluente.execution.tasks import Failure, Runner, Task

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
