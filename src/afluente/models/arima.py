"""Seasonal ARIMA, with given orders or chosen by the Hyndman-Khandakar search."""

import warnings
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from statsforecast.models import AutoARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from afluente.data import calendar
from afluente.data.arrays import Floats, carry_forward, floats
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.prepared import Scale

Order = tuple[int, int, int]


@dataclass
class Arima:
    """ARIMA(p, d, q)(P, D, Q) by maximum likelihood. Gaps are left to the Kalman filter.

    An undifferenced series is centred on its training mean; a differenced one has no drift.
    `season` is the cycle's length in steps, by default a year.
    """

    order: Order = (1, 0, 0)
    seasonal: Order = (0, 0, 0)
    season: int | None = None

    def fit(self, record: Record) -> Self:
        self._prepare(record)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # starting values and convergence, on short series
            model = self._state_space(record)
            self.params_ = floats(
                model.fit(disp=False, maxiter=200).params if model.k_params else []
            )
        return self

    def _prepare(self, record: Record) -> None:
        self.season_ = self.season or calendar.steps_per_year(record.step)
        self.scale_, self.level_, self.drift_ = Scale.standard(record.values), 0.0, 0.0

    def _line(self, positions: np.ndarray) -> Floats:
        return floats(self.level_ + self.drift_ * (positions + 1))

    def _state_space(self, record: Record) -> SARIMAX:
        values = self.scale_.apply(record.values) - self._line(np.arange(len(record)))
        seasonal = (*self.seasonal, self.season_ if any(self.seasonal) else 0)
        # A tiny variance among the parameters would stop the optimiser short of the maximum.
        return SARIMAX(values, order=self.order, seasonal_order=seasonal, concentrate_scale=True)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        now = record.positions(origins)
        model = self._state_space(record)
        with np.errstate(all="ignore"):  # a flat series has no variance, which states do not need
            state = model.filter(self.params_, return_ssm=True).predicted_state[:, now + 1]
        point = np.empty((len(now), horizon))
        for lead in range(horizon):
            point[:, lead] = model["design"][0] @ state
            state = model["transition"] @ state
        point += self._line(now[:, None] + np.arange(1, horizon + 1))
        differenced = self.order[1] + self.seasonal[1] * self.season_
        point[now + 1 < differenced] = np.nan
        return Prediction(self.scale_.invert(point))


@dataclass(init=False)
class AutoArima(Arima):
    """ARIMA whose orders come from a stepwise search by AICc (Hyndman and Khandakar 2008).

    Args:
        season: The cycle's length in steps; 1 for none. By default a year of up to 24 steps.
        drift: Let a once-differenced series have a linear trend.
        exact: Rank candidates by their exact likelihood, not by conditional sums of squares. That
            is about five times as slow. The winner is fitted exactly either way.
    """

    drift: bool = True
    exact: bool = False

    def __init__(self, season: int | None = None, drift: bool = True, exact: bool = False) -> None:
        super().__init__(season=season)
        self.drift, self.exact = drift, exact

    def fit(self, record: Record) -> Self:
        self._prepare(record)
        self.season_ = short_season(self.season, record)
        values = carry_forward(self.scale_.apply(record.values))
        lost = int(np.isnan(values).sum())
        search = AutoARIMA(
            season_length=self.season_,
            allowdrift=self.drift,
            nmodels=500,
            approximation=not self.exact,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rejected candidates overflow
            found = search.fit(values[lost:]).model_
        p, q, seasonal_p, seasonal_q, _, d, seasonal_d = map(int, found["arma"])
        self.order, self.seasonal = (p, d, q), (seasonal_p, seasonal_d, seasonal_q)
        terms = dict(found["coef"])
        self.drift_ = terms.pop("drift", 0.0)
        self.level_ = terms.pop("intercept", 0.0)
        self.params_ = floats(list(terms.values()))
        return self


def short_season(season: int | None, record: Record) -> int:
    """`season`, or else the annual cycle where it is short enough for ARIMA and ETS to fit."""
    year = calendar.steps_per_year(record.step)
    return season or (year if year <= 24 else 1)
