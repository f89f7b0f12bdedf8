"""Errors and notices that say where in the input they arose."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import pandas as pd

from afluente.data import notices
from afluente.data.errors import InputError

MAX_DAMAGE = 0.1
"""The share of a column or table that may be unreadable. More suggests that it is misunderstood."""

_Notice = tuple[Callable[[str], None], str]
_held: ContextVar[list[_Notice] | None] = ContextVar("held", default=None)


def assumed(message: str) -> None:
    """As `notices.assumed`, with the place of the enclosing `located` blocks."""
    _tell(notices.assumed, message)


def dropped(message: str) -> None:
    """As `notices.dropped`, with the place of the enclosing `located` blocks."""
    _tell(notices.dropped, message)


def _tell(channel: Callable[[str], None], message: str) -> None:
    if (held := _held.get()) is None:
        channel(message)
    else:
        held.append((channel, message))


@contextmanager
def reworded(change: Callable[[str], str]) -> Iterator[None]:
    """Change the block's errors and notices. The notices of a block that fails are not given.

    Notices wait for the outermost block to end, so a handler inside it never meets a StrictError.
    """
    held: list[_Notice] = []
    token = _held.set(held)
    try:
        yield
    except InputError as error:
        raise type(error)(change(str(error))) from error
    except OSError as error:
        raise InputError(change(f"{error.strerror or error}.")) from error
    finally:
        _held.reset(token)
    for channel, message in held:
        _tell(channel, change(message))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before every error and notice about the input."""
    with reworded(lambda message: f"{place}: {message}"):
        yield


def quoted(cell: str) -> str:
    """A cell as a message shows it: on one line, and short."""
    return repr(cell if len(cell) <= 40 else cell[:40] + "…")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def first_of(bad: pd.Series, cells: pd.Series, cause: str) -> str:
    """Name the first of the `bad` cells, which are indexed by line number."""
    place = int(bad.to_numpy().argmax())
    return f"line {cells.index[place]}: {quoted(cells.iloc[place])} {cause}."


def refuse(bad: pd.Series, cells: pd.Series, cause: str) -> None:
    if bad.any():
        raise InputError(first_of(bad, cells, cause))


def drop_damaged(first: str, count: int, total: int, noun: str = "row") -> None:
    """Report `count` damaged items of `total`, or refuse them if they are too many.

    `first` describes the first of them.
    """
    if count > MAX_DAMAGE * total:
        raise InputError(first)
    dropped(f"{first} Left out {counted(count, 'such ' + noun)}.")
