"""The default forecaster as users and backtests meet it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd
from threadpoolctl import threadpool_limits

from afluente.blend.arrays import outliers
from afluente.blend.intervals import LEVELS
from afluente.blend.pool import MEMBERS, Pool
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction

_FEWEST_VALUES = 12
_POOL_STEPS = 500_000  # bounds the memory of one fit, so that more sites cost only more time


@dataclass
class Blend:
    """Naive and learned forecasts, weighted by their errors on held-out years, with intervals.

    It has no setting but the `horizon`. It uses all of a record's inputs, observed or forecast
    ahead, and needs no gap filled. Sites with the same time step and inputs learn together.
    docs/default.md gives the method.
    """

    horizon: int

    def fit(self, record: Record) -> Self:
        if obstacle := _obstacle(record):
            raise InputError(obstacle)
        return self.fit_pool([record])

    def fit_pool(self, records: Sequence[Record]) -> Self:
        if self.horizon < 1:
            raise InputError(f"The horizon must be at least 1, not {self.horizon}.")
        self.refused_ = {r.site: obstacle for r in records if (obstacle := _obstacle(r))}
        self.layouts_ = {record.site: _layout(record) for record in records}
        self.sites_: dict[str, tuple[Pool, int]] = {}
        with threadpool_limits(1):  # more threads gain little here, and would round differently
            for alike in pools([r for r in records if r.site not in self.refused_]):
                pool = Pool(alike, self.horizon)
                self.sites_ |= {record.site: (pool, i) for i, record in enumerate(alike)}
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        if horizon > self.horizon:
            raise InputError(f"Blend was fitted for {self.horizon} leads, not {horizon}.")
        pool, site = self._place(record.site)
        if _layout(record) != self.layouts_[record.site]:
            raise InputError(
                f"{record.site} has not the time step and inputs that it was fitted on."
            )
        with threadpool_limits(1):
            point, *quantiles = pool.predict(site, record, record.positions(origins))[..., :horizon]
        return Prediction(point, dict(zip(LEVELS, quantiles, strict=True)))

    def weights(self, site: str) -> pd.DataFrame:
        """Each member's share at the leads that were fitted."""
        pool, place = self._place(site)
        shares = pool.weights[place]
        return pd.DataFrame(shares, pd.Index(pool.leads, name="lead"), MEMBERS[: shares.shape[1]])

    def _place(self, site: str) -> tuple[Pool, int]:
        if site not in self.sites_:
            raise InputError(self.refused_.get(site, f"Blend was not fitted on {site}."))
        return self.sites_[site]


def _obstacle(record: Record) -> str:
    count = record.observed.count() - len(outliers(record.target))
    if count < _FEWEST_VALUES:
        return f"{record.site} has {count} values; Blend needs at least {_FEWEST_VALUES}."
    return ""


def _layout(record: Record) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    return record.step, tuple(record.inputs), tuple(record.ahead)


def pools(records: Sequence[Record]) -> Iterator[list[Record]]:
    """The records that share a time step and inputs, in pools of bounded size."""
    layouts: dict[object, list[Record]] = {}
    for record in records:
        layouts.setdefault(_layout(record), []).append(record)
    for alike in layouts.values():
        count = min(-(-sum(map(len, alike)) // _POOL_STEPS), len(alike))
        yield from (alike[first::count] for first in range(count))
