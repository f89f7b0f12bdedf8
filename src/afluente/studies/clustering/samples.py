"""The samples into which the thesis splits its fitting period (Steffen 2024, §3.3.4)."""

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags
from afluente.studies.clustering.floods import COMPLETE, Floods
from afluente.studies.clustering.settings import Settings

_COUNT = 8


def spans(settings: Settings) -> list[list[str]]:
    """First and last month of each sample's training. One that ends before it starts wraps round.

    By default each takes half the years, and starts an eighth of them after the one before.
    """
    if settings.published.samples:
        return settings.published.samples
    years = np.arange(settings.first_year, settings.last_fit_year + 1)
    starts = np.unique(np.arange(_COUNT) * len(years) // _COUNT)
    ends = (starts + (len(years) - 1) // 2) % len(years)
    return [[f"{a}-01", f"{b}-12"] for a, b in zip(years[starts], years[ends], strict=True)]


def trains(times: pd.DatetimeIndex, settings: Settings) -> pd.DataFrame:
    """Whether each time is in each sample's training phase."""
    months = times.to_period("M")
    columns = {}
    for number, (first, last) in enumerate(spans(settings), 1):
        after, before = months >= first, months <= last
        columns[number] = after & before if first <= last else after | before
    return pd.DataFrame(columns, times).rename_axis(columns="sample")


def event_phases(floods: Floods, settings: Settings) -> pd.DataFrame:
    """Whether each event of the fitting period trains in each sample, going by its peak."""
    peaks = floods.events.query("period == 'fit'")["peak"]
    return trains(pd.DatetimeIndex(peaks), settings).set_axis(peaks.index)


def phases(floods: Floods, settings: Settings) -> dict[tuple[str, int], dict[str, Flags]]:
    """The train and test days of each series and sample. No event is split between the two."""
    by_day, by_event = trains(floods.record.times, settings), event_phases(floods, settings)
    found = {}
    for name, numbers in floods.training.items():
        for sample, event_trains in by_event.items():
            train = np.isin(numbers, event_trains.index[event_trains])
            train = by_day[sample].to_numpy() if name == COMPLETE else train
            found[name, sample] = {"train": (numbers > 0) & train, "test": (numbers > 0) & ~train}
    return found
