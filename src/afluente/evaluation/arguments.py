"""Arguments in the forms that people type: one name or several, NumPy integers, a single pair."""

import operator
from collections.abc import Collection, Iterable
from typing import Any

from afluente.data.errors import InputError

Names = str | Iterable[str]
Pairs = tuple[str, str] | Iterable[tuple[str, str]]


def names(given: Names | None) -> list[str]:
    """One name or several, as a list without repeats."""
    if given is None:
        return []
    return [given] if isinstance(given, str) else list(dict.fromkeys(given))


def require_known(kind: str, given: Iterable[str], choices: Collection[str]) -> None:
    """Refuse the first name that is not among the choices, and list them."""
    for name in given:
        if name not in choices:
            listed = ", ".join(map(str, choices))
            raise InputError(f"No {kind} is called {name!r}. The choices are: {listed}.")


def model_pairs(given: Pairs) -> list[tuple[str, str]]:
    """One (model, rival) pair or several, as a list."""
    found: list[Any] = [given] if isinstance(given, str) else list(given)
    if len(found) == 2 and all(isinstance(name, str) for name in found):
        found = [found]
    for pair in found:
        if isinstance(pair, str) or len(pair) != 2:
            raise InputError(f"{pair!r} is not a pair of names, such as ('ridge', 'persistence').")
    return [(model, rival) for model, rival in found]


def count(name: str, value: Any) -> int:
    """A Python or NumPy integer of at least 1, as a Python one."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"The {name} must be an integer, not {value!r}.") from None
    if number < 1:
        raise InputError(f"The {name} must be at least 1, not {number}.")
    return number
