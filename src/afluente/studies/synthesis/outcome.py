"""The forecasts of one case, and the scores that every case gets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from afluente.data.arrays import floats
from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.differences import geometric_skill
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
        columns = geometric_skill(losses, found.columns.get_loc(self.case.naive), draws, seed)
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
