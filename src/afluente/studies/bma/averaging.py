"""Weekly BMA and its rivals at one site (Torres 2024, §2.3)."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from sklearn import config_context

from afluente.combine.bma.base import shares
from afluente.combine.bma.em import Bma
from afluente.combine.moving import Members, Window, refit, with_lead
from afluente.data.arrays import Flags, Floats, floats
from afluente.data.errors import InputError
from afluente.evaluation.backtesting import Fit
from afluente.evaluation.distributions import ensemble_crps
from afluente.evaluation.metrics import mse
from afluente.evaluation.protocol import Regressor
from afluente.execution.tasks import Runner, Task
from afluente.studies.bma.members import Site
from afluente.studies.failures import at_each_site

BMA, FIXED = "BMA", "BMA, fixed weights"
LEADS = [1, 7, 11]
RAZORS = (3.0, 5.0, 10.0, 20.0, None)


class WindowOfIssues(Window):
    """A reading of the thesis that leaks: the last issues, even those whose outcome lies ahead."""

    def holds(self, origin: np.ndarray, time: np.ndarray, day: pd.Timestamp) -> Flags:
        return super().holds(origin, origin, day)


class FirstLead(Window):
    """A reading of the thesis in which only the forecasts of the next day train the weights."""

    def holds(self, origin: np.ndarray, time: np.ndarray, day: pd.Timestamp) -> Flags:
        next_day: Flags = time - origin == np.timedelta64(1, "D")
        return super().holds(origin, time, day) & next_day


@dataclass(frozen=True)
class Variant:
    """A combiner and how it is trained.

    Attributes:
        leads: Learn from these leads only.
        unbiased: First scale each member to the window's mean outcome.
    """

    combiner: Regressor
    window: Window
    leads: Sequence[int] = ()
    unbiased: bool = False


@dataclass(frozen=True)
class Averaged:
    """A site's test rows: every forecast as a column of `table`, and what the main BMA did.

    `weights` are weekly, and `unpruned` has them before the razor. `probability` has the PIT and
    CRPS of the rows at `LEADS`.
    """

    table: Members
    weights: pd.DataFrame
    probability: pd.DataFrame
    razor: float | None
    unconverged: int
    unpruned: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def by_origin(self) -> pd.DataFrame:
        """Every forecast and `observed`, with a row for each lead of each origin."""
        table = self.table
        return pd.DataFrame(table.x, table.rows["origin"], table.names).assign(observed=table.y)

    def with_razor(self, razor: float | None) -> "Averaged":
        """The razor acts after the fit, so any other needs no refit. Rivals keep their own."""
        table, weights = self.table, floats(self.unpruned)
        x = table.only(list(self.unpruned)).x
        week = self.unpruned.index.get_indexer(pd.Index(table.rows["origin"]), "ffill")
        columns = dict(zip(table.names, table.x.T, strict=True))
        for name, fit in {BMA: week, FIXED: np.minimum(week, 0)}.items():
            averaged = np.nansum(shares(weights[fit], x, razor) * x, axis=1)
            columns[name] = np.where(week < 0, x.mean(axis=1), averaged)
        table = replace(table, names=list(columns), x=np.column_stack(list(columns.values())))
        pruned = pd.DataFrame(shares(weights, weights, razor), *self.unpruned.axes)
        return replace(self, table=table, weights=pruned, probability=pd.DataFrame(), razor=razor)


def run(
    sites: Sequence[Site],
    bma: Variant,
    rivals: Mapping[str, Variant],
    runner: Runner,
    without: str = "",
    tune: bool = False,
    distributions: bool = True,
) -> tuple[dict[str, Averaged], list[Fit]]:
    """The sites that finished, by name, and those that failed.

    With `tune`, each site's razor is the best of `RAZORS` in the window before its test.
    Without `distributions`, only the point forecasts are scored, which is faster.
    """
    tasks = {}
    for site in sites:
        own = replace(
            site, members=site.members.only([n for n in site.members.names if n != without])
        )
        options = bma, rivals, tune, distributions
        tasks[site.fold] = Task(f"averaging at {site.name}", _average, own, *options)
    done, failed = at_each_site(tasks, runner, "averaging")
    return {fold.record.site: averaged for fold, averaged in done.items()}, failed


def razor_name(razor: float | None) -> str:
    return f"BMA, C = {razor:g}" if razor else "BMA, no pruning"


def _average(
    site: Site, bma: Variant, rivals: Mapping[str, Variant], tune: bool, distributions: bool
) -> Averaged:
    members = site.members
    assert isinstance(bma.combiner, Bma)
    with config_context(assume_finite=True):
        razor = _tuned_razor(site, bma) if tune else bma.combiner.razor
        by_razor, fits = _by_razor(members, bma, site.start, [*RAZORS, razor])
        columns = {BMA: by_razor[razor]} | {razor_name(c): by_razor[c] for c in RAZORS}
        for name, rival in rivals.items():
            own = copy.deepcopy(rival)
            if isinstance(own.combiner, Bma):
                own.combiner.razor = razor
            columns[name] = _moving(members, own, site.start)

    probability = []
    for fitted, served in fits.values() if distributions else ():
        rows = served & np.isin(members.lead, LEADS) & ~np.isnan(members.y)
        fitted.razor = razor
        if rows.any():
            mixture, y = fitted.distribution(members.x[rows]), members.y[rows]
            raw = ensemble_crps(y, members.x[rows])
            probability.append(
                members.rows[rows].assign(pit=mixture.cdf(y), crps=mixture.crps(y), crps_raw=raw)
            )
    if not fits:
        raise InputError("no window has enough known outcomes to learn from.")
    names = [*members.names, *site.naive.names, *columns]
    x = np.column_stack([members.x, site.naive.x, *columns.values()])
    table = Members(names, members.rows, x, members.y).where(
        (members.rows["origin"] >= site.start).to_numpy()
    )
    weights = np.vstack([fitted.weights_[0] for fitted, _ in fits.values()])
    labels = pd.DatetimeIndex(list(fits)), members.names
    return Averaged(
        table,
        pd.DataFrame(shares(weights, weights, razor), *labels),
        pd.concat(probability) if probability else pd.DataFrame(),
        razor,
        sum(not fitted.converged_ for fitted, _ in fits.values()),
        pd.DataFrame(weights, *labels),
    )


def _by_razor(
    members: Members, bma: Variant, start: pd.Timestamp, razors: Sequence[float | None]
) -> tuple[dict[float | None, Floats], dict[pd.Timestamp, tuple[Bma, Flags]]]:
    """The razor acts after the fit, so one fit a week serves them all."""
    forecasts, fits = {razor: members.x.mean(axis=1) for razor in razors}, {}
    for day, known, served in bma.window.periods(members, start):
        if known.any():
            fits[day] = (fitted := refit(bma.combiner, members, known)), served
            for razor, forecast in forecasts.items():
                fitted.razor = razor
                forecast[served] = fitted.predict(members.x[served])
    return forecasts, fits


def _tuned_razor(site: Site, bma: Variant) -> float | None:
    past = site.members.where((site.members.rows["time"] <= site.start).to_numpy())
    start = site.start - pd.Timedelta(days=bma.window.days)
    scored = (past.rows["origin"] >= start).to_numpy() & ~np.isnan(past.y)
    if not scored.any():
        return None
    forecasts = _by_razor(past, bma, start, RAZORS)[0]
    return min(RAZORS, key=lambda razor: mse(past.y[scored], forecasts[razor][scored]))


def _moving(members: Members, variant: Variant, start: pd.Timestamp) -> Floats:
    forecast: Floats = members.x.mean(axis=1)
    usable = np.isfinite(members.x).all(axis=1)
    taught = np.isin(members.lead, variant.leads) if variant.leads else True
    for _, known, served in variant.window.periods(members, start):
        known, served = known & usable & taught, served & usable
        if known.any() and served.any():
            gain = (
                members.y[known].mean() / members.x[known].mean(axis=0).clip(1e-9)
                if variant.unbiased
                else 1
            )
            own = replace(members, x=members.x * gain)
            fitted = refit(variant.combiner, own, known)
            forecast[served] = fitted.predict(
                own.x[served], **with_lead(fitted.predict, own.lead[served])
            )
    return forecast
