"""The forecasts of one case, and the scores that every case gets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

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
    case: Case
    fits: Sequence[Fit]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows that are scored. Where a method gave no forecast, the naive one stands in."""
        table = forecast_table(f for f in self.fits if f.site in self.case.sites)
        table = table.dropna(subset="observed").replace([np.inf, -np.inf], np.nan)
        if self.case.events is not None:
            table = table[table["time"].isin(self.case.events.index)]
        row = pd.MultiIndex.from_frame(table[["site", "origin", "lead"]])
        naive = table.set_index(row).query("model == @self.case.naive")["forecast"].reindex(row)
        missing = table["forecast"].isna()
        return table.assign(
            forecast=table["forecast"].mask(missing, floats(naive)), missing=missing
        )

    def scores(self, by: Sequence[str] = ("site",)) -> pd.DataFrame:
        metrics = ["rmse", "mae", "skill"]
        return score(self.table, metrics, by=by, reference=self.case.naive)

    def skill(self, draws: int, seed: int = 0) -> pd.DataFrame:
        """By method: 1 - the geometric mean over sites of MSE / the naive forecast's MSE.

        The 95% interval resamples floods, or runs of origins, the same ones at every site. With
        one origin to a site it resamples the sites.
        """
        wide = side_by_side(self.table)
        squared = wide.drop(columns="observed").sub(wide["observed"], axis=0).pow(2).dropna()
        rows = squared.index.to_frame(index=False)
        sums = squared.groupby([rows["site"].to_numpy(), self._blocks(rows)]).sum()
        sites, blocks = (len(level) for level in sums.index.levels)
        every = pd.MultiIndex.from_product(sums.index.levels)
        losses = floats(sums.reindex(every, fill_value=0)).reshape(sites, blocks, -1)
        naive = squared.columns.get_loc(self.case.naive)

        def skill_of(site_counts: Floats, block_counts: Floats) -> Floats:
            totals = np.einsum("db,sbm->dsm", block_counts, losses) + 1e-300
            counts = site_counts * (totals[..., naive] > 1e-300)
            logs = np.log(totals) - np.log(totals[..., naive, None])
            return floats(
                1 - np.exp(np.einsum("ds,dsm->dm", counts, logs) / counts.sum(axis=1)[:, None])
            )

        units = blocks if blocks > 1 else sites
        drawn = floats(np.random.default_rng(seed).multinomial(units, [1 / units] * units, draws))
        by_site, by_block = np.ones((draws, sites)), np.ones((draws, blocks))
        resampled = skill_of(by_site, drawn) if blocks > 1 else skill_of(drawn, by_block)
        bounds = np.quantile(resampled, _tails(units), axis=0) if units > 1 else (np.nan, np.nan)
        columns = {
            "skill": skill_of(by_site[:1], by_block[:1])[0],
            "lower": bounds[0],
            "upper": bounds[1],
        }
        return pd.DataFrame(columns, squared.columns).assign(
            sites=sites,
            missing_pct=100 * self.table.groupby("model")["missing"].mean(),
        )

    def _blocks(self, rows: pd.DataFrame) -> np.ndarray:
        if self.case.events is not None:
            return np.asarray(self.case.events[rows["time"]])
        if rows.groupby("site")["origin"].nunique().max() == 1:
            return np.zeros(len(rows))
        place = rows["origin"].rank(method="dense").to_numpy(int) - 1
        return np.asarray(place // max(-(-(place.max() + 1) // _BLOCKS), self.case.horizon))

    def seconds(self) -> pd.Series:
        """By method, the median time to fit and forecast one fold. A first one may compile."""
        spent = pd.DataFrame([(fit.model, fit.seconds) for fit in self.fits])
        return spent.groupby(0)[1].median().rename_axis("model")

    def coverage(self) -> dict[int, float]:
        """The percentage of outcomes inside each of the blend's intervals."""
        rows = self.table[(self.table["model"] == BLEND) & ~self.table["missing"]]
        rows = from_quantiles(rows, LEVELS)
        return {
            level: 100
            * rows["observed"].between(rows[f"lower_{level}"], rows[f"upper_{level}"]).mean()
            for level in LEVELS
        }


def _tails(units: int) -> tuple[float, float]:
    """2.5% and 97.5%, moved out by Student's t: few units vary too little when resampled."""
    tail = float(stats.norm.cdf(stats.t.ppf(0.025, units - 1) * np.sqrt(units / (units - 1))))
    return tail, 1 - tail
