"""A protocol's forecasts, scored and ranked as in Cunha Júnior (2022), §3.7."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd
from scipy import stats

from afluente.evaluation.backtesting import Fit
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
        first = self.ranks.eq(self.ranks.min(axis=1), axis=0)
        return first.div(first.sum(axis=1), axis=0).sum()

    @property
    def rmse(self) -> pd.DataFrame:
        """Sites by models."""
        return self.by_site["rmse"].unstack("model")

    def leaderboard(self) -> pd.DataFrame:
        """All models, the lowest mean RMSE first."""
        columns = {
            "mean_rmse": Summary("rmse", "mean"),
            "median_skill": Summary("skill"),
            "wells_above_naive": Summary("skill", lambda skill: skill.gt(0).sum()),
        }
        board = leaderboard(self.by_site, columns, order=columns["mean_rmse"])
        return board.assign(mean_rank=self.ranks.mean(), wins=self.wins)

    def tests(self, models: Sequence[str], rivals: Sequence[str]) -> pd.DataFrame:
        """Diebold-Mariano tests of each model against each rival, pooling wells and repeats."""
        pairs = [(model, rival) for rival in rivals for model in models if model != rival]
        tests = compare(self.table, pairs, scale_by=NAIVE)
        wins = [int((self.rmse[model] < self.rmse[rival]).sum()) for model, rival in pairs]
        return tests.assign(wells_won=wins).set_index(["rival", "model"])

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
