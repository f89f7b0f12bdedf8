"""Independent pieces of work: run side by side, seeded one by one, and saved."""

import random
import traceback
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import joblib
import numpy as np
from joblib.externals.loky import process_executor
from threadpoolctl import threadpool_limits

from afluente.data.errors import InputError
from afluente.evaluation import store
from afluente.evaluation.fingerprint import fingerprint
from afluente.evaluation.progress import Progress, silenced

T = TypeVar("T")


class Task(Generic[T]):
    """A call to make later. Its name decides its seed and identifies it in errors."""

    def __init__(self, name: str, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> None:
        self.name, self.function, self.args, self.kwargs = name, function, args, kwargs


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of its result when it raises."""

    task: str
    message: str
    trace: str
    bad_input: bool = False

    def error(self) -> Exception:
        if self.bad_input:
            return InputError(f"{self.task}: {self.message}")
        return RuntimeError(f"{self.task} failed.\n{self.trace}")


@dataclass(frozen=True)
class Runner:
    """Maps over tasks. Results depend on `seed`, but not on `workers` or on the cache.

    Each task starts with NumPy's global generator seeded from its name, which is where
    scikit-learn's `random_state=None` draws from.

    Args:
        workers: Processes to use; -1 for one per core.
        cache: Folder for results, keyed by inputs, settings, seed and the source of the code.
    """

    workers: int = 1
    cache: Path | None = None
    seed: int = 0

    def map(self, tasks: Sequence[Task[T]], label: str = "tasks") -> list[T]:
        """Results in the order of `tasks`. A failure is raised once the others are saved."""
        results = []
        for outcome in self.attempt(tasks, label):
            if isinstance(outcome, Failure):
                raise outcome.error()
            results.append(outcome)
        return results

    def attempt(self, tasks: Sequence[Task[T]], label: str = "tasks") -> list[T | Failure]:
        """As `map`, but a task that raises gives a `Failure`, which is not saved."""
        seeds = [zlib.crc32(f"{self.seed} {task.name}".encode()) for task in tasks]
        paths = [self._path(task, seed) for task, seed in zip(tasks, seeds, strict=True)]
        outcomes: dict[int, T | Failure] = {}
        for index, path in enumerate(paths):
            try:
                if path:
                    outcomes[index] = store.load(path)
            except KeyError:
                continue
        waiting = [index for index in range(len(tasks)) if index not in outcomes]
        progress = Progress(label, len(tasks))
        progress.advance(len(outcomes))
        if waiting:
            parallel = joblib.Parallel(
                self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
            )
            for index, outcome in parallel(
                joblib.delayed(_run)(index, tasks[index], seeds[index]) for index in waiting
            ):
                outcomes[index] = outcome
                if (path := paths[index]) and not isinstance(outcome, Failure):
                    store.save(path, outcome)
                progress.advance()
        return [outcomes[index] for index in range(len(tasks))]

    def _path(self, task: Task[T], seed: int) -> Path | None:
        if self.cache is None:
            return None
        key = fingerprint([task.function, task.args, task.kwargs, seed])
        return Path(self.cache) / key[:2] / key[2:]


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, and put the caller's state back afterwards."""
    before = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(before[0])  # noqa: NPY002
        random.setstate(before[1])


def _run(index: int, task: Task[T], seed: int) -> tuple[int, T | Failure]:
    # joblib restarts a worker that has grown by 300 MB, which importing torch alone achieves.
    process_executor._MAX_MEMORY_LEAK_SIZE = 1_500_000_000
    try:
        # One thread each: more would compete for the cores, and would round differently.
        with seeded(seed), threadpool_limits(1), silenced():
            return index, task.function(*task.args, **task.kwargs)
    except Exception as error:
        bad_input = isinstance(error, InputError)
        message = str(error) if bad_input else f"{type(error).__name__}: {error}"
        return index, Failure(task.name, message, traceback.format_exc(), bad_input)
