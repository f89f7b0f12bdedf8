"""Independent pieces of work: run side by side, seeded one by one, and saved."""

import pickle
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from afluente.data.errors import InputError
from afluente.execution import cluster, processes, store
from afluente.execution.calls import Failure, Parcel, Task, perform, seeded
from afluente.execution.fingerprint import fingerprint
from afluente.execution.progress import Progress, notify

__all__ = ["Failure", "Runner", "Task", "seeded"]

T = TypeVar("T")


@dataclass(frozen=True)
class Runner:
    """Maps over tasks. Results depend on `seed`, but not on where they ran or on the cache.

    Each task starts with NumPy's global generator seeded from its name, which is where
    scikit-learn's `random_state=None` draws from.

    Args:
        workers: Processes to use; -1 for one per core. With 1, tasks run in this process.
        cache: Folder for results, keyed by inputs, settings, seed and the source of the code.
        scheduler: A Dask scheduler's address, such as "tcp://10.0.0.5:8786". Its workers then
            take the place of `workers`. See docs/cluster.md.
    """

    workers: int = 1
    cache: Path | None = None
    seed: int = 0
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers < 1 and self.workers != -1:
            raise InputError(f"workers is {self.workers}: give 1 or more, or -1 for one per core.")

    def map(self, tasks: Sequence[Task[T]], label: str = "tasks") -> list[T]:
        """Results in the order of `tasks`. A failure is raised once the others are saved."""
        results = []
        for outcome in self.attempt(tasks, label):
            if isinstance(outcome, Failure):
                raise outcome.error()
            results.append(outcome)
        return results

    def attempt(self, tasks: Sequence[Task[T]], label: str = "tasks") -> list[T | Failure]:
        """As `map`, but a task that raises or kills its worker gives a `Failure`, never saved."""
        progress = Progress(label, len(tasks))
        outcomes: dict[int, T | Failure] = {}
        with closing(self._outcomes(tasks)) as finished:
            for index, outcome in finished:
                outcomes[index] = outcome
                progress.advance()
        return [outcomes[index] for index in range(len(tasks))]

    @property
    def _processes(self) -> int:
        return processes.how_many(self.workers)

    def _outcomes(self, tasks: Sequence[Task[T]]) -> Generator[tuple[int, Any], None, None]:
        if self.cache is None and self._processes == 1 and not self.scheduler:
            yield from enumerate(perform(task, self.seed) for task in tasks)
            return
        missing: dict[int, Path | None] = {}
        for index, task in enumerate(tasks):
            if (path := self._path(task)) is None:
                missing[index] = None
                continue
            try:
                yield index, store.load(path)
            except KeyError:
                missing[index] = path
        if not missing:
            return
        # Packed only as workers fall free, so that the copies never all exist at once.
        parcels = ((index, Parcel.of(tasks[index], self.seed)) for index in missing)
        warned = False
        with closing(self._send(parcels)) as replies:
            for index, reply in replies:
                if isinstance(reply, Failure):
                    yield index, reply
                    continue
                try:
                    if path := missing[index]:
                        store.save(path, reply)
                except OSError as error:
                    if not warned:
                        notify(
                            f"Cannot save results in {self.cache}: {error.strerror}. "
                            "The run goes on, but the next one must compute them again."
                        )
                    warned = True
                yield index, pickle.loads(reply)

    def _send(
        self, parcels: Iterator[tuple[int, Parcel]]
    ) -> Generator[tuple[int, bytes | Failure], None, None]:
        if self.scheduler:
            return cluster.run(parcels, self.scheduler)
        if self._processes > 1:
            return processes.run(parcels, self._processes)
        return ((index, parcel.perform()) for index, parcel in parcels)

    def _path(self, task: Task[T]) -> Path | None:
        if self.cache is None:
            return None
        key = fingerprint([perform, task.function, task.args, task.kwargs, task.name, self.seed])
        return Path(self.cache) / key[:2] / key[2:]
