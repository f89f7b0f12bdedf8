"""Exponential smoothing."""

import copy
import warnings
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from statsforecast.ets import ets_f
from statsforecast.models import AutoETS

from afluente.data.arrays import carry_forward
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.arima import short_season


@dataclass
class AutoEts:
    """ETS with its error, trend and season chosen by AICc (Hyndman et al. 2008).

    `season` is the cycle's length in steps; by default a year of up to 24 steps. A gap takes the
    last value before it. After fitting, `form_` is such as "ETS(A,Ad,N)".
    """

    season: int | None = None
    ets_: Any = field(default=None, init=False, repr=False)

    def fit(self, record: Record) -> Self:
        values = carry_forward(record.values)
        values = values[~np.isnan(values)]
        if len(values) < 7:
            raise InputError(f"{record.site} has {len(values)} values; ETS needs at least 7.")
        if not np.ptp(values):  # statsforecast cannot fit a flat series: follow its level
            self.ets_, self.form_, self.rates_ = None, "ETS(A,N,N)", {"alpha": 1.0}
            return self
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rejected forms overflow
            self.ets_ = AutoETS(season_length=short_season(self.season, record)).fit(values)
        self.form_ = str(self.ets_.model_["method"])
        names = ("alpha", "beta", "gamma", "phi")
        rates = zip(names, self.ets_.model_["par"], strict=False)
        self.rates_ = {name: float(rate) for name, rate in rates if np.isfinite(rate)}
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        values = carry_forward(record.values)
        first = int(np.isnan(values).sum())
        now = record.positions(origins)
        point = np.repeat(values[now, None], horizon, axis=1)
        past = values[first : now.max(initial=0) + 1]
        if self.ets_ is None or not past.size or not np.ptp(past):
            return Prediction(point)  # statsforecast cannot run a fitted model over a flat series
        with np.errstate(all="ignore"):  # its fit statistics, unused here, fail on short series
            run = ets_f(past, self.ets_.season_length, model=self.ets_.model_)
        # One pass gives the state at every origin, where `AutoETS.forward` would take a pass for
        # each. `states` starts before the first value.
        at_origin = copy.copy(self.ets_)
        for row in np.flatnonzero(now >= first + np.argmax(past != past[0])):
            at_origin.model_ = run | {"states": run["states"][: now[row] - first + 2]}
            point[row] = at_origin.predict(horizon)["mean"]
        return Prediction(point)
