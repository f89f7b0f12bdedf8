"""One run of the averaging over all sites: its scores and tests (Torres 2024, §2.4)."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from afluente.combine.moving import Members
from afluente.evaluation.backtesting import Fit
from afluente.evaluation.columns import score_columns
from afluente.evaluation.differences import mean_ratio
from afluente.evaluation.loss_tests import LossTests
from afluente.report.claims import ProtocolName
from afluente.report.leaderboards import Summary, leaderboard
from afluente.studies.bma.averaging import BMA, LEADS, RAZORS, Averaged, razor_name
from afluente.studies.scored import VARIANCE

SMAP, NAIVE, DISTANCE = "SMAP/ONS", "persistence", "multicriteria_distance"


def site_scores(table: Members) -> pd.DataFrame:
    """By lead and model. MAPE and the distance leave out days without flow."""
    parts, usable = {}, np.isfinite(table.x).all(axis=1) & np.isfinite(table.y)
    for lead in np.intersect1d(LEADS, table.lead[usable]):
        kept = usable & (table.lead == lead)
        forecasts = pd.DataFrame(table.x[kept], columns=table.names)
        metrics = ["mape", "nse", "skill"]
        parts[lead] = score_columns(forecasts, table.y[kept], metrics, forecasts[NAIVE])
    if not parts:
        return pd.DataFrame(index=pd.MultiIndex.from_arrays([[], []], names=["lead", "model"]))
    scores = pd.concat(parts, names=["lead"])
    scores.insert(2, DISTANCE, np.hypot(scores["mape"] / 100, 1 - scores["nse"]))
    return scores


class Outcome:
    """One run of `averaging` over all sites."""

    def __init__(
        self,
        averaged: Mapping[str, Averaged],
        failed: Sequence[Fit] = (),
        protocol: ProtocolName = "leak_free",
    ) -> None:
        self.averaged, self.failed, self.protocol = averaged, failed, protocol
        self.members = list(next(iter(averaged.values())).weights)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.concat(
            {site: site_scores(a.table) for site, a in self.averaged.items()}, names=["site"]
        )

    def with_razor(
        self, razor: float | Mapping[str, float | None] | None, protocol: ProtocolName
    ) -> "Outcome":
        """With one razor for all sites, or each site's own. See `Averaged.with_razor`."""
        own = razor if isinstance(razor, Mapping) else dict.fromkeys(self.averaged, razor)
        averaged = {site: one.with_razor(own[site]) for site, one in self.averaged.items()}
        return Outcome(averaged, self.failed, protocol)

    def shown(self, site: str | None) -> str:
        """The site to show: `site`, or the first if none is named or it has no result."""
        return site if site and site in self.averaged else next(iter(self.averaged))

    def across_sites(self, how: str = "mean") -> pd.DataFrame:
        """Models by measure and lead."""
        return self.scores.groupby(["model", "lead"]).agg(how).unstack("lead")

    def leaderboard(self) -> pd.DataFrame:
        """Medians over the sites, beside the mean distance that the thesis ranks by."""
        shown = {"mean distance": DISTANCE, "median distance": DISTANCE, "median skill": "skill"}
        columns = {
            f"{name} {lead}": Summary(metric, name.split()[0], lead)
            for name, metric in shown.items()
            for lead in self.scores.index.unique("lead")
        }
        return leaderboard(self.scores, columns, order=Summary(DISTANCE))

    @cached_property
    def weights(self) -> pd.DataFrame:
        return pd.concat(
            {site: a.weights for site, a in self.averaged.items()}, names=["site", "day"]
        )

    @property
    def weeks(self) -> np.ndarray:
        """The week of the test, from 1, of each row of `weights`."""
        return np.asarray(self.weights.groupby("site").cumcount() + 1)

    @cached_property
    def losses(self) -> dict[str, pd.DataFrame]:
        """At each site, every model's squared error on each issue day, averaged over the leads."""
        found = {}
        for site, averaged in self.averaged.items():
            table = averaged.table
            squared = pd.DataFrame(
                (table.x - table.y[:, None]) ** 2, table.rows["origin"], table.names
            )
            found[site] = squared.dropna().groupby("origin").mean()
        return found

    @cached_property
    def horizon(self) -> int:
        return int(next(iter(self.averaged.values())).table.lead.max())

    def _verdicts(
        self, losses: Mapping[str, pd.DataFrame], protocol: ProtocolName, kind: str
    ) -> pd.DataFrame:
        """At 10%, which is the size of the thesis's two one-sided tests at 5%."""
        pairs = [(BMA, member) for member in self.members]
        tests = LossTests(VARIANCE[protocol], self.horizon).at_each_site(losses.items(), pairs, 0.1)
        verdicts = tests.pivot(index="site", columns="rival", values=kind)
        return verdicts.loc[list(losses), self.members].rename_axis(columns=None)

    @cached_property
    def wins(self) -> pd.DataFrame:
        """The thesis's own test, by its `reading` and `site`: +1 where BMA beats a member, and -1
        where it loses. The thesis allows either loss, and does not say how it joins the leads."""
        errors, readings = {}, {}
        for site, averaged in self.averaged.items():
            table = averaged.table.only([*self.members, BMA])
            own = np.abs(table.x - table.y[:, None])
            errors[site] = pd.DataFrame(own, table.rows["origin"], table.names).dropna()
        for loss, power in {"squared": 2, "absolute": 1}.items():
            rows = {site: own**power for site, own in errors.items()}
            issues = {site: own.groupby("origin").mean() for site, own in rows.items()}
            for name, losses in {f"{loss} by issue": issues, f"{loss} by forecast": rows}.items():
                readings[name] = self._verdicts(losses, "published", "plain")
        return pd.concat(readings, names=["reading"])

    @cached_property
    def site_tests(self) -> pd.DataFrame:
        """As `wins` on `losses`, with the rate of false discoveries controlled over the sites."""
        return self._verdicts(self.losses, self.protocol, "controlled")

    def tests(self, rivals: Sequence[str]) -> pd.DataFrame:
        """BMA against each rival over all sites, whose losses are scaled by persistence's.

        `ratio` is the geometric mean over the sites of BMA's loss over the rival's.
        """
        scaled = pd.concat(loss / loss[NAIVE].mean() for loss in self.losses.values())
        pairs = [(BMA, rival) for rival in dict.fromkeys(rivals)]
        tests = LossTests(VARIANCE[self.protocol], self.horizon).pooled(
            scaled.groupby("origin").mean(), pairs
        )
        means = pd.DataFrame([loss.mean() for loss in self.losses.values()])
        tests = tests.set_index("rival").assign(sites_won=means.gt(means[BMA], axis=0).sum())
        ratios = [mean_ratio(means[BMA], means[rival]) for rival in tests.index]
        by_site = pd.DataFrame(ratios, tests.index, ["ratio", "low", "high"])
        return tests[["skill", "sites_won", "p_value", "p_holm"]].join(by_site)

    def best_member(self) -> str:
        """With hindsight, by the pooled loss."""
        return str(self.tests(self.members)["skill"].idxmin())

    @cached_property
    def probability(self) -> pd.DataFrame:
        return pd.concat(a.probability for a in self.averaged.values())

    def calibration(self) -> pd.DataFrame:
        """Coverage by lead, and the median over sites of BMA's CRPS over the raw ensemble's."""
        sums = self.probability.groupby(["lead", "site"])[["crps", "crps_raw"]].sum()
        ratio = (sums["crps"] / sums["crps_raw"]).groupby("lead").median()
        return coverage(self.probability, ["lead"]).assign(
            crps_over_raw=ratio, unconverged_fits=sum(a.unconverged for a in self.averaged.values())
        )

    def razors(self) -> pd.DataFrame:
        """How the razor's strength matters, and at how many sites each was used."""
        used = pd.Series([razor_name(a.razor) for a in self.averaged.values()]).value_counts()
        board = (
            self.leaderboard().loc[[razor_name(razor) for razor in RAZORS]].filter(like="distance")
        )
        return board.assign(sites_using=used.reindex(board.index, fill_value=0))


def coverage(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The share of outcomes inside the central 50%, 80% and 90% intervals."""
    rows = rows.dropna(subset="pit")
    inside = {f"within_{p}": (rows["pit"] - 0.5).abs() <= p / 200 for p in (50, 80, 90)}
    return rows.assign(**inside).groupby(list(by), sort=False)[list(inside)].mean()
