"""Wrappers that prepare the data for a forecaster, using the past alone."""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.gaps import fill_seasonal
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction


@dataclass(frozen=True)
class Scale:
    """The map z = (y - centre) / spread."""

    centre: float = 0.0
    spread: float = 1.0

    @classmethod
    def to_range(cls, values: ArrayLike, low: float = -1, high: float = 1) -> Self:
        """The scale that puts the extremes of `values` at `low` and `high`."""
        known = _known(values)
        spread = float(np.ptp(known)) / (high - low) or 1.0
        return cls(float(known.min()) - low * spread, spread)

    @classmethod
    def standard(cls, values: ArrayLike) -> Self:
        """The scale that gives `values` mean 0 and standard deviation 1."""
        known = _known(values)
        return cls(float(known.mean()), float(known.std()) if np.ptp(known) else 1.0)

    def apply(self, values: ArrayLike) -> Floats:
        return (floats(values) - self.centre) / self.spread

    def invert(self, values: ArrayLike) -> Floats:
        return floats(values) * self.spread + self.centre


def _known(values: ArrayLike) -> Floats:
    known = floats(values)[~np.isnan(floats(values))]
    if not known.size:
        raise InputError("There is no value to learn from.")
    return known


@dataclass
class Scaled:
    """Runs `model` on a target whose training extremes are moved to `low` and `high`."""

    model: Forecaster
    low: float = -1.0
    high: float = 1.0

    def fit(self, record: Record) -> Self:
        self.scale_ = Scale.to_range(record.values, self.low, self.high)
        self.model_ = copy.deepcopy(self.model).fit(self._scaled(record))
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        return self.model_.predict(self._scaled(record), origins, horizon).map(self.scale_.invert)

    def _scaled(self, record: Record) -> Record:
        return record.with_values(self.scale_.apply(record.values))


@dataclass
class GapFilled:
    """Runs `model` on a record whose gaps are filled afresh at each origin by `fill_seasonal`."""

    model: Forecaster
    period: int | None = None

    def fit(self, record: Record) -> Self:
        self.model_ = copy.deepcopy(self.model).fit(fill_seasonal(record, self.period))
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        if not record.until(origins.max()).target.hasnans:
            return self.model_.predict(record, origins, horizon)
        rows = [
            self.model_.predict(
                fill_seasonal(record.until(origin), self.period), origins[i : i + 1], horizon
            )
            for i, origin in enumerate(origins)
        ]
        quantiles = {q: np.vstack([row.quantiles[q] for row in rows]) for q in rows[0].quantiles}
        return Prediction(np.vstack([row.point for row in rows]), quantiles)


def fitted_attribute(model: object, name: str) -> Any:
    """An attribute of a fitted model or of one that it wraps; None if there is none."""
    if hasattr(model, name) or not hasattr(model, "model_"):
        return getattr(model, name, None)
    return fitted_attribute(model.model_, name)
