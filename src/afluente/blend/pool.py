"""The members, weights and intervals of sites that are fitted together."""

from collections.abc import Sequence

import numpy as np

from afluente.blend.arrays import RecordArrays, outliers
from afluente.blend.corrections import fit_corrections
from afluente.blend.examples import Rows, Site, blocks_of
from afluente.blend.intervals import fit_spreads
from afluente.blend.linear import fit_linear
from afluente.blend.weights import fit_weights
from afluente.data.arrays import Floats, Ints, floats
from afluente.data.record import Record

MEMBERS = ("persistence", "climatology", "log linear", "linear", "trees", "network")


class Pool:
    """The records share their time step and inputs. A site is known by its place among them."""

    def __init__(self, records: Sequence[Record], horizon: int) -> None:
        self.leads = leads = _leads(horizon)
        self.outliers = [outliers(record.target).index for record in records]
        series = [
            RecordArrays.of(r, leads, times)
            for r, times in zip(records, self.outliers, strict=True)
        ]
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

    def predict(self, place: int, record: Record, origins: Ints) -> Floats:
        """(the point and then each quantile, origin, lead), at every lead up to the last."""
        site, every = self.sites[place], np.arange(1, self.leads[-1] + 1)
        rows = site.rows(RecordArrays.of(record, every, self.outliers[place]), origins)
        # (lead, fitted lead): a lead that was not fitted takes its neighbours' parameters.
        between = floats([np.interp(every, self.leads, one) for one in np.eye(len(self.leads))]).T
        linear = (models[place].at(between).predict(rows) for models in (self.log, self.plain))
        members = _with_naive(site, rows, *linear)
        if self.corrections is not None:
            more = self.corrections.predict(place, rows, members[2:].mean(axis=0), between)
            members = site.bounded([*members, *more], rows)
        point = _blended(members, between @ self.weights[place])
        quantiles = self.spreads[place].at(between).quantiles(rows, members, point)
        parts = floats([point, *site.bounded(quantiles, rows, reach=2)])
        # A series that first turns negative after the fit is forecast from where it then stands.
        return floats(parts + np.minimum(rows.latest - site.floor, 0)[:, None])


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
