"""Forecast departures from the usual for the time of year."""

import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.models.baselines import Climatology
from afluente.models.prepared import Scale


@dataclass
class Anomalies:
    """Runs `model` on the target less its training climatology, and on standardised inputs.

    A gap in an input counts as its mean, so an input that ends early costs no forecast.

    Args:
        log: Work on log(y + a twentieth of the mean), for flows that span orders of magnitude.
    """

    model: Forecaster
    log: bool = False

    def fit(self, record: Record) -> Self:
        self.offset_ = abs(float(record.target.mean())) / 20 or 1.0
        self.ceiling_ = np.log(10 * (abs(record.target.max()) + self.offset_))
        self.normal_ = Climatology().fit(record.with_values(self._forward(record.values)))
        known = record.inputs.dropna(axis=1, how="all")
        self.scales_ = {name: Scale.standard(values) for name, values in known.items()}
        self.model_ = copy.deepcopy(self.model).fit(self._anomalies(record))
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        normal = self.normal_.predict(record, origins, horizon).point
        departures = self.model_.predict(self._anomalies(record), origins, horizon)
        return departures.map(lambda values: self._back(values + normal))

    def _forward(self, values: Floats) -> Floats:
        return np.log(np.maximum(values, 0) + self.offset_) if self.log else values

    def _back(self, values: Floats) -> Floats:
        return (
            floats(np.exp(np.minimum(values, self.ceiling_)) - self.offset_) if self.log else values
        )

    def _anomalies(self, record: Record) -> Record:
        target = self._forward(record.values) - self.normal_.at(record.times, record.step)
        inputs = pd.DataFrame(
            {name: scale.apply(record.inputs[name]) for name, scale in self.scales_.items()},
            record.times,
        )
        return record.with_values(target).replace(
            inputs=inputs.reindex(columns=record.inputs.columns).fillna(0)
        )
