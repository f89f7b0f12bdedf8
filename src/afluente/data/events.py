"""Flood events and the indicators that describe them (Steffen 2024, §3.1.2-3.1.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.data.arrays import Ints, carry_forward
from afluente.data.errors import InputError
from afluente.data.record import Record

TIME_TO_PEAK, PEAK, INITIAL = "time to peak", "peak flow", "initial flow"


@dataclass(frozen=True)
class EventRule:
    """An event is a run of values above `level` whose peak exceeds `threshold`.

    It starts `lead` steps before the run, but never before the previous event has ended, and it
    ends on the first value that is not above `level`. A gap takes the last value before it.
    """

    level: float
    threshold: float
    lead: int = 3

    def __post_init__(self) -> None:
        if self.lead < 0 or not np.isfinite([self.level, self.threshold]).all():
            raise InputError(f"An event rule needs finite limits and a lead >= 0; got {self}.")

    @classmethod
    def of(cls, record: Record, multiplier: float = 1.48, lead: int = 3) -> Self:
        """Runs above the record's mean that peak above `multiplier` standard deviations."""
        return cls(float(record.target.mean()), multiplier * float(record.target.std()), lead)

    def find(self, record: Record) -> pd.DataFrame:
        """The times of each event's `start`, `crossing`, `peak` and `end`, numbered from 1.

        An event that the record cuts short ends with it.
        """
        runs = self._runs(record)
        events = runs[runs.pop("kept") > 0]
        times = {name: record.times[column.to_numpy()] for name, column in events.items()}
        return pd.DataFrame(times, pd.RangeIndex(1, len(events) + 1, name="event"))

    def under_way(self, record: Record) -> pd.Series:
        """For each time above the level, the start of its run, as it could be known then.

        Runs that never reach the threshold are included: until one ends, nobody can tell.
        """
        runs = self._runs(record)
        above = np.flatnonzero(carry_forward(record.values) > self.level)
        run = np.searchsorted(runs["crossing"], above, side="right") - 1
        return pd.Series(record.times[runs["start"].to_numpy()[run]], record.times[above])

    def _runs(self, record: Record) -> pd.DataFrame:
        values = carry_forward(record.values)
        edges = np.diff((values > self.level).astype(int), prepend=0, append=0)
        rows, free = [], 0
        for up, down in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0), strict=True):
            peak = up + values[up:down].argmax()
            kept = values[peak] > self.threshold
            rows.append((max(up - self.lead, free), up, peak, min(down, len(values) - 1), kept))
            free = int(down) + 1 if kept else free
        return pd.DataFrame(rows, columns=["start", "crossing", "peak", "end", "kept"], dtype=int)


def event_numbers(record: Record, events: pd.DataFrame) -> Ints:
    """For each of the record's times, the number of the event that holds it, or 0."""
    numbers = np.zeros(len(record), dtype=np.intp)
    starts, ends = (record.positions(pd.DatetimeIndex(events[edge])) for edge in ("start", "end"))
    for number, start, end in zip(events.index, starts, ends, strict=True):
        numbers[start : end + 1] = number
    return numbers


def indicators(record: Record, spans: pd.DataFrame, upstream: Mapping[str, int]) -> pd.DataFrame:
    """Time to peak, peak, first value, and each upstream input shortly before the peak.

    Nothing after a span's end is used, so a span that ends today describes a flood so far.

    Args:
        spans: One row for each event, with the times of its `start` and `end`.
        upstream: For each input, how many steps before the peak to read it.
    """
    if any(lag < 0 for lag in upstream.values()):
        raise InputError(f"An indicator cannot be read after the peak; got {dict(upstream)}.")
    values = carry_forward(record.values)
    ranked = np.nan_to_num(values, nan=-np.inf)
    starts, ends = (record.positions(pd.DatetimeIndex(spans[edge])) for edge in ("start", "end"))
    rise = np.array([ranked[a : b + 1].argmax() for a, b in zip(starts, ends, strict=True)], int)
    peaks = starts + rise
    columns = {TIME_TO_PEAK: rise, PEAK: values[peaks], INITIAL: values[starts]}
    for name, lag in upstream.items():
        columns[name] = carry_forward(record.published(name))[np.maximum(peaks - lag, 0)]
    return pd.DataFrame(columns, spans.index, dtype=float)
