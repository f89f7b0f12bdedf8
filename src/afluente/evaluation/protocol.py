"""What evaluation knows of a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, runtime_checkable

import pandas as pd

from afluente.data.arrays import Floats
from afluente.data.record import Record


@dataclass(frozen=True)
class Prediction:
    """Forecasts with one row per origin and one column per lead; quantiles are keyed by level."""

    point: Floats
    quantiles: Mapping[float, Floats] = field(default_factory=dict)

    def map(self, function: Callable[[Floats], Floats]) -> "Prediction":
        """Apply a rising function, such as the inverse of a scaling, to every part."""
        quantiles = {level: function(values) for level, values in self.quantiles.items()}
        return Prediction(function(self.point), quantiles)


class Forecaster(Protocol):
    """A model that knows about time."""

    def fit(self, record: Record) -> Self:
        """Learn from a record that ends where training ends."""
        ...

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        """Forecast leads 1 to `horizon` from each origin, the last time whose value is known.

        The record runs to the last origin or beyond, so each row must look no further than its
        own origin. `audit` checks that.
        """
        ...


@runtime_checkable
class Pooled(Forecaster, Protocol):
    """A forecaster that can learn from many sites at once. A backtest then fits it that way."""

    def fit_pool(self, records: Sequence[Record]) -> Self:
        """Learn from records that end no later than training does, to predict any of them."""
        ...


class Regressor(Protocol):
    """A scikit-learn regressor."""

    def fit(self, X: Any, y: Any) -> Any: ...

    def predict(self, X: Any) -> Any: ...
