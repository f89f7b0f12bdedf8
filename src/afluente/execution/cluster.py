"""Workers of a Dask cluster. Tasks and results travel as bytes, so no disk is shared."""

import functools
import hashlib
import json
import pickle
import queue
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import metadata
from itertools import islice
from pathlib import Path
from typing import Any

from afluente.data.errors import InputError
from afluente.execution import processes
from afluente.execution.calls import Failure
from afluente.execution.packing import PackedTask, Reply
from afluente.execution.progress import notify

CONNECT_SECONDS = 5
PATIENCE_SECONDS = 120  # for a cluster without workers: they may be starting, or restarting
_LIBRARIES = (
    *("numpy", "scipy", "pandas", "scikit-learn", "statsmodels", "statsforecast", "numba"),
    *("torch", "pytorch-lightning", "pymc", "nutpie", "optuna"),
)


def run(
    tasks: Iterator[tuple[int, PackedTask]], address: str
) -> Generator[tuple[int, Reply], None, None]:
    """Replies as they come. Dask itself moves the tasks of a worker that dies to another."""
    with connected(address) as client:
        retries = []
        for index, task, reply in _submit_all(client, address, tasks):
            if reply is None:
                retries.append((index, task))
            else:
                yield index, reply
        # Dask also blames the tasks that only waited on a dying worker. Alone, those succeed.
        for retry in retries:
            for index, task, reply in _submit_all(client, address, iter([retry])):
                cause = "every worker that tried it died, most likely for lack of memory."
                yield index, reply or Failure(task.name, cause, "")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client. Leaving it cancels whatever it has not collected."""
    try:
        import distributed
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask, which is afluente's `cluster` extra: "
            'run pip install "distributed", here and on every worker.'
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, correct the address "
            "(tcp://HOST:8786), or leave the scheduler out to run on this machine."
        ) from error
    with client:
        try:
            _check_pythons(client.get_versions())
            yield client
        except (OSError, CancelledError, distributed.client.ClosedClientError) as error:
            raise InputError(
                f"The connection to the Dask scheduler at {address} was lost."
            ) from error


def _check_pythons(versions: dict[str, Any]) -> None:
    """Code that travels is bytecode, which would crash another Python."""
    ours = "{}.{}".format(*sys.version_info)
    for name, found in {"scheduler": versions["scheduler"], **versions["workers"]}.items():
        if not (theirs := found["packages"]["python"]).startswith(f"{ours}."):
            raise InputError(f"The cluster's {name} runs Python {theirs}, not {ours} as here.")


def _submit_all(
    client: Any, address: str, tasks: Iterator[tuple[int, PackedTask]]
) -> Iterator[tuple[int, PackedTask, Reply | None]]:
    """Keep every worker busy, with few tasks under way. None means that workers died on it."""
    from distributed import KilledWorker

    sent: dict[Any, tuple[int, PackedTask]] = {}
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    capacity, entry = _Capacity(client, address), _entry_point()
    while True:
        for index, task in islice(tasks, max(0, 3 * capacity.threads + 2 - len(sent))):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = client.submit(
                    entry,
                    pickle.dumps(task),
                    json.dumps(installation()),
                    key=f"afluente-{uuid.uuid4().hex}",
                )
            sent[future] = index, task
            future.add_done_callback(finished.put)
        if not sent:
            return
        capacity.update()
        try:
            future = finished.get(timeout=1)
        except queue.Empty:
            continue
        try:
            reply = future.result()
        except KilledWorker:
            reply = None
        if isinstance(reply, str):
            raise InputError(
                f"A worker of {address} cannot be used: {reply}. Install the same afluente and "
                "libraries on every worker as here, and restart the workers."
            )
        yield *sent.pop(future), reply and pickle.loads(reply)
        future.release()


class _Capacity:
    """How many tasks the cluster can run at once. It is an error if that stays at none."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address, self.threads = client, address, 0
        self._asked_at, self._seen_at, self._warned = -float("inf"), time.monotonic(), False

    def update(self) -> None:
        if (now := time.monotonic()) - self._asked_at < 1:
            return
        if self.client.status != "running":
            raise ConnectionError
        listed = self.client.scheduler_info(n_workers=-1).get("workers", {}).values()
        self.threads = sum(worker["nthreads"] for worker in listed if worker["status"] == "running")
        self._asked_at = now
        problem = f"The Dask scheduler at {self.address} has no running worker"
        if self.threads:
            self._seen_at, self._warned = now, False
        elif now - self._seen_at > PATIENCE_SECONDS:
            raise InputError(
                f"{problem} after {PATIENCE_SECONDS} s: none joined, or all died. "
                f"Start some with: dask worker {self.address}"
            )
        elif not self._warned:
            notify(f"{problem}. Waiting up to {PATIENCE_SECONDS} s for one.")
            self._warned = True


def _entry_point() -> Callable[[bytes, str], bytes | str]:
    """A nested function travels whole, so it also runs where afluente is not installed."""

    def entry(task: bytes, expected: str) -> bytes | str:
        import socket

        try:
            from afluente.execution.cluster import serve
        except ImportError as error:
            return f"{socket.gethostname()} cannot import afluente's tasks ({error})"
        reply = serve(task, expected)
        return f"{socket.gethostname()} has {reply}" if isinstance(reply, str) else reply

    return entry


def serve(task: bytes, expected: str) -> bytes | str:
    """On a worker: the pickled reply, or how its installation differs from the client's."""
    ours = installation()
    if differences := [
        f"{name} {ours.get(name)} instead of {version}"
        for name, version in json.loads(expected).items()
        if ours.get(name) != version
    ]:
        return ", ".join(differences)
    # In a process of its own: a worker's threads, Dask's among them, share the global generators.
    [(_, reply)] = processes.run(iter([(0, pickle.loads(task))]), 1)
    return pickle.dumps(reply)


@functools.cache
def installation() -> dict[str, str]:
    """What decides a result: this package's source, and the numerical libraries' versions."""
    package = Path(__file__).parent.parent
    sources = sorted(file.read_bytes().replace(b"\r\n", b"\n") for file in package.rglob("*.py"))
    found = {"afluente": f"source {hashlib.sha256(b''.join(sources)).hexdigest()[:12]}"}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name).partition("+")[0]
    return found
