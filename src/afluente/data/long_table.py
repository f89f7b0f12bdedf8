"""From the long table that `read` returns to records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.text import key
from afluente.data.record import Record


def records(
    table: pd.DataFrame, target: str | None = None, inputs: Sequence[str] = ()
) -> list[Record]:
    """One record for each site that has the target, from a table that `read` returned.

    `target` may be left out where there is only one variable.
    """
    variables = sorted(set(table["variable"]))
    if target is None and len(variables) > 1:
        raise InputError(f"Name the target: the variables are {', '.join(variables)}.")
    target, *inputs = (_variable(name, variables) for name in (target or variables[0], *inputs))
    found = []
    for site, rows in table.groupby("site"):
        wide = rows.pivot(index="time", columns="variable", values="value")
        if target in wide:
            units = rows.groupby("variable")["unit"].max().to_dict()
            series = wide[target].dropna()
            _refuse_endless(site, series.index)
            found.append(Record(site, series, wide.reindex(columns=list(inputs)), units=units))
    return found


def _variable(name: str, variables: list[str]) -> str:
    """The variable that `name` stands for, whatever its letter case and accents."""
    alike = [other for other in variables if key(other) == key(name) != ""]
    if name not in variables and len(alike) != 1:
        raise InputError(f"There is no variable {name!r}, only {', '.join(variables)}.")
    return name if name in variables else alike[0]


def _refuse_endless(site: str, times: pd.DatetimeIndex) -> None:
    """One stray clock time can make the step a second, and the record billions of steps long."""
    if len(times) < 2:
        return
    step = pd.Timedelta(int(np.gcd.reduce(np.diff(times.as_unit("s").asi8))), unit="s")
    if (times[-1].timestamp() - times[0].timestamp()) / step.total_seconds() > limits.STEPS:
        raise InputError(
            f"{site}: {times[0]} to {times[-1]} in steps of {step.total_seconds():g} s makes more "
            f"than {limits.STEPS:,} steps. Round the times, or shorten the record."
        )
