"""Worker processes on this machine. They are kept between jobs, and never outlive their parent.

Each has a pipe of its own, so when one dies it is known which task it held and no other is lost.
"""

import atexit
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice

import joblib

from afluente.execution.calls import Failure
from afluente.execution.packing import Mismatch, PackedTask, Reply

_TRIES = 2  # a worker may be killed for what another process did, such as using up the memory
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
} | {"VECLIB_MAXIMUM_THREADS": "1"}

# Ctrl-C is the parent's to handle. The pipes are set aside before any import can print.
_START = f"""
import json, os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
pipes = os.dup(0), os.dup(1)
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:], prelude = json.loads(sys.argv.pop())
from {__name__} import serve
serve(*pipes, prelude)
"""


class _Worker:
    def __init__(self, prelude: Sequence[str] = ()) -> None:
        self.started = time.monotonic()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", _START, json.dumps([_path(), prelude])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )

    def ask(self, task: PackedTask) -> Reply | None:
        """The reply, or None if the process died first."""
        assert self.process.stdin
        assert self.process.stdout
        try:
            pickle.dump((_path(), task), self.process.stdin)
            self.process.stdin.flush()
            reply: Reply = pickle.load(self.process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return None
        return reply

    def stop(self) -> int:
        """End the process if it still runs, and give its exit status."""
        with suppress(OSError), self.process:
            self.process.kill()
        return self.process.wait()


_idle: list[_Worker] = []


def how_many(workers: int) -> int:
    """With -1, the cores that this process may use."""
    return int(joblib.cpu_count()) if workers == -1 else workers


def start(count: int, prelude: Sequence[str]) -> None:
    """Start workers ahead of need. Each first runs the statements of `prelude`."""
    _idle.extend(_Worker(prelude) for _ in range(count))


def run(
    tasks: Iterator[tuple[int, PackedTask]], count: int
) -> Generator[tuple[int, Reply], None, None]:
    """Replies as they come, from `count` processes at most.

    A worker from an earlier job that holds other code is replaced, so a `Mismatch` means that a
    new process differs too.
    """
    busy: dict[Future[Reply | None], tuple[_Worker, int, PackedTask, int]] = {}
    started = time.monotonic()
    with ThreadPoolExecutor(count) as threads:

        def send(index: int, task: PackedTask, tries: int = 1) -> None:
            worker = _free_worker()
            busy[threads.submit(worker.ask, task)] = worker, index, task, tries

        try:
            for job in islice(tasks, count):
                send(*job)
            while busy:
                # Without a time limit, Windows would not notice Ctrl-C.
                for future in wait(busy, 1, FIRST_COMPLETED).done:
                    worker, index, task, tries = busy.pop(future)
                    reply = future.result()
                    if isinstance(reply, Mismatch) and worker.started < started:
                        worker.stop()
                        send(index, task, tries)
                        continue
                    if reply is not None:
                        _idle.append(worker)
                    else:
                        reply = Failure(task.name, _cause(worker.stop()), "")
                        if tries < _TRIES:
                            send(index, task, tries + 1)
                            continue
                    for job in islice(tasks, 1):
                        send(*job)
                    yield index, reply
        finally:
            for worker, *_ in busy.values():
                worker.stop()


def _free_worker() -> _Worker:
    with suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.stop()
        return worker
    return _Worker()


@atexit.register
def stop() -> None:
    """End the idle workers."""
    while _idle:
        _idle.pop().stop()


def _path() -> list[str]:
    return list(map(str, sys.path))


def _cause(status: int) -> str:
    if status == -9:
        how = "was killed, most likely for lack of memory: try fewer workers"
    elif status < 0:
        how = f"crashed ({signal.strsignal(-status)})"
    else:
        how = f"exited with status {status}"
    return f"tried {_TRIES} times, and its worker {how}."


def serve(incoming: int, outgoing: int, prelude: Sequence[str]) -> None:
    """A worker's main loop. It ends, even within a task, when the parent closes the pipe."""
    tasks: queue.SimpleQueue[tuple[list[str], PackedTask]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            with os.fdopen(incoming, "rb") as pipe:
                while True:
                    tasks.put(pickle.load(pipe))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    namespace: dict[str, object] = {}
    for statement in prelude:
        with suppress(Exception):  # whoever needs it will meet the error again, and report it
            exec(statement, namespace)
    with suppress(BrokenPipeError), os.fdopen(outgoing, "wb") as pipe:
        while True:
            sys.path[:], task = tasks.get()
            pickle.dump(task.run_if_same_code(), pipe)
            pipe.flush()
