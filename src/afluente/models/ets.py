"""Exponential smoothing, with a given form or one chosen by AICc."""

import itertools
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from afluente.data.arrays import Floats, carry_forward, floats, take
from afluente.data.compiled import compiled
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.arima import short_season

_FORMS = list(itertools.product("AM", ["N", "A", "Ad"], "NAM"))
_KINDS = {"N": None, "A": "add", "Ad": "add", "M": "mul"}
_RATES = {
    "alpha": "smoothing_level",
    "beta": "smoothing_trend",
    "gamma": "smoothing_seasonal",
    "phi": "damping_trend",
}
_FEWEST_VALUES = 7
_EDGE = 1e-4  # statsmodels keeps each rate this far inside its range
_FIRST_ALPHAS = (0.1, 0.7)  # from one start alone, the likelihood is often left at a lesser peak


@dataclass
class Ets:
    """ETS by maximum likelihood (Hyndman et al. 2008). A gap takes the last value before it.

    Args:
        form: The error, trend and season: N for none, A additive, Ad damped, M multiplicative.
        season: The cycle's length in steps; by default a year of up to 24 steps.
        rates: Any of alpha, beta, gamma and phi to hold fixed. The rest are estimated.

    Attributes:
        form_, rates_: Such as "ETS(A,Ad,N)", and its rates by name.
    """

    form: tuple[str, str, str] = ("A", "N", "N")
    season: int | None = None
    rates: Mapping[str, float] = field(default_factory=dict)
    ets_: Any = field(default=None, init=False, repr=False)

    def fit(self, record: Record) -> Self:
        values = carry_forward(record.values)
        values = values[~np.isnan(values)]
        if len(values) < _FEWEST_VALUES:
            raise InputError(
                f"{record.site} has {len(values)} values; ETS needs at least {_FEWEST_VALUES}."
            )
        if not np.ptp(values):  # a flat series has no likelihood: follow its level
            self.ets_, self.form_, self.rates_ = None, "ETS(A,N,N)", {"alpha": 1.0}
            return self
        self.season_, self.unit_ = short_season(self.season, record), float(values.std())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # poor forms overflow, or stop short
            fits = {form: self._likeliest(form, values) for form in self._forms(values)}
            self.parts_ = min(fits, key=lambda form: np.nan_to_num(fits[form].aicc, nan=np.inf))
        self.ets_, self.form_ = fits[self.parts_], f"ETS({','.join(self.parts_)})"
        self.rates_ = {n: float(getattr(self.ets_, n)) for n in _RATES if hasattr(self.ets_, n)}
        return self

    def _forms(self, values: Floats) -> list[tuple[str, str, str]]:
        if tuple(self.form) not in _FORMS:
            raise InputError(f"{self.form} is no form of ETS. One is ('A', 'Ad', 'N').")
        if not self._suits(self.form, values):
            raise InputError(
                f"ETS{tuple(self.form)} does not suit this series: a season needs two whole "
                "cycles, and a multiplicative part needs positive values."
            )
        error, trend, season = self.form
        return [(error, trend, season)]

    def _suits(self, form: tuple[str, str, str], values: Floats) -> bool:
        cycles = self.season_ > 1 and len(values) >= max(2 * self.season_, self.season_ + 10)
        return (form[2] == "N" or cycles) and ("M" not in form or values.min() > 0)

    def _model(self, form: tuple[str, str, str], values: Floats) -> ETSModel:
        error, trend, season = (_KINDS[part] for part in form)
        return ETSModel(values / self.unit_, error, trend, form[1] == "Ad", season, self.season_)

    def _likeliest(self, form: tuple[str, str, str], values: Floats) -> Any:
        model = self._model(form, values)
        if self.rates:
            held = {_RATES[name]: rate for name, rate in _inside(self.rates).items()}
            return model.fit_constrained(held, disp=False)
        starts = (np.r_[alpha, model.start_params[1:]] for alpha in _FIRST_ALPHAS)
        fits = [model.fit(start, disp=False) for start in starts]
        return max(fits, key=lambda fit: np.nan_to_num(fit.llf, nan=-np.inf))

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        values, now = carry_forward(record.values), record.positions(origins)
        first = int(np.isnan(values).sum())
        if self.ets_ is None or now.max(initial=-1) < first:
            return Prediction(np.repeat(values[now, None], horizon, axis=1))
        level, slope, cycle = self._states(values[first : now.max() + 1])
        rows, leads = (now - first)[:, None], np.arange(1, horizon + 1)
        point = take(level, rows) + take(slope, rows) * np.cumsum(
            self.rates_.get("phi", 1) ** leads
        )
        if self.parts_[2] != "N":
            factor = take(cycle, rows + 1 + (leads - 1) % self.season_)
            point = point * factor if self.parts_[2] == "M" else point + factor
        return Prediction(floats(point * self.unit_))

    def _states(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The level and slope after each value, and the seasonal term from a cycle before them."""
        rates = {"beta": 0.0, "gamma": 0.0, "phi": 1.0} | self.rates_
        ets, seasonal = self.ets_, self.parts_[2] != "N"
        level, slope = np.empty(len(values)), np.empty(len(values))
        cycle = np.zeros(len(values) + self.season_)
        cycle[: self.season_] = ets.initial_seasonal if seasonal else 0
        start = float(ets.initial_level), float(ets.initial_trend) if ets.has_trend else 0.0
        steps = tuple(rates[name] for name in _RATES)
        _smooth(values / self.unit_, steps, start, self.parts_[2] == "M", level, slope, cycle)
        return level, slope, cycle


@dataclass(init=False)
class AutoEts(Ets):
    """ETS with its error, trend and season chosen by AICc.

    An additive error with a multiplicative season is not tried, since its variance is unbounded.
    """

    def __init__(self, season: int | None = None) -> None:
        super().__init__(season=season)

    def _forms(self, values: Floats) -> list[tuple[str, str, str]]:
        stable = (form for form in _FORMS if (form[0], form[2]) != ("A", "M"))
        return [form for form in stable if self._suits(form, values)]


def _inside(rates: Mapping[str, float]) -> dict[str, float]:
    """Rates moved off the ends of their ranges, where rounding may have put them."""
    if unknown := set(rates) - set(_RATES):
        raise InputError(f"ETS has no rate {unknown.pop()!r}; its rates are {list(_RATES)}.")
    alpha = float(np.clip(rates.get("alpha", 0.5), 2 * _EDGE, 1 - 2 * _EDGE))
    highest = {"beta": alpha, "gamma": 1 - alpha} if "alpha" in rates else {}
    return {
        name: alpha
        if name == "alpha"
        else float(np.clip(rate, _EDGE, highest.get(name, 1) * (1 - _EDGE)))
        for name, rate in rates.items()
    }


@compiled
def _smooth(
    values: Floats,
    rates: tuple[float, ...],
    start: tuple[float, float],
    multiplicative: bool,
    level: Floats,
    slope: Floats,
    cycle: Floats,
) -> None:
    """Fill in the states. statsmodels would refuse a later value that is not positive."""
    alpha, beta, gamma, phi = rates
    last, trend = start
    season = len(cycle) - len(values)
    for t in range(len(values)):
        expected = last + phi * trend
        adjusted = values[t] / cycle[t] if multiplicative else values[t] - cycle[t]
        level[t] = last = expected + alpha * (adjusted - expected)
        slope[t] = trend = phi * trend + beta * (adjusted - expected)
        shown = values[t] / expected if multiplicative else values[t] - expected
        cycle[t + season] = cycle[t] + gamma * (shown - cycle[t])
