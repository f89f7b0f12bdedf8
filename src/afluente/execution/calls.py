"""One task and how it is carried out, which is the same in this process and on any worker."""

import functools
import random
import sys
import traceback
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from afluente.data.errors import InputError
from afluente.execution.progress import silenced

T = TypeVar("T")
GLOBAL_GENERATORS = {
    id(generator): generator
    for generator in (np.random.mtrand._rand, random.random.__self__)  # type: ignore[attr-defined]
}
"""The generators that every task finds seeded, by id. SciPy's distributions hold NumPy's."""


class Task(Generic[T]):
    """A call to make later. Its name decides its seed and identifies it in errors."""

    def __init__(self, name: str, function: Callable[..., T], /, *args: Any, **kwargs: Any) -> None:
        self.name, self.function, self.args, self.kwargs = name, function, args, kwargs


@dataclass(frozen=True)
class Failure:
    """What a task gives in place of its result when it raises, or when its worker dies."""

    task: str
    message: str
    trace: str
    bad_input: bool = False

    @classmethod
    def of(cls, task: str, error: BaseException) -> "Failure":
        bad_input = isinstance(error, InputError)
        message = str(error) if bad_input else f"{type(error).__name__}: {error}"
        return cls(task, message, "".join(traceback.format_exception(error)), bad_input)

    def error(self) -> Exception:
        if self.bad_input:
            return InputError(f"{self.task}: {self.message}")
        return RuntimeError(f"{self.task} failed.\n{self.trace or self.message}")


def run_task(task: Task[T], seed: int) -> T | Failure:
    """Make the call, with generators seeded from `seed` and the task's name."""
    try:
        with seeded(zlib.crc32(f"{seed} {task.name}".encode())), _one_thread(), silenced():
            return task.function(*task.args, **task.kwargs)
    except (Exception, SystemExit) as error:
        return Failure.of(task.name, error)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed the global generators, and put the caller's state back afterwards."""
    with ExitStack() as restore:
        restore.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        restore.callback(random.setstate, random.getstate())
        np.random.seed(seed)  # noqa: NPY002
        random.seed(int(seed))
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(int(seed))
        yield


@contextmanager
def _one_thread() -> Iterator[None]:
    """More threads would compete for the cores, and would round differently."""
    with ExitStack() as restore:
        if (torch := sys.modules.get("torch")) and (threads := torch.get_num_threads()) > 1:
            restore.callback(torch.set_num_threads, threads)
            torch.set_num_threads(1)
        with _thread_pools(len(sys.modules)).limit(limits=1):
            yield


@functools.lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes longer than a small task, and only an import can add one."""
    return ThreadpoolController()
