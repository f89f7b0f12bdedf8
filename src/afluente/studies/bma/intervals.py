"""BMA as a predictive distribution at every site, before and after calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from afluente.combine.issuing import issue
from afluente.combine.moving import Members
from afluente.data.arrays import Flags
from afluente.evaluation.backtesting import Fit
from afluente.evaluation.conformal import RATE, recalibrated, widened
from afluente.evaluation.differences import mean_ratio
from afluente.evaluation.distributions import Quantiles, pit_bin, verified, verified_ensemble
from afluente.execution.tasks import Runner, Task
from afluente.forecasting.site_combination import RAW, UNCALIBRATED
from afluente.studies.bma.averaging import BMA, Variant
from afluente.studies.bma.members import Site
from afluente.studies.failures import at_each_site

PYMC, BEFORE = "BMA (PyMC)", f", {UNCALIBRATED}"
RATES = (0.0, 0.002, 0.005, 0.01, 0.02)
MOST_MISS = 3
"""Our aim: the 90% interval's coverage within this many points of nominal, at every lead."""
MOST_LOSS = 1.01
"""Our aim of no loss: at most this many times the CRPS without calibration."""
_COVERAGES = 50, 99  # beyond these, a factor says more about one bad year than about the form


@dataclass(frozen=True)
class Calibration:
    """Each lead is widened by its own factor, if it has one, and then recalibrated at `rate`."""

    rate: float = RATE
    widening: Mapping[int, float] = field(default_factory=dict)

    def of(self, forecasts: Quantiles, members: Members) -> Quantiles:
        factors = members.rows["lead"].map(self.widening).fillna(1)
        return recalibrated(widened(forecasts, factors), members.rows, members.y, self.rate)


@dataclass(frozen=True)
class Verified:
    """Every form on the same rows.

    Attributes:
        scores: By site, model and lead: the mean `crps`, and each coverage in per cent.
        pit: By model and lead, the count of outcomes in each tenth of the distribution.
        fits: A row for each fit, by model, site and day.
    """

    scores: pd.DataFrame
    pit: pd.DataFrame
    fits: pd.DataFrame
    failed: Sequence[Fit]

    def by_lead(self, reference: str = RAW) -> pd.DataFrame:
        """Mean coverage over the sites, and CRPS over the reference's with its 95% interval.

        `site_miss` is how far a site's 90% interval is from nominal, on average.
        """
        rows, crps = {}, self.scores["crps"].unstack("site")
        for (model, lead), own in self.scores.groupby(["model", "lead"], sort=False):
            ratio = mean_ratio(crps.loc[model, lead], crps.loc[reference, lead])
            rows[model, lead] = {
                **dict(zip(["crps_ratio", "low", "high"], ratio, strict=True)),
                **own.filter(like="coverage").mean(),
                "site_miss": (own["coverage_90"] - 90).abs().mean(),
            }
        return pd.DataFrame(rows).T.rename_axis(["model", "lead"])


def issued(site: Site, form: Variant) -> tuple[Quantiles, pd.DataFrame]:
    """The distributions of the site's test rows, and the table of fits behind them."""
    done = issue(site.members, form.combiner, form.window.periods(site.members, site.start))
    return done.quantiles.where(_tested(site)), done.fits


def verify(
    sites: Sequence[Site],
    forms: Mapping[str, Variant],
    stages: Mapping[str, Calibration],
    runner: Runner,
) -> Verified:
    """Issue each form through the test, and score it under each calibration.

    `stages` are named by what they add to the form's name. A site where a form fails is left out.
    """
    done, failed = {}, []
    for name, form in forms.items():
        tasks = {s.fold: Task(f"{name} at {s.name}", issued, s, form) for s in sites}
        done[name], lost = at_each_site(tasks, runner, name)
        failed += lost
    scores, pit = {}, []
    fits: dict[tuple[str, str], pd.DataFrame] = {}
    for site in sites:
        own = {name: found[site.fold] for name, found in done.items() if site.fold in found}
        fits |= {(name, site.name): table for name, (_, table) in own.items()}
        if len(own) == len(forms):
            quantiles = {name: table for name, (table, _) in own.items()}
            rows = _scored(site.members.where(_tested(site)), quantiles, stages)
            tenth = pit_bin(rows.pop("pit")).astype(int)
            scores[site.name] = rows.groupby(["model", "lead"], sort=False).mean()
            pit.append(rows.groupby(["model", "lead", tenth]).size())
    return Verified(
        pd.concat(scores, names=["site"]),
        pd.concat(pit).groupby(["model", "lead", "pit"]).sum().unstack(fill_value=0),
        pd.concat(fits, names=["model", "site"]),
        failed,
    )


def rehearse(
    sites: Sequence[Site], form: Variant, runner: Runner
) -> tuple[Calibration, pd.DataFrame]:
    """The calibration chosen on an earlier period, and how each of `RATES` did there.

    The widening is what a normal forecast with that period's coverage would need. Of the rates that
    then meet both our aims, or else of all, the one with the least `site_miss` is chosen.
    """
    plain = {BEFORE: Calibration(0)}
    inside = verify(sites, {BMA: form}, plain, runner).by_lead().loc[BMA + BEFORE, "coverage_90"]
    widening = dict(ndtri(0.95) / ndtri(0.5 + np.clip(inside, *_COVERAGES) / 200))
    stages = {f" {rate}": Calibration(rate, widening) for rate in RATES}
    by_lead, rows = verify(sites, {BMA: form}, plain | stages, runner).by_lead(BMA + BEFORE), {}
    for name, calibration in stages.items():
        own = by_lead.loc[BMA + name]
        rows[calibration.rate] = {
            "crps_ratio": own["crps_ratio"].mean(),
            "worst_lead_miss": (own["coverage_90"] - 90).abs().max(),
            "site_miss": own["site_miss"].mean(),
        }
    table = pd.DataFrame(rows).T.rename_axis("rate")
    meets = (table["worst_lead_miss"] <= MOST_MISS) & (table["crps_ratio"] <= MOST_LOSS)
    rate = float(table["site_miss"][meets | ~meets.any()].idxmin())
    return Calibration(rate, widening), table.assign(meets_aims=meets, chosen=table.index == rate)


def _tested(site: Site) -> Flags:
    return np.asarray(site.members.rows["origin"] >= site.start)


def _scored(
    members: Members, forms: Mapping[str, Quantiles], stages: Mapping[str, Calibration]
) -> pd.DataFrame:
    tables = {RAW: verified_ensemble(members.x, members.y)}
    for name, quantiles in forms.items():
        for ending, calibration in stages.items():
            tables[name + ending] = verified(calibration.of(quantiles, members), members.y)
    shared = np.all([table["crps"].notna() for table in tables.values()], axis=0)
    return pd.concat(
        (table.assign(model=name, lead=members.lead)[shared] for name, table in tables.items()),
        ignore_index=True,
    )
