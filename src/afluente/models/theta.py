"""The Theta method."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from statsforecast import models

from afluente.data.arrays import carry_forward
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.arima import short_season


@dataclass
class Theta:
    """Exponential smoothing with half the linear trend (Assimakopoulos and Nikolopoulos 2000).

    `season` is the cycle's length in steps; by default a year of up to 24 steps. A cycle that
    passes a test is taken out first. A gap takes the last value before it.
    """

    season: int | None = None

    def fit(self, record: Record) -> Self:
        values = carry_forward(record.values)
        values = values[~np.isnan(values)]
        if len(values) < 4 or not np.ptp(values):
            raise InputError(f"{record.site} needs four values that are not all equal for Theta.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # its note on turning to an additive cycle
            self.theta_ = models.Theta(short_season(self.season, record)).fit(values)
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        values = carry_forward(record.values)
        first = int(np.isnan(values).sum())
        point = np.full((len(origins), horizon), np.nan)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for row, now in enumerate(record.positions(origins)):
                past = values[first : now + 1]
                moves = len(past) >= 4 and np.ptp(past)
                point[row] = self.theta_.forward(past, horizon)["mean"] if moves else values[now]
        return Prediction(point)
