"""Anomalies, and the candidate predictors of Torres (2024), §3.3.3.1.

Arrays have a row per origin, the last month observed. The forecast is issued in the month after
it, which is lead 1.
"""

from dataclasses import dataclass

import numpy as np

from afluente.data.arrays import Flags, Floats, Ints, floats, take
from afluente.data.record import Record

LEADS, INDEX_LAGS, OWN_LAGS = 7, 7, 12
PAST, DYNAMICAL = "own past", "dynamical"
SEASONS = ["DJF", "MAM", "JJA", "SON"]


def season_of(month: Ints) -> Ints:
    """Positions in `SEASONS`, for months counted from a January as 0."""
    return (month + 1) % 12 // 3


@dataclass(frozen=True)
class Anomalies:
    """What one training set makes of a record.

    Attributes:
        predictors: A column per candidate, without gaps.
        normal: The climatology of each lead's target month.
        signal: The dynamical forecast, less its own mean for that start month and lead.
    """

    predictors: Floats
    normal: Floats
    signal: Floats


class Candidates:
    """A site's targets and predictors.

    Args:
        honest: Hold back each index by its delay, and take the dynamical model's anomalies from
            its own climatology. Otherwise, as in the thesis, indices are used as filed and those
            anomalies are taken from the observed climatology.

    Attributes:
        variables: For each candidate, what it is a lag or a lead of.
        nearness: Its lag or lead, from 1.
        months: The target month of each origin and lead, counted from January of year 0.
        issued: The year in which each forecast is issued.
        offered: Where the dynamical model has a forecast; everywhere if there is no such model.
    """

    def __init__(self, record: Record, honest: bool) -> None:
        self.honest, self.has_dynamical = honest, DYNAMICAL in record.ahead
        now, first = np.arange(len(record))[:, None], record.times[0]
        ahead = now + np.arange(1, LEADS + 1)
        self.values = floats(record.observed)
        self.calendar: Ints = 12 * first.year + first.month - 1 + now[:, 0]
        self.months: Ints = self.calendar[0] + ahead
        self.issued: Ints = np.broadcast_to(self.months[:, :1] // 12, ahead.shape)
        self.observed = take(self.values, ahead)
        self._past = now - np.arange(OWN_LAGS)
        indices = [
            record.published(name) if honest else floats(record.inputs[name])
            for name in record.inputs
        ]
        self._indices = [take(index, now - np.arange(INDEX_LAGS)) for index in indices]
        sizes = {PAST: OWN_LAGS} | dict.fromkeys(record.inputs, INDEX_LAGS)
        self.dynamical = np.full(ahead.shape, np.nan)
        if self.has_dynamical:
            self.dynamical = record.issued(DYNAMICAL, record.times, LEADS)
            sizes[DYNAMICAL] = LEADS
        self.offered: Flags = np.isfinite(self.dynamical) | (not self.has_dynamical)
        self.names = list(sizes)
        self.variables = np.repeat(self.names, list(sizes.values()))
        self.nearness = np.concatenate([np.arange(1, size + 1) for size in sizes.values()])

    def anomalies(self, reference: Flags, learn: Flags) -> Anomalies:
        """Climatology comes from the `reference` months; all else from the `learn` forecasts."""
        cycle = _monthly_means(self.values, self.calendar, reference)
        normal = cycle[self.months % 12]
        columns = [take(self.values - cycle[self.calendar % 12], self._past), *self._indices]
        signal = self.dynamical.copy()
        if self.has_dynamical:
            for values, months, rows in zip(signal.T, self.months.T, learn.T, strict=True):
                values -= _monthly_means(values, months, rows)[months % 12]
            columns.append(signal if self.honest else self.dynamical - normal)
        predictors = np.hstack(columns)
        # Every candidate is an anomaly, so a gap is taken as normal.
        predictors[np.isnan(predictors)] = 0
        return Anomalies(predictors, normal, signal)


def _monthly_means(values: Floats, months: Ints, rows: Flags) -> Floats:
    rows = rows & np.isfinite(values)
    month = months[rows] % 12
    with np.errstate(invalid="ignore"):
        return floats(np.bincount(month, values[rows], 12) / np.bincount(month, minlength=12))
