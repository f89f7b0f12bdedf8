"""One protocol's forecasts: their scores, tests and costs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from afluente.evaluation.columns import score_columns
from afluente.evaluation.scoring import score
from afluente.evaluation.significance import compare
from afluente.report.claims import ProtocolName
from afluente.report.leaderboards import Summary, leaderboard
from afluente.studies.decomposition.protocols import CELLS, NETWORKS, Station, forecasts
from afluente.studies.decomposition.samples import RAIN, Samples
from afluente.studies.scored import ScoredRuns

SCORED = ["mae", "mse", "rmse", "nse"]
NAIVE = "climatology"
SEASONS = ["summer", "autumn", "winter", "spring"]


def statistics(series: pd.DataFrame) -> pd.DataFrame:
    """Mean, sd, extremes and quartiles of each column."""
    names = {"std": "sd", "25%": "q25", "50%": "median", "75%": "q75"}
    return series.describe().T.drop(columns="count").rename(columns=names)


def metrics(paths: pd.DataFrame) -> pd.DataFrame:
    """Each column against the column `observed`."""
    return score_columns(paths.drop(columns="observed"), paths["observed"], SCORED)


def by_split(own: Samples, paths: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {"calibration": paths.iloc[own.calibration], "test": paths.iloc[own.test]}


def southern_season(times: pd.DatetimeIndex) -> pd.Index:
    starts = np.searchsorted([321, 621, 923, 1221], times.month * 100 + times.day, side="right")
    return pd.Index(np.array(SEASONS)[starts % 4], name="season")


class Outcome(ScoredRuns):
    """One protocol's stations. `scores` average the seeds; the thesis's tables use the first."""

    def __init__(
        self, protocol: ProtocolName, stations: Sequence[Station], others: pd.DataFrame
    ) -> None:
        super().__init__(protocol, forecasts(stations, others), NAIVE)
        self.stations, self.sites = stations, [station.site for station in stations]

    @cached_property
    def by_seed(self) -> pd.DataFrame:
        return self.seed_scores([*SCORED, "bias", "skill"], ["site"])

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self.by_seed.groupby(["site", "model"], sort=False).mean()

    def wide(self, metric: str) -> pd.DataFrame:
        """Models by sites."""
        models = [*NETWORKS, *(m for m in self.table["model"].unique() if m not in NETWORKS)]
        return self.scores[metric].unstack("site").reindex(index=models, columns=self.sites)

    def leaderboard(self) -> pd.DataFrame:
        """NSE, its range over the seeds, and skill over climatology, at each site."""
        columns = {}
        for site in self.sites:
            columns[f"nse {site}"] = Summary("nse", "mean", site=site)
            columns[f"seed_range {site}"] = Summary("nse", np.ptp, site=site)
            columns[f"skill {site}"] = Summary("skill", "mean", site=site)
        return leaderboard(self.by_seed, columns, Summary("skill", "mean"), ascending=False)

    def tests(self, models: Sequence[str], rival: str = NAIVE) -> pd.DataFrame:
        """Diebold-Mariano tests at each site, Holm-adjusted there, averaged over the seeds."""
        pairs = [(model, rival) for model in models]
        by_site = {
            site: compare(rows, pairs) for site, rows in self.table.groupby("site", sort=False)
        }
        return pd.concat(by_site, names=["site"]).droplevel(1).set_index("model", append=True)

    def paths(self, station: Station, series: str = RAIN) -> pd.DataFrame:
        """The first seed's forecasts of the rain or of a component, beside their target, in mm."""
        if series == RAIN:
            return station.rain()[NETWORKS].assign(observed=station.fold.record.observed)
        own = {cell: station.forecasts[f"{cell} {series}"][0] for cell in CELLS}
        frame = pd.DataFrame(
            own | {"observed": station.samples.y[series]}, station.fold.record.times
        )
        return frame.apply(lambda column: station.samples.in_mm(series, column))

    def per_split(self, summary: str, series: Sequence[str] = (RAIN,)) -> pd.DataFrame:
        """`metrics` or `statistics`, by site, series, split and model."""
        summarise = {"metrics": metrics, "statistics": statistics}[summary]
        blocks = {
            (station.site, name, split): summarise(rows)
            for station in self.stations
            for name in series
            for split, rows in by_split(station.samples, self.paths(station, name)).items()
        }
        return pd.concat(blocks, names=["site", "series", "split", "model"])

    @cached_property
    def by_season(self) -> pd.DataFrame:
        """Tables E1 and E2. A block belongs to the season of its last day."""
        first = self.table[self.table["repeat"] == 0]
        season = southern_season(pd.DatetimeIndex(first["time"]) + pd.Timedelta(days=9))
        blocks = {name: score(first[season == name], SCORED) for name in SEASONS if name in season}
        return pd.concat(blocks, names=["season"]).swaplevel("season", "site")

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Tables B1 and B2. The seconds of a model include those of all that it draws on."""
        rows = {}
        for station in self.stations:
            for name in dict.fromkeys([*station.learnt, *NETWORKS]):
                used = _upstream(station, name)
                learnt = [station.learnt[one] for one in used if one in station.learnt]
                stl = station.samples.parts.seconds * any(" " in one for one in used)
                search = sum(one.search_seconds for one in learnt)
                fit = stl + sum(one.fit_seconds for one in learnt)
                own = station.learnt.get(name)
                rows[station.site, name] = {
                    **(own.settings | {"diverged": own.diverged} if own else {}),
                    "inputs": ", ".join(station.inputs.get(name, ())),
                    "search_s": search,
                    "fit_s": fit,
                    "total_s": search + fit,
                }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["site", "model"])


def _upstream(station: Station, name: str) -> list[str]:
    inputs = (one for source in station.inputs.get(name, ()) for one in _upstream(station, source))
    return sorted({name, *inputs})
