"""One regression per lead and season at a site, and the forecasts that need no regression."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from afluente.data.arrays import Flags, Floats, Ints, floats
from afluente.data.errors import InputError
from afluente.models.stepwise import standardised
from afluente.studies.seasonal.predictors import (
    DYNAMICAL,
    LEADS,
    PAST,
    SEASONS,
    Anomalies,
    Candidates,
    season_of,
)

CLIMATOLOGY, PERSISTENCE = "climatology", "anomaly persistence"
CORRECTED, MAPPED = "dynamical, mean-corrected", "dynamical, quantile-mapped"
_FEWEST_ROWS = 6


@dataclass
class Shrunk:
    """Ridge regression on standardised columns, with a penalty that is fixed in advance.

    The penalty, p (1 - share) / share for p columns, is the Bayesian one if together they are
    expected to explain `share` of the variance. A share of 1 is least squares.
    """

    share: float = 0.1

    def fit(self, X: Floats, y: Floats) -> Self:
        n, p = X.shape
        penalty = max(p * (1 - self.share) / self.share, 1e-9)
        self.intercept_ = y.mean()
        if p <= n:
            self.coef_ = np.linalg.solve(X.T @ X + penalty * np.eye(p), X.T @ (y - y.mean()))
        else:
            self.coef_ = X.T @ np.linalg.solve(X @ X.T + penalty * np.eye(n), y - y.mean())
        return self

    def predict(self, X: Floats) -> Floats:
        return floats(X @ self.coef_ + self.intercept_)


@dataclass(frozen=True)
class Method:
    """A regressor, and the candidates that it sees, standardised on its training rows.

    Args:
        uses: Names of indices, `PAST` or `DYNAMICAL`. By default all.
        nearest: Only each one's latest value; of the dynamical model, the target's own lead.
        forced: Give a `ScreenedSvr` exactly this many lags of the site's own past, and the
            dynamical model at the target's lead only.
    """

    regressor: Any
    uses: Sequence[str] | None = None
    nearest: bool = False
    forced: int = 0

    @property
    def takes_years(self) -> bool:
        return all(has_fit_parameter(self.regressor, name) for name in ("groups", "strata"))

    def prepare(self, site: Candidates, lead: int) -> tuple[Any, Ints]:
        """The regressor for one lead, and its columns."""
        if unknown := [name for name in self.uses or () if name not in site.names]:
            raise InputError(f"There is no predictor {unknown[0]!r}, only {site.names}.")
        dynamical = site.variables == DYNAMICAL
        nearest = site.nearness == np.where(dynamical, lead, 1)
        kept = np.isin(site.variables, self.uses) if self.uses else np.ones_like(nearest)
        if self.nearest:
            kept &= nearest
        if not self.forced:
            return self.regressor, np.flatnonzero(kept)
        kept &= nearest | ~dynamical
        quotas = [
            (np.flatnonzero(site.variables[kept] == name), count)
            for name, count in ((PAST, self.forced), (DYNAMICAL, 1))
        ]
        return copy.deepcopy(self.regressor).set_params(quotas=quotas), np.flatnonzero(kept)


class Split(NamedTuple):
    """Months that define the climatology; (origin, lead) pairs to learn from, and to forecast."""

    reference: Flags
    learn: Flags
    ask: Flags


class Fitted(NamedTuple):
    """By model: forecasts (origin, lead), and the terms selected (season, variable)."""

    forecasts: dict[str, Floats]
    terms: dict[str, Floats]


def forecast(site: Candidates, methods: Mapping[str, Method], split: Split) -> Fitted:
    """Fit and run every method and benchmark. All forecast the same rows, and are NaN elsewhere."""
    learn = split.learn & site.offered & np.isfinite(site.observed)
    known = site.anomalies(split.reference, learn)
    learn &= np.isfinite(known.normal)
    ask = split.ask & site.offered & np.isfinite(known.normal)
    if site.has_dynamical:
        ask &= np.isfinite(known.signal)
    values = {name: np.full(ask.shape, np.nan) for name in methods}
    terms: dict[str, Floats] = {}
    seasons, owner = season_of(site.months), site.variables[:, None] == np.array(site.names)
    by_year = {name for name, method in methods.items() if site.honest and method.takes_years}
    for lead in np.flatnonzero(ask.any(axis=0)).tolist():
        prepared = {name: method.prepare(site, lead + 1) for name, method in methods.items()}
        for season in np.unique(seasons[ask[:, lead], lead]).tolist():
            old, new = (
                np.flatnonzero(m[:, lead] & (seasons[:, lead] == season)) for m in (learn, ask)
            )
            if len(old) < _FEWEST_ROWS:
                ask[new, lead] = False
                continue
            X, mean, spread = standardised(known.predictors[old])
            fresh = (known.predictors[new] - mean) / spread
            y, months = site.observed[old, lead] - known.normal[old, lead], site.months[old, lead]
            years = {"groups": (months + 1) // 12, "strata": months % 12}
            for name, (regressor, columns) in prepared.items():
                model = copy.deepcopy(regressor)
                model.fit(X[:, columns], y, **(years if name in by_year else {}))
                values[name][new, lead] = known.normal[new, lead] + model.predict(fresh[:, columns])
                support: Any = getattr(model, "support_", np.zeros(0))
                if support.dtype == bool:  # scikit-learn's SVR lists rows under the same name
                    counts = terms.setdefault(name, np.zeros((len(SEASONS), len(site.names))))
                    counts[season] += owner[columns[support]].sum(axis=0)
    floor = -np.inf if (site.values[split.reference] < 0).any() else 0
    everything = values | _benchmarks(site, known, learn, ask)
    return Fitted(
        {name: np.where(ask, np.maximum(v, floor), np.nan) for name, v in everything.items()}, terms
    )


def _benchmarks(site: Candidates, known: Anomalies, learn: Flags, ask: Flags) -> dict[str, Floats]:
    found = {CLIMATOLOGY: known.normal, PERSISTENCE: known.normal + known.predictors[:, :1]}
    if not site.has_dynamical:
        return found
    mapped = np.full(ask.shape, np.nan)
    group = site.months % 12 * LEADS + np.arange(LEADS)
    for label in np.unique(group[ask]):
        old, new = learn & (group == label), ask & (group == label)
        quantiles = np.sort(site.dynamical[old]), np.sort(site.observed[old])
        mapped[new] = np.interp(site.dynamical[new], *quantiles)
    return found | {
        DYNAMICAL: site.dynamical,
        CORRECTED: known.normal + known.signal,
        MAPPED: mapped,
    }
