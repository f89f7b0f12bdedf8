"""A regression on lags that learns from chosen events and is tuned on whole ones."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, Ints, carry_forward
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction, Regressor
from afluente.evaluation.search import GridSearch, Settings, Space
from afluente.models.lagged import Lagged, Lags, lag_rows


def thinned(positions: Ints, most: int | None) -> Ints:
    """At most `most` of `positions`, evenly spaced."""
    if most is None or len(positions) <= most:
        return positions
    places: Ints = np.linspace(0, len(positions) - 1, most).round().astype(np.intp)
    return positions[places]


@dataclass
class Expert:
    """`Lagged`, with its settings chosen by cross-validation on consecutive blocks of events.

    Neighbouring days of one flood are nearly copies of each other, so no fold splits an event.

    Args:
        build: Makes a scikit-learn regressor from settings given as keywords.
        lags, inputs: As in `Lagged`.
        space: Options for each setting. The lowest squared error over the folds wins.
        search_rows: Search on this many evenly spaced rows. The winner is fitted on all.
    """

    build: Callable[..., Regressor]
    lags: Lags
    inputs: Mapping[str, Lags] = field(default_factory=dict)
    space: Space = field(default_factory=dict)
    folds: int = 3
    search_rows: int | None = None

    def fit(self, record: Record, events: Ints | None = None) -> Self:
        """Learn to forecast the times whose number in `events` is above 0.

        By default that is every time, and each rise through the mean begins a new event.
        """
        if events is None:
            above = carry_forward(record.values) > record.target.mean()
            events = 1 + np.cumsum(np.diff(above.astype(int), prepend=0) > 0)
        rows, target = lag_rows(record, self.lags, self.inputs), record.observed.to_numpy()
        usable = np.flatnonzero((events > 0) & ~np.isnan(rows).any(axis=1) & ~np.isnan(target))
        if len(usable) < 2:
            raise InputError(f"{record.site} has {len(usable)} complete rows to learn from.")
        searched = thinned(usable, self.search_rows)
        self.settings_ = self._search(rows[searched], target[searched], events[searched])
        regressor = self.build(**self.settings_)
        regressor.fit(rows[usable], target[usable])
        self.model_ = Lagged(regressor, self.lags, self.inputs)
        self.model_.regressor_ = regressor
        return self

    def _search(self, rows: Floats, target: Floats, events: Ints) -> Settings:
        if not self.space:
            return {}
        numbers = np.unique(events)
        count = min(self.folds, len(numbers))
        if count < 2:
            raise InputError(
                f"Tuning needs two folds and two events, not {self.folds} and {len(numbers)}. "
                "Use fewer groups or a longer record."
            )
        held_out = [np.isin(events, block) for block in np.array_split(numbers, count)]

        def loss(settings: Settings) -> float:
            total = 0.0
            for held in held_out:
                regressor = self.build(**settings)
                regressor.fit(rows[~held], target[~held])
                total += float(np.sum((regressor.predict(rows[held]) - target[held]) ** 2))
            return total

        return GridSearch().minimise(loss, self.space)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        return self.model_.predict(record, origins, horizon)
