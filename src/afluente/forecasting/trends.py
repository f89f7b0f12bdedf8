"""Records that move steadily one way, such as the head of an aquifer that is being drawn down."""

import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from afluente.data import calendar, notices
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction

_MIN_VALUES = 24
_STEADY = 0.35  # the most that a steady trend's changes may vary, as a share of their mean
_STEADY_IF_SHORT = 0.1  # under two years, a season could pass for a trend
_REACH = 2  # horizons within which a falling record would cross zero, for zero to be in its way
_CLEAR_FALL = 4  # standard deviations about its line, by which a falling record has fallen
_CLEAR_FALL_IF_SHORT = 15
_CARRIED_ON = 1 / 3  # share of a steady trend's change, below which a forecast has gone flat


class Trend(NamedTuple):
    """A change of `slope` a step since a time. Over `span` steps it varies by `scatter`."""

    slope: float
    scatter: float
    span: int
    since: pd.Timestamp


def steady_trend(record: Record) -> Trend | None:
    """The trend of the record's last years, if it has been nearly the same throughout them.

    Each value is compared with that of a year before, so that a season is not taken for a trend.
    A record of under two years must show the trend in each of its quarters.
    """
    year = calendar.steps_per_year(record.step)
    if record.target.count() < _MIN_VALUES or record.kind.summed:
        return None
    if len(record) >= 2 * year:
        span, steady = max(year, 4), _STEADY
        changes = record.target.diff(span).iloc[-max(3 * span // 2, _MIN_VALUES // 2) :].dropna()
    else:
        span, steady = len(record) // 4, _STEADY_IF_SHORT
        changes = record.target.diff(span).dropna()
    if len(changes) < _MIN_VALUES // 2 or changes.std() >= steady * abs(changes.mean()):
        return None
    since = record.times[record.positions(changes.index[:1])[0] - span]
    return Trend(float(changes.mean()) / span, float(changes.std()), span, since)


def falls_through_zero(record: Record, horizon: int) -> bool:
    """Whether a record that has never been negative is about to be, with no floor to stop it."""
    values = record.target.reset_index(drop=True).dropna()
    kind, year = record.kind, calendar.steps_per_year(record.step)
    if kind.floor is not None or kind.summed or len(values) < _MIN_VALUES or values.min() < 0:
        return False
    latest = max(len(values) // 4, 2 * year, _MIN_VALUES), max(year, _MIN_VALUES // 2)
    for part in (values, *(values.iloc[-count:] for count in latest)):
        clear = _CLEAR_FALL if np.ptp(part.index) + 1 >= 2 * year else _CLEAR_FALL_IF_SHORT
        slope, start = np.polyfit(part.index, part, 1)
        line = start + slope * part.index.to_numpy()
        scatter, last = (part - line).std(), values.iloc[-1]
        falling = line[0] - line[-1] > clear * scatter and last < line[-1] + 3 * scatter
        if falling and min(last, line[-1] - scatter) + _REACH * horizon * slope < 0:
            return True
    return False


def check_trend(table: pd.DataFrame, record: Record) -> None:
    """Say where a forecast follows a fall below zero, or does not carry on a steady trend."""
    where, kind = f"{record.site}: {record.variable}", record.kind
    lead, end = int(table["lead"].iloc[-1]), table["forecast"].iloc[-1]
    if table["lower_80"].min() < 0 and falls_through_zero(record, lead):
        notices.assumed(
            f"{where} has been falling, and nothing in the record marks zero as its floor, so the "
            "forecast may be negative."
        )
    if not (trend := steady_trend(record)) or end in (kind.floor, kind.ceiling):
        return
    back = -(-lead // trend.span) * trend.span  # whole years, so that the seasons cancel
    expected = record.target.ffill().iloc[lead - back - 1] + back * trend.slope
    change = lead * trend.slope
    if (expected - end) / change > 1 - _CARRIED_ON and abs(change) > 2 * trend.scatter:
        notices.assumed(
            f"{where} has had a steady trend of {trend.slope:.3g} per "
            f"{calendar.describe(record.step)} since {calendar.stamp(trend.since)}, which this "
            f"forecast does not carry on. If it lasts, the last lead will be near {expected:.4g}."
        )


@dataclass
class Centred:
    """Runs `model` on the target less its mean, so that zero is a value like any other.

    The blend takes zero for the floor of a series that has never been negative.
    """

    model: Forecaster

    def fit(self, record: Record) -> Self:
        self.centre_ = float(record.target.mean())
        self.model_ = copy.deepcopy(self.model).fit(self._centred(record))
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        centred = self.model_.predict(self._centred(record), origins, horizon)
        return centred.map(lambda values: values + self.centre_)

    def _centred(self, record: Record) -> Record:
        return record.with_values(record.values - self.centre_)
