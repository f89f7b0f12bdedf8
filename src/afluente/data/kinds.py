"""How a variable behaves: how its values combine over time, and between which bounds it stays."""

from dataclasses import dataclass, field, replace
from typing import Literal, cast, get_args

import numpy as np
import pandas as pd

from afluente.data import variable_names
from afluente.data.arrays import Floats, floats
from afluente.data.calendar import DAY, HOUR, seconds
from afluente.data.errors import InputError
from afluente.data.running_totals import is_running_total
from afluente.data.spacing import is_event_log

Statistic = Literal["mean", "sum", "minimum", "maximum", "running total"]
STATISTICS: tuple[Statistic, ...] = get_args(Statistic)

_STRAY = 0.005  # share of slightly negative values that noise in a sensor can explain
_DRY = 0.05  # a value below this share of the mean is as good as no rain
_PILE = 0.01  # share of the values that must lie exactly on a bound for it to be one
_FULL = 100.0  # per cent
_NEARLY_FULL = (99.0, 110.0)  # a reservoir's highest volume; a flood takes it a little over 100%


@dataclass(frozen=True)
class Kind:
    """How a variable behaves.

    Attributes:
        statistic: What stands for a longer period: the values' "mean", "sum", "minimum" or
            "maximum". A "running total", such as rain since midnight, gives its increase.
        floor, ceiling: Bounds that no forecast passes.
        proportional: Whether errors grow in proportion to the value, as those of a flow do.
        basis: What the statistic was taken from, in words for the user.
    """

    statistic: Statistic = "mean"
    floor: float | None = None
    ceiling: float | None = None
    proportional: bool = False
    basis: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if self.statistic not in STATISTICS:
            raise InputError(
                f"There is no kind {self.statistic!r}. Choose from: {', '.join(STATISTICS)}."
            )
        if self.floor is not None and self.ceiling is not None and self.floor > self.ceiling:
            raise InputError(f"The floor {self.floor:g} lies above the ceiling {self.ceiling:g}.")

    def __str__(self) -> str:
        text = f"a {self.statistic}" + f" ({self.basis})" * bool(self.basis)
        limits = {"below": self.floor, "above": self.ceiling}
        bounds = [f"{side} {bound:g}" for side, bound in limits.items() if bound is not None]
        return text + f", never {' or '.join(bounds)}" * bool(bounds)

    @property
    def summed(self) -> bool:
        return self.statistic in ("sum", "running total")

    @property
    def spread(self) -> Literal["constant", "root", "proportional"]:
        """How errors grow with the value, as `calibrated` takes it."""
        if self.floor is None or self.floor < 0:
            return "constant"
        return "root" if self.summed else "proportional" if self.proportional else "constant"

    def totalled(self) -> "Kind":
        """The kind of its totals over longer periods, which keep no bound but a floor at zero."""
        floor = 0.0 if self.floor is not None and self.floor >= 0 else None
        return replace(self, statistic="sum", floor=floor, ceiling=None)


def infer_kind(
    series: pd.Series, unit: str = "", stated: Kind | str | None = None, by_format: str = ""
) -> Kind:
    """The kind of a series, which is indexed by time and named after its variable.

    Args:
        stated: The user's word, which is final. With only a statistic, the values give the bounds.
        by_format: The statistic that the file's format gives. It outranks the name and the unit.
    """
    if isinstance(stated, Kind):
        return stated
    series = series.dropna()
    if stated:
        kind = Kind(statistic_named(stated), basis="as stated")
    elif by_format and not (by_format == "sum" and is_running_total(series)):
        kind = Kind(statistic_named(by_format), basis="from its format")
    else:
        kind = _by_name_and_values(series, unit)
    return with_bounds(kind, series, unit) if len(series) else kind


def with_bounds(kind: Kind, series: pd.Series, unit: str) -> Kind:
    """The kind with the bounds that these values show.

    A floor at zero takes a quantity that has one, such as rain, and values that respect it. Any
    other bound is a value on which the series has come to rest more than once.
    """
    values, quantity = floats(series), variable_names.quantity(str(series.name), unit)
    if kind.summed:
        return replace(kind, floor=0.0 if _never_negative(values) else None)
    floor = _piled_at(-values)
    floor = None if floor is None else 0.0 - floor
    if floor is None and quantity in ("flow", "stock", "rain") and _never_negative(values):
        floor = 0.0
    proportional = quantity == "flow" and _never_negative(values)
    return replace(kind, floor=floor, ceiling=_ceiling(values, unit), proportional=proportional)


def statistic_named(text: str) -> Statistic:
    """The statistic in the spellings that users type. `Kind` refuses any other."""
    name = text.strip().lower().replace("-", " ").replace("_", " ")
    short = {"min": "minimum", "max": "maximum", "total": "sum", "cumulative": "running total"}
    return Kind(cast(Statistic, short.get(name, name))).statistic


