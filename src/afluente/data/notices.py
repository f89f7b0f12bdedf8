"""What was assumed about a user's data, changed in it or dropped from it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from afluente.data.errors import InputError

_log = logging.getLogger("afluente.data")
_strict = ContextVar("strict", default=False)


class StrictError(InputError):
    """Strict mode refuses to drop part of the data."""


@contextmanager
def strictly(strict: bool = True) -> Iterator[None]:
    """Within it, `dropped` raises. An inner block cannot lift an outer one's strictness."""
    token = _strict.set(strict or _strict.get())
    try:
        yield
    finally:
        _strict.reset(token)


def assumed(message: str) -> None:
    """Tell the user of an assumption or a change that loses no value."""
    _log.warning("%s", message)


def dropped(message: str) -> None:
    """Tell the user which values are left out, how many, and why.

    Raises:
        StrictError: Within `strictly`.
    """
    if _strict.get():
        raise StrictError(f"{message} Strict mode allows nothing to be dropped.")
    _log.warning("%s", message)
