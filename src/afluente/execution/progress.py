"""Progress of a long job, shown wherever someone is watching."""

import json
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

CHANNEL = "AFLUENTE_PROGRESS"
"""Names a file that takes one JSON line per update, so that none is saved in a notebook."""

_silent = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Hide the progress of jobs that are only a part of one task."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def notify(text: str) -> None:
    """Say something at once, even from a notebook whose outputs nobody sees until it ends."""
    if not _report(text):
        print(text, file=sys.stderr)


def _report(entry: object) -> bool:
    """Whether the side channel took the entry. A full disk is no reason to stop the work."""
    if channel := os.environ.get(CHANNEL):
        with suppress(OSError):
            with Path(channel).open("a", encoding="utf-8") as file:
                file.write(json.dumps(entry) + "\n")
            return True
    return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class Progress:
    """Counts finished tasks on the side channel, in a live notebook, or on a terminal."""

    def __init__(self, label: str, total: int) -> None:
        self.label, self.total, self.done = label, total, 0
        self._shown_at = 0.0
        self._display: Any = None

    def advance(self, count: int = 1) -> None:
        if _silent.get() or not self.total:
            return
        self.done += count
        finished = self.done >= self.total
        if not finished and time.monotonic() - self._shown_at < 0.2:
            return
        self._shown_at = time.monotonic()
        text = "" if finished else f"{self.label}: {self.done} of {self.total}"
        if os.environ.get(CHANNEL):
            _report([self.label, self.done, self.total])
        elif _in_notebook():
            self._show_in_notebook(text)
        elif sys.stderr.isatty():
            print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)

    def _show_in_notebook(self, text: str) -> None:
        from IPython.display import Pretty, display

        if self._display is not None:
            self._display.update(Pretty(text))
        elif text:
            self._display = display(Pretty(text), display_id=True)
