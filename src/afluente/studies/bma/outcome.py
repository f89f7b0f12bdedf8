"""One run of the averaging over all sites: its scores and tests (Torres 2024, §2.4)."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from afluente.combine.moving import Members
from afluente.evaluation import metrics
from afluente.evaluation.backtesting import Fit
from afluente.evaluation.significance import benjamini_hochberg, diebold_mariano, holm
from afluente.studies.bma.averaging import BMA, LEADS, RAZORS, Averaged, razor_name

SMAP, DISTANCE = "SMAP/ONS", "multicriteria_distance"
MEASURES = ["mape", "nse", DISTANCE]


def site_scores(table: Members) -> pd.DataFrame:
    """By lead and model. MAPE and the distance leave out days without flow."""
    rows, reference = {}, table.x[:, table.names.index("persistence")]
    usable = np.isfinite(table.x).all(axis=1) & np.isfinite(table.y)
    for lead in np.intersect1d(LEADS, table.lead[usable]):
        kept = usable & (table.lead == lead)
        y, flowing = table.y[kept], table.y[kept] > 0
        for name, f in zip(table.names, table.x[kept].T, strict=True):
            error = metrics.mape(y[flowing], f[flowing]) if flowing.any() else np.nan
            fit = metrics.nse(y, f)
            rows[lead, name] = (
                error,
                fit,
                np.hypot(error / 100, 1 - fit),
                metrics.skill(y, f, reference[kept]),
            )
    return pd.DataFrame(rows, [*MEASURES, "skill"]).T.rename_axis(["lead", "model"])


class Outcome:
    """One run of `averaging` over all sites."""

    def __init__(self, averaged: Mapping[str, Averaged], failed: Sequence[Fit] = ()) -> None:
        self.averaged, self.failed = averaged, failed
        self.members = list(next(iter(averaged.values())).weights)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return pd.concat(
            {site: site_scores(a.table) for site, a in self.averaged.items()}, names=["site"]
        )

    def shown(self, site: str | None) -> str:
        """The site to show: `site`, or the first if none is named or it has no result."""
        return site if site and site in self.averaged else next(iter(self.averaged))

    def across_sites(self, how: str = "mean") -> pd.DataFrame:
        """Models by measure and lead."""
        return self.scores.groupby(["model", "lead"]).agg(how).unstack("lead")

    def leaderboard(self) -> pd.DataFrame:
        """Medians over the sites, beside the mean distance that the thesis ranks by."""
        median, mean = self.across_sites("median"), self.across_sites()
        parts = {
            "mean distance": mean[DISTANCE],
            "median distance": median[DISTANCE],
            "median skill": median["skill"],
        }
        board = pd.concat([part.add_prefix(f"{name} ") for name, part in parts.items()], axis=1)
        order = median[DISTANCE].mean(axis=1).sort_values().index
        return board.loc[order].rename_axis(columns=None)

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

    @cached_property
    def site_tests(self) -> pd.DataFrame:
        """Figure 11: +1 where BMA beats a member, -1 where it loses, at a 10% false discovery rate.

        That is the size of the thesis's two one-sided tests at 5%.
        """
        verdicts = {}
        for member in self.members:
            tests = [
                diebold_mariano(loss[member], loss[BMA], self.horizon)
                for loss in self.losses.values()
            ]
            statistic, p_values = np.array(tests).T
            clear = benjamini_hochberg(np.nan_to_num(p_values, nan=1)) < 0.1
            verdicts[member] = np.sign(statistic) * clear
        return pd.DataFrame(verdicts, pd.Index(self.losses, name="site"))

    def tests(self, rivals: Sequence[str]) -> pd.DataFrame:
        """BMA against each rival over all sites, whose losses are scaled by persistence's."""
        scaled = pd.concat(loss / loss["persistence"].mean() for loss in self.losses.values())
        pooled, rows = scaled.groupby("origin").mean(), {}
        for rival in rivals:
            won = sum(loss[BMA].mean() < loss[rival].mean() for loss in self.losses.values())
            test = diebold_mariano(pooled[BMA], pooled[rival], self.horizon)
            rows[rival] = 1 - pooled[BMA].mean() / pooled[rival].mean(), won, test.p_value
        table = pd.DataFrame.from_dict(rows, "index", columns=["skill", "sites_won", "p_value"])
        return table.assign(p_holm=holm(table["p_value"])).rename_axis("rival")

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