def _by_name_and_values(series: pd.Series, unit: str) -> Kind:
    name, values = str(series.name), floats(series)
    quantity = variable_names.quantity(name, unit)
    named = "from its name and unit" if unit else "from its name"
    if statistic := variable_names.extreme(name):
        return Kind(statistic, basis=named)
    if len(values) < 2:
        return Kind("sum" if quantity in ("rain", "maybe rain", "amount") else "mean", basis=named)
    interval = float(np.median(np.diff(seconds(series.index))))
    depth = variable_names.is_depth(name, unit)
    may_count = quantity in ("rain", "amount") or variable_names.is_cumulative(name)
    if quantity in ("maybe rain", "unknown"):
        # A level can rise throughout too, but it does not start from zero and often hold still.
        from_zero = np.quantile(values, 0.05) < values.max() / 4 and (depth or values.min() == 0)
        may_count |= np.mean(np.diff(values) == 0) > 0.3 and (from_zero or quantity != "unknown")
    if may_count and is_running_total(series):
        return Kind("running total", basis="its values only rise between resets")
    if quantity in ("flow", "stock", "state"):
        return Kind(basis=named)
    if quantity != "unknown" and variable_names.is_rate(name, unit, interval / HOUR):
        return Kind(basis="it is a rate, or a total over another interval than its readings'")
    if quantity == "rain" and _overlaps(values, interval):
        return Kind(basis="its values look like totals over a moving window, which do not add up")
    if quantity in ("rain", "amount"):
        return Kind("sum", basis=named)
    if quantity == "maybe rain":
        if _could_be_rain(values, interval):
            return Kind("sum", basis="from its name and values")
        return Kind(basis="its values are not like rain")
    if _looks_like_rain(series, interval, depth):
        return Kind("sum", basis="its values are like rain")
    return Kind(basis="nothing shows it to be an amount")


def _never_negative(values: Floats) -> bool:
    slight = values.min() >= -_DRY * abs(values.mean()) and values[-1] >= 0
    return bool(values.min() >= 0 or (slight and np.mean(values < 0) <= _STRAY))


def _autocorrelation(values: Floats) -> float:
    centred = values - values.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _overlaps(values: Floats, interval: float) -> bool:
    """In a total of the last 24 hours a shower stays unchanged until it drops out of the window."""
    wet = values[:-1] > values[values > 0].min(initial=np.inf)
    if interval >= DAY or wet.sum() < 100 or not (values == 0).any():
        return False
    return bool(np.mean(np.diff(values)[wet] == 0) > 0.5 and _autocorrelation(values) > 0.9)


def _could_be_rain(values: Floats, interval: float) -> bool:
    """Rain is often nearly absent. Its totals over weeks or more need not be, but vary widely."""
    if not _never_negative(values):
        return False
    if np.mean(values <= _DRY * values.mean()) >= 0.05 or not np.ptp(values):
        return True
    least_variation = 0.1 if interval > 100 * DAY else 0.3
    return _autocorrelation(values) < 0.8 and values.std() > least_variation * values.mean()


def _looks_like_rain(series: pd.Series, interval: float, depth: bool) -> bool:
    """Without a name to go by. A river that dries up has zeros too, but it recedes."""
    values = floats(series)
    if is_event_log(series) and (depth or series.value_counts().max() > 0.8 * len(values)):
        return True
    if not np.ptp(values) or not _could_be_rain(values, interval):
        return False
    dry = values <= _DRY * values.mean()
    if depth:
        return _autocorrelation(values) < (0.95 if dry.mean() > 0.8 else 0.8)
    changes = np.diff(values)[~dry[1:] & ~dry[:-1]]
    recedes = (
        np.sum(changes < 0) - np.sum(changes > 0) > 0.25 * len(changes) + 2 * len(changes) ** 0.5
    )
    return bool(
        dry.mean() >= 0.15
        and len(np.unique(values)) > 10
        and interval <= 2 * DAY
        and _autocorrelation(values) < (0.7 if interval >= DAY else 0.85)
        and not recedes
    )


def _piled_at(values: Floats) -> float | None:
    """The highest value, if the series comes back to it and stays there as it does nowhere near."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 10:
        return None
    spells = np.sum(np.diff((values == levels[-1]).astype(int), prepend=0) == 1)
    piled = counts[-1] >= max(_PILE * len(values), 5, 3 * counts[-4:-1].max())
    return float(levels[-1]) if piled and spells >= 2 else None


def _ceiling(values: Floats, unit: str) -> float | None:
    top = float(values.max())
    if unit.strip() == "%" and _NEARLY_FULL[0] <= top <= _NEARLY_FULL[1]:
        # A percentage of a normal passes through 100, where a volume dwells at it.
        dwells = np.sum(np.abs(values - _FULL) <= 1) > np.sum(values > _FULL + 1)
        return max(top, _FULL) if dwells else None
    return _piled_at(values)
