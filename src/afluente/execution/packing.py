"""A task as bytes, and the check that a worker holds the code that its sender does."""

import functools
import io
import pickle
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import cloudpickle

from afluente.data.errors import InputError
from afluente.execution.calls import GLOBAL_GENERATORS, Failure, Task, run_task
from afluente.execution.fingerprint import Fingerprinter, Manifest


@dataclass(frozen=True)
class Mismatch:
    """A worker's reply when it holds another version of `name`, and so did not run the task."""

    name: str


Reply = bytes | Failure | Mismatch


@dataclass(frozen=True)
class PackedTask:
    """A task on its way to a worker, which may open it without seeing the sender's disk.

    Attributes:
        batch: Identifies the tasks that were sent together. A worker checks its code once for them.
    """

    name: str
    content: bytes
    manifest: Manifest
    batch: str

    @classmethod
    def of(cls, task: Task[Any], seed: int, manifest: Manifest, batch: str) -> "PackedTask":
        try:
            _TaskPickler(content := io.BytesIO()).dump((task, seed))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"{task.name} cannot be sent to a worker: {error}.") from error
        return cls(task.name, content.getvalue(), manifest, batch)

    def run(self) -> bytes | Failure:
        """The task's result, pickled."""
        try:
            outcome = run_task(*pickle.loads(self.content))
            return outcome if isinstance(outcome, Failure) else bytes(cloudpickle.dumps(outcome))
        except Exception as error:
            return Failure.of(self.name, error)

    def run_if_same_code(self) -> Reply:
        difference = _fingerprinter(self.batch).difference(self.manifest)
        return Mismatch(difference) if difference else self.run()


@functools.lru_cache(maxsize=1)
def _fingerprinter(batch: str) -> Fingerprinter:
    return Fingerprinter()


class _TaskPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends a global generator by name: a copy would escape the task's seed, and its key."""

    def reducer_override(self, value: Any) -> Any:
        if id(value) in GLOBAL_GENERATORS:
            return _global_generator, (list(GLOBAL_GENERATORS).index(id(value)),)
        return super().reducer_override(value)


def _global_generator(index: int) -> Any:
    return list(GLOBAL_GENERATORS.values())[index]


@contextmanager
def preserved(classes: Iterable[type]) -> Iterator[None]:
    """Put back what unpickling replaces in classes that were sent whole.

    When such a class returns to its own process, cloudpickle gives it copies of its methods, with
    the notebook's variables frozen in them. Later changes to those would then go unnoticed.
    """
    members = {cls: dict(vars(cls)) for cls in classes}
    try:
        yield
    finally:
        for cls, before in members.items():
            for name, member in before.items():
                if vars(cls).get(name) is not member:
                    setattr(cls, name, member)
