"""The options that `forecast`, `leaderboard` and `Comparison` share with the commands."""

from collections.abc import Sequence
from typing import Literal, TypedDict

from afluente.data.long_table import Kinds

Every = Literal["hour", "day", "week", "dekad", "month", "year"]


class Options(TypedDict, total=False):
    """Each is described under `forecast`."""

    target: str | None
    site: str | Sequence[str] | None
    inputs: str | Sequence[str] | None
    model: str | Sequence[str] | None
    every: Every | None
    kind: Kinds
    day_start: int | None
    screen: bool
    decimal: Literal[".", ","] | None
    dayfirst: bool | None
    missing: Sequence[str | float]
    strict: bool
    scheduler: str | None


def names_in(option: str | Sequence[str] | None) -> list[str]:
    """An option that takes one name or several."""
    return [str(option)] if isinstance(option, str | int) else list(map(str, option or ()))
