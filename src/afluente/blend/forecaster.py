"""The default forecaster, put together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from afluente.blend.corrections import fit_corrections
from afluente.blend.examples import Rows, Site, blocks_of
from afluente.blend.intervals import LEVELS, fit_spreads
from afluente.blend.linear import fit_linear
from afluente.blend.series import Series
from afluente.blend.weights import fit_weights
from afluente.data.arrays import Floats, Ints, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction

MEMBERS = ("persistence", "climatology", "log linear", "linear", "trees", "network")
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
        self.sites_: dict[str, tuple[_Pool, int]] = {}
        with threadpool_limits(1):  # more threads gain little here, and would round differently
            for alike in pools([r for r in records if r.site not in self.refused_]):
                pool = _Pool(alike, _leads(self.horizon))
                self.sites_ |= {record.site: (pool, i) for i, record in enumerate(alike)}
        return self

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        if horizon > self.horizon:
            raise InputError(f"Blend was fitted for {self.horizon} leads, not {horizon}.")
        pool, site = self._place(record.site)
        if _kind(record) != pool.kind:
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

    def _place(self, site: str) -> tuple["_Pool", int]:
        if site not in self.sites_:
            raise InputError(self.refused_.get(site, f"Blend was not fitted on {site}."))
        return self.sites_[site]


class _Pool:
    """Sites of one kind, fitted together."""

    def __init__(self, records: Sequence[Record], leads: Ints) -> None:
        self.kind, self.leads = _kind(records[0]), leads
        series = [Series.of(record, leads) for record in records]
        split = list(zip(series, blocks_of(series), strict=True))
        self.sites = [Site.fit(*one) for one in split]
        pool = [site.examples(*one) for site, one in zip(self.sites, split, strict=True)]
        (self.log, log), (self.plain, plain) = (fit_linear(pool, floats(leads), s) for s in (0, 1))
        members = [
            _with_naive(site, examples.rows, *linear)
            for site, examples, *linear in zip(self.sites, pool, log, plain, strict=True)
        ]
        self.corrections = None
        if fitted := fit_corrections(pool, [forecasts[2:].mean(axis=0) for forecasts in members]):
            self.corrections, corrected = fitted
            members = [
                site.bounded([*simple, *more], examples.rows)
                for site, examples, simple, more in zip(
                    self.sites, pool, members, corrected, strict=True
                )
            ]
        self.weights = fit_weights(pool, members, floats(leads))
        points = [_blended(*pair) for pair in zip(members, self.weights, strict=True)]
        self.spreads = fit_spreads(self.sites, pool, members, points, floats(leads))

    def members(self, place: int, rows: Rows) -> Floats:
        site = self.sites[place]
        simple = _with_naive(
            site, rows, self.log[place].predict(rows), self.plain[place].predict(rows)
        )
        if self.corrections is None:
            return simple
        more = self.corrections.predict(place, rows, simple[2:].mean(axis=0))
        return site.bounded([*simple, *more], rows)

    def predict(self, place: int, record: Record, origins: Ints) -> Floats:
        """(the point and then each quantile, origin, lead), at every lead up to the last."""
        site, series = self.sites[place], Series.of(record, self.leads)
        rows = site.rows(series, origins)
        members = self.members(place, rows)
        point = _blended(members, self.weights[place])
        parts = floats([point, *self.spreads[place].quantiles(rows, members, point)])
        every = np.arange(1, self.leads[-1] + 1)
        if len(every) > len(self.leads):
            # Between the fitted leads, it is the departure from the cycles that runs straight.
            view = site.views[0]
            cycle = view.cycle(series.days)[origins[:, None] + every]
            between = floats([np.interp(every, self.leads, one) for one in np.eye(len(self.leads))])
            departures = view.axis.apply(parts) - cycle[:, self.leads - 1]
            parts = np.maximum(view.axis.invert(departures @ between + cycle), site.floor)
        return np.where(np.isnan(rows.latest)[:, None], np.nan, parts)


def _with_naive(site: Site, rows: Rows, log: Floats, plain: Floats) -> Floats:
    """(member, row, lead), in the order of `MEMBERS`."""
    normal = rows.views[1].axis.invert(rows.features[1].normal)
    latest = np.broadcast_to(np.nan_to_num(rows.latest)[:, None], normal.shape)
    return site.bounded([latest, normal, log, plain], rows)


def _blended(members: Floats, weights: Floats) -> Floats:
    return floats(np.einsum("mrl,lm->rl", members, weights))


def _leads(horizon: int) -> Ints:
    """The leads that are fitted: each of the first few, then ever further apart."""
    leads = [1]
    while leads[-1] < horizon:
        leads.append(min(horizon, max(leads[-1] + 1, round(leads[-1] * 1.3))))
    return np.array(leads, dtype=np.intp)


def _obstacle(record: Record) -> str:
    count = record.observed.count()
    if count < _FEWEST_VALUES:
        return f"{record.site} has {count} values; Blend needs at least {_FEWEST_VALUES}."
    return ""


def _kind(record: Record) -> tuple[str, tuple[str, ...], tuple[str, ...]]:
    return record.step, tuple(record.inputs), tuple(record.ahead)


def pools(records: Sequence[Record]) -> Iterator[list[Record]]:
    """The records of each kind, in pools of bounded size."""
    kinds: dict[object, list[Record]] = {}
    for record in records:
        kinds.setdefault(_kind(record), []).append(record)
    for alike in kinds.values():
        count = min(-(-sum(map(len, alike)) // _POOL_STEPS), len(alike))
        yield from (alike[first::count] for first in range(count))
