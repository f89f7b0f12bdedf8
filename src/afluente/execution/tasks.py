"""Independent pieces of work: run side by side, seeded one by one, and saved."""

import functools
import pickle
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from afluente.data.errors import InputError
from afluente.execution import cluster, processes, store
from afluente.execution.calls import Failure, Task, run_task, seeded
from afluente.execution.fingerprint import Fingerprint, Fingerprinter, Manifest
from afluente.execution.packing import Mismatch, PackedTask, preserved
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
        cache: Folder for results, keyed by inputs, settings, seed and the code that runs. See
            docs/saved-fits.md.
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
            yield from enumerate(run_task(task, self.seed) for task in tasks)
            return
        fingerprinter = Fingerprinter()
        fingerprints = [
            fingerprinter.of([run_task, t.function, t.args, t.kwargs, t.name, int(self.seed)])
            for t in tasks
        ]
        with preserved({cls for found in fingerprints for cls in found.sent_classes}):
            paths, missing = list(map(self._path, fingerprints)), {}
            for index, path in enumerate(paths):
                try:
                    yield index, store.load(path)
                except KeyError:
                    missing[index] = fingerprints[index].manifest
            with closing(self._replies(tasks, missing)) as replies:
                for index, reply in replies:
                    if isinstance(reply, Failure):
                        yield index, reply
                    else:
                        self._save(paths[index], reply)
                        yield index, pickle.loads(reply)

    def _replies(
        self, tasks: Sequence[Task[T]], missing: Mapping[int, Manifest]
    ) -> Generator[tuple[int, bytes | Failure], None, None]:
        """From the workers, and then from this process for tasks whose code only it holds."""
        batch, waiting = uuid.uuid4().hex, dict(missing)
        refused: set[Manifest] = set()

        def packed() -> Iterator[tuple[int, PackedTask]]:
            # Packed only as workers fall free, so that the copies never all exist at once.
            for index, manifest in missing.items():
                if manifest not in refused:
                    yield index, PackedTask.of(tasks[index], self.seed, manifest, batch)

        if missing and (self.scheduler or self._processes > 1):
            with closing(
                cluster.run(packed(), self.scheduler)
                if self.scheduler
                else processes.run(packed(), self._processes)
            ) as replies:
                for index, reply in replies:
                    if isinstance(reply, Mismatch):
                        refused.add(missing[index])
                        _notify_once(
                            f"The workers' {reply.name}, or code or a global that it uses, differs "
                            "from this process's. The tasks that need it run here, one at a time. "
                            "If a file was edited, restart Python or the notebook's kernel."
                        )
                    else:
                        del waiting[index]
                        yield index, reply
        for index, manifest in waiting.items():
            yield index, PackedTask.of(tasks[index], self.seed, manifest, batch).run()

    def _path(self, fingerprint: Fingerprint) -> Path | None:
        if self.cache is None:
            return None
        if fingerprint.unknown:
            _notify_once(
                f"Some results are not saved in {self.cache}, since a change to their code could "
                f"go unnoticed: {fingerprint.unknown}."
            )
            return None
        return Path(self.cache) / fingerprint.key[:2] / fingerprint.key[2:]

    def _save(self, path: Path | None, result: bytes) -> None:
        try:
            if path:
                store.save(path, result)
        except OSError as error:
            _notify_once(
                f"Cannot save results in {self.cache}: {error.strerror}. "
                "The run goes on, but the next one must compute them again."
            )


@functools.cache
def _notify_once(text: str) -> None:
    notify(text)
