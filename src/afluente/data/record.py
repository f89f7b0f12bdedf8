"""One site's data, and what was known of it at a given time."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data import calendar
from afluente.data.arrays import Floats, Ints, floats
from afluente.data.errors import InputError
from afluente.data.kinds import Kind, infer_kind, statistic_named


class Record:
    """A target on a regular time index, with NaN for gaps, and the inputs that go with it.

    Args:
        site: Name of the well, gauge, basin or market.
        target: The series to forecast, named after its variable. Absent times become gaps.
        inputs: Series observed alongside. They never lengthen or shorten the target.
        ahead: Inputs forecast ahead of time, indexed by (issued, lead). Lead 1 is the step after
            the issue time.
        units: Unit of each variable.
        kinds: How each variable behaves: a `Kind`, or its statistic, such as "sum". That of a
            variable left out is inferred from its name, unit and values.
        delays: Steps that pass before an input is published.
        filled: Which target values are estimates. These are never scored.
        step: A pandas frequency or "dekad". Inferred when left out.

    Raises:
        InputError: If the target is empty or infinite, or its times repeat or are off the step.
    """

    kinds: Mapping[str, Kind | str] = MappingProxyType({})  # for records pickled without any

    def __init__(
        self,
        site: str,
        target: pd.Series,
        inputs: pd.DataFrame | None = None,
        *,
        ahead: pd.DataFrame | None = None,
        units: Mapping[str, str] | None = None,
        kinds: Mapping[str, Kind | str] | None = None,
        delays: Mapping[str, int] | None = None,
        filled: pd.Series | None = None,
        step: str | None = None,
    ) -> None:
        target = checked_series(site, target)
        self.site = site
        self.step = step or calendar.infer_step(target.index)
        if target.index.freq is None:
            calendar.refuse_too_many_steps(site, target.index[0], target.index[-1], self.step)
        times = calendar.span(target.index[0], target.index[-1], self.step)
        if len(stray := target.index.difference(times)):
            raise InputError(f"{site}: {stray[0]} does not fall on the time step {self.step!r}.")
        self.target: pd.Series = target.reindex(times)
        self.inputs: pd.DataFrame = (
            pd.DataFrame(index=times) if inputs is None else inputs.reindex(times).astype(float)
        )
        self.ahead: pd.DataFrame = _forecast_inputs(site, ahead)
        self.units = dict(units or {})
        self.kinds = {
            name: statistic_named(kind) if isinstance(kind, str) else kind
            for name, kind in (kinds or {}).items()
        }
        self.delays = dict(delays or {})
        self.filled: pd.Series = (
            pd.Series(False, times) if filled is None else filled.reindex(times, fill_value=False)
        )
        for name, delay in self.delays.items():
            if name not in self.inputs or delay < 0:
                raise InputError(f"{site}: the delay of {name!r} must name an input and be >= 0.")

    def __len__(self) -> int:
        return len(self.target)

    def __repr__(self) -> str:
        return (
            f"Record({self.site!r}, {self.label}, {self.times[0]:%Y-%m-%d} to "
            f"{self.times[-1]:%Y-%m-%d} by {self.step}, {self.observed.isna().sum()} gaps)"
        )

    @property
    def times(self) -> pd.DatetimeIndex:
        return self.target.index

    @property
    def values(self) -> Floats:
        return floats(self.target.to_numpy())

    @property
    def variable(self) -> str:
        return str(self.target.name)

    @property
    def unit(self) -> str:
        return self.units.get(self.variable, "")

    @property
    def kind(self) -> Kind:
        """How the target behaves."""
        return self.kind_of(self.variable)

    def kind_of(self, name: str) -> Kind:
        """How the target or an input behaves."""
        if name != self.variable and name not in self.inputs:
            raise InputError(f"{self.site} has no variable {name!r}.")
        series = self.target if name == self.variable else self.inputs[name]
        return infer_kind(series, self.units.get(name, ""), self.kinds.get(name))

    @property
    def label(self) -> str:
        """The variable with its unit, for an axis."""
        return f"{self.variable} ({self.unit})" if self.unit else self.variable

    @property
    def observed(self) -> pd.Series:
        """The target without its filled values."""
        return self.target.mask(self.filled)

    def replace(self, **changes: Any) -> Record:
        """A copy with some constructor arguments changed."""
        return Record(**(vars(self) | changes))

    def with_values(self, values: ArrayLike) -> Record:
        """A copy with other target values at the same times. Gaps closed here count as filled."""
        changed = copy.copy(self)
        changed.target = pd.Series(floats(values), self.times, name=self.variable)
        closed = np.isnan(self.values) & ~np.isnan(changed.values)
        if closed.any():
            changed.filled = self.filled | closed
        return changed

    def until(self, time: pd.Timestamp | str) -> Record:
        """What was known at `time`: later values and unpublished inputs are gone."""
        time = pd.Timestamp(time)
        end = int(self.times.searchsorted(time, side="right"))
        if end == 0:
            raise InputError(f"{self.site} starts after {time:%Y-%m-%d}.")
        known = copy.copy(self)
        known.target, known.filled = self.target.iloc[:end], self.filled.iloc[:end]
        known.inputs = self.inputs.iloc[:end].copy()
        for name, delay in self.delays.items():
            known.inputs.loc[known.times[max(end - delay, 0) :], name] = np.nan
        if len(self.ahead):
            known.ahead = self.ahead[self.ahead.index.get_level_values("issued") <= time]
        return known

    def published(self, name: str) -> Floats:
        """An input moved to the times when each value became known."""
        if name not in self.inputs:
            raise InputError(f"{self.site} has no input {name!r}; it has {list(self.inputs)}.")
        return floats(self.inputs[name].shift(self.delays.get(name, 0)))

    def issued(self, name: str, origins: pd.DatetimeIndex, horizon: int) -> Floats:
        """An input forecast ahead of time: one row per origin, one column per lead."""
        if name not in self.ahead:
            raise InputError(f"{self.site} has no forecasts of {name!r}.")
        index, values = self.ahead.index, np.full((len(origins), horizon), np.nan)
        rows = origins.get_indexer(index.levels[0])[index.codes[0]]
        leads = index.levels[1].to_numpy(np.intp)[index.codes[1]]
        wanted = (rows >= 0) & (leads >= 1) & (leads <= horizon)
        values[rows[wanted], leads[wanted] - 1] = self.ahead[name].to_numpy()[wanted]
        return values

    def positions(self, times: Sequence[pd.Timestamp] | pd.DatetimeIndex) -> Ints:
        """Where each of `times` stands in the record."""
        if isinstance(times, pd.DatetimeIndex) and times.dtype == self.times.dtype:
            found: Ints = self.times.asi8.searchsorted(times.asi8)  # far quicker than hashing them
            found[self.times.asi8.take(found, mode="clip") != times.asi8] = -1
        else:
            found = np.asarray(self.times.get_indexer(times), dtype=np.intp)
        if (found < 0).any():
            raise InputError(f"{times[int(found.argmin())]} is not one of the times of {self!r}.")
        return found

    def extended_times(self, steps: int) -> pd.DatetimeIndex:
        """The record's times and the `steps` that follow them."""
        return calendar.grid(self.times[0], len(self) + steps, self.step)


def checked_series(site: str, target: pd.Series) -> pd.Series:
    """Sorted floats, each at a time of its own."""
    if not isinstance(target.index, pd.DatetimeIndex):
        raise InputError(f"{site}: the target must be indexed by time.")
    if target.empty:
        raise InputError(f"{site}: the target is empty.")
    if target.index.has_duplicates:
        twice = target.index[target.index.duplicated()][0]
        raise InputError(f"{site}: {twice} appears more than once. Average or drop the repeats.")
    target = target.astype(float).sort_index()
    if np.isinf(target).any():
        raise InputError(f"{site}: the value at {np.isinf(target).idxmax()} is infinite.")
    return target.rename("value" if target.name is None else str(target.name))


def _forecast_inputs(site: str, ahead: pd.DataFrame | None) -> pd.DataFrame:
    names = ["issued", "lead"]
    if ahead is None:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=names))
    if list(ahead.index.names) != names or ahead.index.has_duplicates:
        raise InputError(f"{site}: forecast inputs need a unique index of (issued, lead).")
    return ahead.astype(float).sort_index()
