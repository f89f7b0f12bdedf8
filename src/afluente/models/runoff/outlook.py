"""The weather that a runoff model assumes after the origin."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats, take
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.models.baselines import Climatology

Source = str | float | None


@dataclass
class Outlook:
    """One input, up to each origin and beyond it.

    Args:
        source: What follows the origin. None is the normal for the time of year. A name is that
            input forecast ahead of time, with the normal where it is missing. "dry" is no rain.
            A number from 0 to 1 is a scenario: the same days of the training year
            whose total has that rank.
    """

    name: str = "rain"
    source: Source = None

    def fit(self, record: Record) -> Self:
        series = pd.Series(record.published(self.name), record.times, name=self.name)
        if series.isna().all():
            raise InputError(f"{record.site} has no value of {self.name} to learn from.")
        self.normal_ = Climatology().fit(Record(record.site, series))
        self.trained_to_ = record.times[-1]
        return self

    def normals(self, record: Record, days: int = 0) -> Floats:
        """The normal at each of the record's times, and `days` more."""
        return np.maximum(self.normal_.at(record.extended_times(days), record.step), 0)

    def past(self, record: Record) -> Floats:
        """The observed input, with the normal in its gaps."""
        observed = record.published(self.name)
        return np.where(np.isnan(observed), self.normals(record), observed)

    def future(self, record: Record, origins: pd.DatetimeIndex, days: int) -> Floats:
        """One row per origin, for the `days` after it."""
        ahead = record.positions(origins)[:, None] + np.arange(1, days + 1)
        normal = self.normals(record, days)[ahead]
        if self.source in (None, "dry"):
            return floats(normal if self.source is None else np.zeros_like(normal))
        if isinstance(self.source, str):
            chosen = record.issued(self.source, origins, days)
        else:
            known = self.past(record.until(self.trained_to_))
            back = np.round(365.25 * np.arange(1, len(record) // 365 + 2)).astype(np.intp)
            years = take(known, ahead[:, None, :] - back[:, None])
            totals = years.sum(axis=2)
            ranks = np.round(self.source * (np.isfinite(totals).sum(axis=1) - 1)).astype(np.intp)
            rows = np.arange(len(origins))
            chosen = years[rows, totals.argsort(axis=1, kind="stable")[rows, ranks]]
        return floats(np.where(np.isnan(chosen), normal, chosen))

    def around(self, record: Record, origins: pd.DatetimeIndex, before: int, after: int) -> Floats:
        """The last `before` days up to each origin, then the `after` days that follow."""
        days = record.positions(origins)[:, None] + np.arange(1 - before, 1)
        past = self.past(record)[np.maximum(days, 0)]
        return np.hstack([past, self.future(record, origins, after)])


def with_forecast(record: Record, name: str, values: Floats) -> Record:
    """The record with one more input forecast ahead: a row per time, a column per lead."""
    leads = range(1, values.shape[1] + 1)
    index = pd.MultiIndex.from_product([record.times, leads], names=["issued", "lead"])
    column = pd.DataFrame({name: values.ravel()}, index)
    return record.replace(
        ahead=column.join(record.ahead, how="outer") if len(record.ahead) else column
    )


def with_perfect_forecast(record: Record, name: str, days: int) -> Record:
    """Passes off the observed input as its own forecast, "perfect <name>". Label such runs."""
    ahead = np.arange(len(record))[:, None] + np.arange(1, days + 1)
    return with_forecast(record, f"perfect {name}", take(floats(record.inputs[name]), ahead))
