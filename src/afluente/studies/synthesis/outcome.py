"""The forecasts of one case, and the scores that every case gets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from afluente.data.arrays import Floats, floats
from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.intervals import from_quantiles
from afluente.evaluation.scoring import score, side_by_side
from afluente.studies.synthesis.cases import Case

BLEND = "blend"
LEVELS = (80, 95)
_BLOCKS = 24


@dataclass(frozen=True)
class Outcome:
    """Scored site by site, since one table of all would take gigabytes."""

    case: Case
    fits: Sequence[Fit]

    def table(self, site: str) -> pd.DataFrame:
        """The rows that are scored. Where a method gave no forecast, the naive one stands in."""
        table = forecast_table(fit for fit in self.fits if fit.site == site)
        table = table.dropna(subset="observed")
        if self.case.events is not None:
            table = table[table["time"].isin(self.case.events.index)]
        row = pd.MultiIndex.from_frame(table[["origin", "lead"]])
        forecast = table["forecast"].set_axis(row)
        naive = forecast[(table["model"] == self.case.naive).to_numpy()].reindex(row)
        missing = ~np.isfinite(floats(forecast))
        return table.assign(forecast=np.where(missing, naive, forecast), missing=missing)

    def scores(
        self, metrics: Sequence[str] = ("rmse", "mae", "skill"), by_lead: bool = False
    ) -> pd.DataFrame:
        by = ["site", "lead"] if by_lead else ["site"]
        return pd.concat(
            score(table, metrics, by=by, reference=self.case.naive)
            for site in self.case.sites
            if len(table := self.table(site))
        )

    def skill(self, draws: int, seed: int = 0) -> pd.DataFrame:
        """By method: 1 - the geometric mean over sites of MSE / the naive forecast's MSE.

        The 95% interval resamples floods, or runs of origins, the same ones at every site. With
        one origin to a site it resamples the sites.
        """
        sums, counts = {}, []
        for site in self.case.sites:
            if len(table := self.table(site)):
                wide = side_by_side(table)
                squared = wide.drop(columns="observed").sub(wide["observed"], axis=0) ** 2
                sums[site] = squared.groupby(self._blocks(wide.index)).sum()
                counts.append(table.groupby("model")["missing"].agg(["sum", "size"]))
        found, missing = pd.concat(sums).dropna(axis=1), sum(counts[1:], counts[0])
        every = pd.MultiIndex.from_product([list(sums), sorted(found.index.unique(1))])
        losses = floats(found.reindex(every, fill_value=0)).reshape(len(sums), -1, found.shape[1])
        columns = _skill(losses, found.columns.get_loc(self.case.naive), draws, seed)
        return pd.DataFrame(columns, found.columns).assign(
            sites=len(sums), missing_pct=100 * missing["sum"] / missing["size"]
        )

    def _blocks(self, rows: pd.MultiIndex) -> np.ndarray:
        if self.case.events is not None:
            return np.asarray(self.case.events[rows.get_level_values("time")])
        origins = np.concatenate([fold.origins for fold in self.case.plan])
        if len(origins) == len(self.case.sites):
            return np.zeros(len(rows))
        origins = np.unique(origins)
        length = max(-(-len(origins) // _BLOCKS), self.case.horizon)
        return np.asarray(origins.searchsorted(rows.get_level_values("origin")) // length)

    def seconds(self) -> pd.Series:
        """By method, the median time to fit and forecast one fold. A first one may compile."""
        spent = pd.DataFrame([(fit.model, fit.seconds) for fit in self.fits])
        return spent.groupby(0)[1].median().rename_axis("model")

    def coverage(self) -> dict[int, float]:
        """The percentage of outcomes inside each of the blend's intervals."""
        inside = []
        for site in self.case.sites:
            if len(rows := self.table(site).query("model == @BLEND and not missing")):
                rows = from_quantiles(rows, LEVELS)
                bounds = {n: (rows[f"lower_{n}"], rows[f"upper_{n}"]) for n in LEVELS}
                inside.append(
                    pd.DataFrame({n: rows["observed"].between(*bounds[n]) for n in LEVELS})
                )
        return dict(100 * pd.concat(inside).mean())


def _skill(losses: Floats, naive: int, draws: int, seed: int) -> dict[str, Floats | float]:
    """Skill and its bounds from sums of squared errors by (site, block, method)."""

    def skill_of(site_counts: Floats, block_counts: Floats) -> Floats:
        totals = np.einsum("db,sbm->dsm", block_counts, losses) + 1e-300
        counts = site_counts * (totals[..., naive] > 1e-300)
        logs = np.log(totals) - np.log(totals[..., naive, None])
        mean = np.einsum("ds,dsm->dm", counts, logs) / counts.sum(axis=1)[:, None]
        return floats(1 - np.exp(mean))

    sites, blocks, _ = losses.shape
    by_site, by_block = np.ones((draws, sites)), np.ones((draws, blocks))
    skill, units = skill_of(by_site[:1], by_block[:1])[0], blocks if blocks > 1 else sites
    if units == 1:
        return {"skill": skill, "lower": np.nan, "upper": np.nan}
    drawn = floats(np.random.default_rng(seed).multinomial(units, [1 / units] * units, draws))
    resampled = skill_of(by_site, drawn) if blocks > 1 else skill_of(drawn, by_block)
    # Few units vary too little when resampled, so the tails move out as Student's t would.
    tail = stats.norm.cdf(stats.t.ppf(0.025, units - 1) * np.sqrt(units / (units - 1)))
    lower, upper = np.quantile(resampled, [tail, 1 - tail], axis=0)
    return {"skill": skill, "lower": lower, "upper": upper}
