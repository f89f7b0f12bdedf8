"""One protocol's forecasts at every site: their scores, selected terms and tests."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from itertools import compress

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, Ints, floats
from afluente.evaluation.backtesting import Fit, Fold
from afluente.evaluation.loss_tests import LossTests
from afluente.evaluation.terciles import ranked_probability_score
from afluente.execution.tasks import Runner, Task
from afluente.report.claims import ProtocolName
from afluente.studies.audits import audit_protocols
from afluente.studies.failures import at_each_site
from afluente.studies.scored import VARIANCE
from afluente.studies.seasonal.domain import Domain
from afluente.studies.seasonal.methods import CLIMATOLOGY
from afluente.studies.seasonal.predictors import DYNAMICAL, LEADS, SEASONS, season_of
from afluente.studies.seasonal.protocols import Protocol, Run, issued

MODELS = ["MLR", "SVM"]
LINEAR, FORCED = "linear SVM", "SVM, forced"
_SUMS = ["n", "error", "absolute", "square", "cross", "signal", "anomaly", "rps", "rps_normal"]


def run(name: ProtocolName, protocol: Protocol, domain: Domain, runner: Runner) -> "Outcome":
    """Run `protocol` at every site, each as a saved task. The outcome lacks those that fail."""
    origin = pd.DatetimeIndex([domain.periods.cut])
    tasks = {
        Fold(site, origin, LEADS): Task(site.site, protocol, site, domain.periods)
        for site in domain.records
    }
    done, failed = at_each_site(tasks, runner, f"{name}, {domain.label}")
    return Outcome(name, domain.only([fold.record for fold in done]), list(done.values()), failed)


def audit_table(protocols: Mapping[str, Protocol], domain: Domain, runner: Runner) -> pd.DataFrame:
    """The leak audit of each protocol at the first site, for the first test issue."""
    both = {name: partial(issued, own, domain.periods) for name, own in protocols.items()}
    return audit_protocols(both, domain.records[0], domain.periods.cut, runner, draws=1)


class Outcome:
    """Scores are built from sums kept by site, since a long table of a fine grid is too large."""

    def __init__(
        self,
        protocol: ProtocolName,
        domain: Domain,
        runs: Sequence[Run],
        failed: Sequence[Fit] = (),
    ) -> None:
        self.protocol, self.domain, self.runs, self.failed = protocol, domain, runs, failed
        self.models = list(runs[0].forecasts)
        self.benchmark = DYNAMICAL if domain.dynamical else CLIMATOLOGY
        self.origins = runs[0].origins
        now = floats(12 * self.origins.year + self.origins.month - 1).astype(np.intp)
        self.months: Ints = now[:, None] + np.arange(1, LEADS + 1)

    @cached_property
    def left_out(self) -> "Outcome":
        """The training years, each forecast from the others."""
        runs = [site.left_out for site in self.runs if site.left_out]
        if not runs:
            raise ValueError("The protocol was run without methods to refit.")
        return Outcome(self.protocol, self.domain, runs)

    def errors(self, site: Run) -> Floats:
        """Forecast less observed, by model, origin and lead."""
        return np.stack([site.forecasts[model] for model in self.models]) - site.observed

    def _site_sums(self, site: Run) -> Floats:
        error = self.errors(site)
        anomaly = np.broadcast_to(site.observed - site.forecasts[CLIMATOLOGY], error.shape)
        signal, rps = anomaly + error, np.zeros((2, *error.shape))
        for i, model in enumerate(self.models):
            if model in site.terciles:
                both = [site.terciles[model], site.terciles[CLIMATOLOGY]]
                rps[:, i] = ranked_probability_score(site.terciles["observed"], both)
        moments = [error, np.abs(error), error**2, signal * anomaly, signal**2, anomaly**2]
        parts = np.nan_to_num([np.isfinite(error), *moments, *rps])
        seasons = season_of(self.months)
        sums = [(parts * (seasons == s)).sum(axis=2) for s in range(len(SEASONS))]
        return np.stack(sums).transpose(2, 0, 3, 1).reshape(-1, len(_SUMS))

    @cached_property
    def _sums(self) -> pd.DataFrame:
        levels = [self.domain.places.index, self.models, SEASONS, range(1, LEADS + 1)]
        index = pd.MultiIndex.from_product(levels, names=["site", "model", "season", "lead"])
        sums = pd.DataFrame(np.vstack([self._site_sums(s) for s in self.runs]), index, _SUMS)
        regions = self.domain.places["region"].to_numpy().repeat(len(sums) // len(self.runs))
        return sums.assign(region=regions).set_index("region", append=True).query("n > 0")

    def scores(self, *by: str, season: str | None = None) -> pd.DataFrame:
        """Scores by model and any of "site", "region", "season" and "lead", pooling the rest.

        `skill` (of squared errors) and `rpss` (of tercile probabilities) are against climatology.
        `acc` is the uncentred correlation of forecast and observed anomalies.
        """
        sums = self._sums if season is None else self._sums.xs(season, level="season")
        s = sums.groupby([*by, "model"], sort=False).sum()
        varied = s["signal"] > 1e-12 * s["anomaly"]
        scores = {
            "mae": s["absolute"] / s["n"],
            "bias": s["error"] / s["n"],
            "skill": 1 - s["square"] / s["anomaly"],
            "acc": (s["cross"] / np.sqrt(s["signal"] * s["anomaly"])).where(varied),
            "rpss": 1 - s["rps"] / s["rps_normal"],
        }
        return pd.DataFrame(scores).replace([np.inf, -np.inf], np.nan)

    def wide(self, metric: str, *by: str, season: str | None = None) -> pd.DataFrame:
        """One metric, with a column per model."""
        values = self.scores(*by, season=season)[metric]
        return values.unstack("model").reindex(values.index.droplevel("model").unique())[
            self.models
        ]

    def table(self) -> pd.DataFrame:
        """The long table that `backtest` gives, for `score` and `compare`."""
        times = (self.months - 12 * 1970).astype("datetime64[M]").astype("datetime64[ns]")
        rows = {
            "origin": self.origins.repeat(LEADS),
            "lead": np.tile(np.arange(1, LEADS + 1), len(self.origins)),
            "time": times.ravel(),
        }
        parts = [
            pd.DataFrame({"site": name, "model": model, **rows}).assign(
                forecast=values.ravel(), observed=site.observed.ravel()
            )
            for name, site in zip(self.domain.places.index, self.runs, strict=True)
            for model, values in site.forecasts.items()
        ]
        return pd.concat(parts).dropna(subset="forecast").reset_index(drop=True)

    def in_region(self, region: str) -> list[Run]:
        return list(compress(self.runs, self.domain.places["region"] == region))

    def regional_series(self, region: str) -> pd.DataFrame:
        """Means over a region at lead 1, by month: `observed`, and every model."""
        sites = self.in_region(region)
        series = {"observed": [site.observed[:, 0] for site in sites]}
        series |= {m: [site.forecasts[m][:, 0] for site in sites] for m in self.models}
        means = pd.DataFrame({name: pd.DataFrame(rows).mean() for name, rows in series.items()})
        return means.set_axis(self.origins + pd.DateOffset(months=1))

    @cached_property
    def shares(self) -> pd.Series:
        """Each variable's percentage of the selected terms, by season, model and region."""
        counts = {
            (season, model, region): sum(
                site.terms[model][i] for site in self.in_region(region) if model in site.terms
            )
            for i, season in enumerate(SEASONS)
            for model in self.runs[0].terms
            for region in self.domain.regions
        }
        table = pd.DataFrame(counts, pd.Index(self.runs[0].variables, name="predictor")).T
        table = table.rename_axis(["season", "model", "region"])
        return (100 * table.div(table.sum(axis=1), axis=0)).stack().rename("share_percent")

    @cached_property
    def site_tests(self) -> pd.DataFrame:
        """The three Diebold-Mariano tests at each site, on absolute errors averaged by issue.

        `plain` and `controlled` are 1 where the first model wins, -1 where it loses and 0 for a
        tie: at 5% for each site, and at a false-discovery rate of 5% over the sites.
        """
        pairs = [("MLR", self.benchmark), ("SVM", self.benchmark), ("SVM", "MLR")]
        sites = zip(self.domain.places.index, map(self._losses, self.runs), strict=True)
        tests = self._tests.at_each_site(sites, pairs)
        return tests.assign(region=tests["site"].map(self.domain.places["region"]))

    def pooled_test(self, model: str, rival: str) -> tuple[float, float]:
        """The share of `rival`'s MAE that `model` saves over all sites, and its p-value."""
        test = self._tests.pooled(self._pooled_losses, [(model, rival)]).iloc[0]
        return test["skill"], test["p_value"]

    def _absolute_errors(self, site: Run) -> pd.DataFrame:
        """A column for each model, and a row for each lead of each issue."""
        errors = np.abs(self.errors(site)).reshape(len(self.models), -1).T
        return pd.DataFrame(errors, self.origins.repeat(LEADS), self.models).dropna(how="all")

    def _losses(self, site: Run) -> pd.DataFrame:
        return self._absolute_errors(site).groupby(level=0).mean()

    @cached_property
    def _pooled_losses(self) -> pd.DataFrame:
        by_issue = [self._absolute_errors(site).groupby(level=0) for site in self.runs]
        sums = pd.concat(own.sum() for own in by_issue).groupby(level=0).sum()
        return sums / pd.concat(own.count() for own in by_issue).groupby(level=0).sum()

    @cached_property
    def _tests(self) -> LossTests:
        leads = np.any([np.isfinite(self.errors(site)).any(axis=(0, 1)) for site in self.runs], 0)
        return LossTests(VARIANCE[self.protocol], overlap=int(leads.sum()))
