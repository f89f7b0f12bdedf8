"""The record with its floods found and grouped: what both protocols start from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags, Ints
from afluente.data.errors import InputError
from afluente.data.events import EventRule, event_numbers, indicators
from afluente.data.record import Record
from afluente.models.regimes import EventGroups
from afluente.studies.clustering import gauges
from afluente.studies.clustering.settings import Settings

COMPLETE, EVENTS = "complete", "all events"
WINDOWS, UNDER_WAY, EVERY_DAY = "event windows", "floods under way", "every day"
CONFIGURATIONS = {
    "C1 mean": "mean",
    "C2 nearest": "nearest",
    "C3 distance": "distance",
    "C4 membership": "membership",
}
DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Floods:
    """A record ready for modelling.

    Attributes:
        lags: The upstream gauges chosen, with their lags in days.
        events: Every event of the record, with its `group` and `period`.
        described: Their indicators.
        learned: The events that were clustered, as they were known then.
    """

    record: Record
    cut: pd.Timestamp
    lags: dict[str, int]
    rule: EventRule
    events: pd.DataFrame
    described: pd.DataFrame
    learned: pd.DataFrame
    groups: EventGroups

    @property
    def inputs(self) -> dict[str, list[int]]:
        """The thesis's inputs, for `Lagged`: each upstream gauge at its one lag."""
        return {name: [lag] for name, lag in self.lags.items()}

    @property
    def models(self) -> dict[str, str]:
        """The name of the model that is trained on each series."""
        return {name: f"Model {number}" for number, name in enumerate(self.series, 1)}

    @property
    def fitting(self) -> Flags:
        return np.asarray(self.record.times <= self.cut)

    @cached_property
    def series(self) -> dict[str, Ints]:
        """For each series, a number for every day: its event's, or 0 if it is left out."""
        return self._series(self.events)

    @cached_property
    def training(self) -> dict[str, Ints]:
        """The same for the days that models learn from."""
        return {name: days * self.fitting for name, days in self._series(self.learned).items()}

    def _series(self, events: pd.DataFrame) -> dict[str, Ints]:
        found = {COMPLETE: np.ones(len(self.record), dtype=np.intp)}
        found[EVENTS] = event_numbers(self.record, events)
        for group in range(1, len(self.groups) + 1):
            found[f"group {group}"] = event_numbers(self.record, events[events["group"] == group])
        return found

    @cached_property
    def memberships(self) -> pd.DataFrame:
        shares = self.groups.weights(self.described, "membership")
        return pd.DataFrame(shares, self.events.index, range(1, len(self.groups) + 1))

    @cached_property
    def reference(self) -> pd.DataFrame:
        """Each day's `observed` flow, and the forecast of it by `persistence`."""
        record = self.record
        return pd.DataFrame(
            {"observed": record.observed, "persistence": record.target.ffill().shift()}
        )

    @cached_property
    def scored(self) -> dict[str, pd.Series]:
        """Three choices of days after the cut, each day labelled with its flood, for resampling.

        Event windows are known only afterwards. A flood is under way when the flow of the day
        before was above the mean.
        """
        times = self.record.times
        windows = pd.Series(self.series[EVENTS], times)
        starts = self.rule.under_way(self.record)
        runs = pd.Series(pd.factorize(starts)[0] + 1, starts.index + DAY).reindex(times)
        usable = self.reference.notna().all(axis=1) & ~self.fitting
        return {
            WINDOWS: windows[usable & (windows > 0)],
            UNDER_WAY: runs[usable].dropna(),
            EVERY_DAY: runs.ffill().fillna(0)[usable],
        }


def prepare(raw: Record, settings: Settings, clusterer: Any, look_ahead: bool) -> Floods:
    """Choose gauges, fill gaps, set the thresholds and cluster the events.

    With `look_ahead` all of that learns from the whole record, and the outlet's gaps are filled
    and count as observed. Without it, all of it learns from the fitting period, and the outlet
    keeps its gaps.
    """
    until = raw.times[-1] if look_ahead else settings.cut
    lags = gauges.choose(raw.until(until), settings.gauges_kept)
    record = gauges.fill(raw, until, outlet=look_ahead)
    record = record.replace(inputs=record.inputs[list(lags)])
    known = record.until(until)
    rule = EventRule.of(known, settings.multiplier, lead=1 + max(lags.values()))
    learned = rule.find(known)
    groups = EventGroups(clusterer, indicators(known, learned, lags))
    learned = learned.assign(group=groups.labels)
    events = rule.find(record)
    described = indicators(record, events, lags)
    events = events.assign(
        group=groups.nearest(described),
        period=np.where(events["peak"] <= settings.cut, "fit", "forecast"),
    )
    if unseen := set(learned["group"]) - set(learned["group"][learned["peak"] <= settings.cut]):
        raise InputError(f"Group {min(unseen)} has no event to learn from. Use fewer groups.")
    if not (events["period"] == "forecast").any():
        raise InputError(f"No event peaks after {settings.last_fit_year}: nothing to forecast.")
    return Floods(record, settings.cut, lags, rule, events, described, learned, groups)
