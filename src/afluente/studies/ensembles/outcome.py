"""A protocol's forecasts, scored and ranked as in Cunha Júnior (2022), §3.7."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from afluente.evaluation.backtesting import Fit
from afluente.evaluation.differences import mean_ratio
from afluente.evaluation.metrics import naive_mae
from afluente.evaluation.significance import compare
from afluente.report.claims import ProtocolName
from afluente.report.findings import in_words
from afluente.report.leaderboards import Summary, leaderboard
from afluente.studies.ensembles.protocols import COMBINERS, SINGLES
from afluente.studies.ensembles.wells import YEAR
from afluente.studies.scored import ScoredFits

MODELS = SINGLES + COMBINERS
RANKED = ["rmse", "mae", "mape", "theil_u", "r2", "pocid"]
NAIVE, CHOSEN = "seasonal naive", "best member"
_OF_A_PATH = ["theil_u", "r2", "pocid"]


def metric_ranks(metrics: pd.DataFrame) -> pd.DataFrame:
    """Dense ranks within each site, 1 the best, of metrics rounded as the thesis rounds them."""
    rounded = metrics[RANKED].round(4).round({"pocid": 2})
    rounded[["r2", "pocid"]] *= -1
    return rounded.groupby("site").rank(method="dense")


def median_ranks(metrics: pd.DataFrame) -> pd.DataFrame:
    """Table 5: sites by models. The lowest median of the six ranks wins a site."""
    medians = metric_ranks(metrics).median(axis=1)
    return medians.unstack("model")[metrics.index.unique("model")]


def firsts(ranks: pd.DataFrame) -> pd.DataFrame:
    """Sites by models: 1 for the winner of a site. A tie is shared."""
    first = ranks.eq(ranks.min(axis=1), axis=0)
    return first.div(first.sum(axis=1), axis=0)


class Outcome(ScoredFits):
    """The fits of one protocol. Scores are means over its repeats."""

    def __init__(self, protocol: ProtocolName, *repeats: Sequence[Fit]) -> None:
        super().__init__(protocol, repeats, NAIVE)

    @property
    def tables(self) -> list[pd.DataFrame]:
        return [table.drop(columns="repeat") for _, table in self.table.groupby("repeat")]

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Scores of the twelve-month paths that start where the models were refitted."""
        cuts = {(fit.site, fit.fold.cut) for fit in self.fits}
        yearly = pd.MultiIndex.from_frame(self.table[["site", "origin"]]).isin(cuts)
        return self.mean_scores(["rmse", *_OF_A_PATH], ["site", "origin"], yearly)

    @property
    def last_year(self) -> pd.DataFrame:
        """RMSE of the one path that the thesis forecasts, as sites by models."""
        rmse = self.by_year["rmse"].unstack("model").sort_index()
        return rmse.groupby("site").tail(1).droplevel("origin")

    @cached_property
    def by_site(self) -> pd.DataFrame:
        scores = self.mean_scores(["rmse", "mae", "mape", "nse", "skill"], ["site"])
        first = {fit.site: fit.fold for fit in sorted(self.fits, key=lambda f: f.fold.cut)[::-1]}
        scale = {s: naive_mae(f.record.until(f.cut).values, YEAR) for s, f in first.items()}
        scores["mase"] = scores["mae"] / scores.index.get_level_values("site").map(scale)
        return scores.join(self.by_year[_OF_A_PATH].groupby(["site", "model"]).mean())

    @cached_property
    def by_lead(self) -> pd.DataFrame:
        return self.mean_scores(["rmse", "skill"], ["site", "lead"])

    @cached_property
    def twelve(self) -> pd.DataFrame:
        """`by_site` for the thesis's own models."""
        return self.by_site[self.by_site.index.isin(MODELS, level="model")]

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return median_ranks(self.twelve).reindex(columns=MODELS)

    @property
    def wins(self) -> pd.Series:
        """Sites won by each model; a tie is shared."""
        return firsts(self.ranks).sum()

    @property
    def rmse(self) -> pd.DataFrame:
        """Sites by models."""
        return self.by_site["rmse"].unstack("model")

    def leaderboard(self) -> pd.DataFrame:
        """All models, by the geometric mean over sites of their RMSE over seasonal naive's."""
        columns = {
            "mean_rmse": Summary("rmse", "mean"),
            "median_skill": Summary("skill"),
            "wells_above_naive": Summary("skill", lambda skill: skill.gt(0).sum()),
        }
        board = leaderboard(self.by_site, columns, order=columns["mean_rmse"])
        relative = np.exp(np.log(self.rmse.div(self.rmse[NAIVE], axis=0)).mean())
        board = board.assign(mean_rank=self.ranks.mean(), wins=self.wins, relative_rmse=relative)
        return board.sort_values("relative_rmse", kind="stable")

    def tests(self, models: Sequence[str], rivals: Sequence[str]) -> pd.DataFrame:
        """Each model against each rival: a Diebold-Mariano test over time, pooling wells and
        repeats, and the geometric mean of their ratio of RMSE, with its interval over wells."""
        pairs = [(model, rival) for rival in rivals for model in models if model != rival]
        tests = compare(self.table, pairs, scale_by=NAIVE)
        wins = [int((self.rmse[model] < self.rmse[rival]).sum()) for model, rival in pairs]
        ratios = [mean_ratio(self.rmse[model], self.rmse[rival]) for model, rival in pairs]
        tests = tests.assign(wells_won=wins).set_index(["rival", "model"])
        tests[["relative_rmse", "low", "high"]] = ratios
        return tests

    def answer(self, tests: pd.DataFrame) -> str:
        """Whether a combiner beats both seasonal naive and the best member, in words."""
        of_combiners = tests.drop(index=CHOSEN, level="model", errors="ignore")
        lines = [in_words(f"Against {rival}", of_combiners.loc[rival]) for rival in (NAIVE, CHOSEN)]
        both = (of_combiners["result"] == "better").groupby("model").all()
        lines.append(
            f"- Significantly better than both: **{', '.join(both.index[both]) or 'none'}**."
        )
        complete = self.rmse[MODELS].dropna()
        if len(complete) > 1:
            p_value = stats.friedmanchisquare(*complete.to_numpy().T).pvalue
            lines.append(
                f"- Friedman's test that the twelve models rank alike over {len(complete)} wells "
                f"gives p = {p_value:.2g}; it takes the wells as independent, which flatters it."
            )
        return "\n".join(lines)


def over_seeds(runs: Iterable[Outcome]) -> pd.DataFrame:
    """Each cell's median over the runs' leaderboards, which one runaway forecast cannot move."""
    boards = pd.concat(run.leaderboard() for run in runs)
    return boards.groupby("model").median().sort_values("relative_rmse", kind="stable")


def leak_effect(published: Outcome, leak_free: Outcome) -> pd.DataFrame:
    """RMSE without the leaks over RMSE with them, on the same forecast of the last year."""
    ratios = [mean_ratio(leak_free.last_year[m], published.last_year[m]) for m in MODELS]
    return pd.DataFrame(ratios, pd.Index(MODELS, name="model"), ["relative_rmse", "low", "high"])
