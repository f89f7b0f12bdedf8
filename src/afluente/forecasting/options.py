"""The options that the functions for people's own data share with the commands."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from afluente.data.long_table import Kinds, listed

Every = Literal["hour", "day", "week", "dekad", "month", "year"]


class ReadingOptions(TypedDict, total=False):
    """Each is described under `forecast`."""

    target: str | None
    site: str | Sequence[str] | None
    every: Every | None
    kind: Kinds
    day_start: int | None
    decimal: Literal[".", ","] | None
    dayfirst: bool | None
    missing: Sequence[str | float]
    strict: bool


class Options(ReadingOptions, total=False):
    """Each is described under `forecast`."""

    inputs: str | Sequence[str] | None
    model: str | Sequence[str] | None
    screen: bool
    scheduler: str | None


class CombineOptions(ReadingOptions, total=False):
    """Each is described under `combine_forecasts`."""

    method: str
    quantile: float | Sequence[float]
    above: float | Sequence[float]
    window: int
    exchangeable: Literal["auto", "all", "none"]
    debias: bool
    rate: float


def refuse_unknown(options: Mapping[str, object], known: type) -> None:
    if unknown := options.keys() - known.__annotations__.keys():
        raise TypeError(
            f"There is no option {min(unknown)!r}, only {listed(known.__annotations__)}."
        )


def names_in(option: str | Sequence[str] | None) -> list[str]:
    """An option that takes one name or several."""
    return [str(option)] if isinstance(option, str | int) else list(map(str, option or ()))
