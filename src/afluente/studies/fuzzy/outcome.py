"""The leak-free protocol's forecasts: their scores and tests."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.protocol import Prediction
from afluente.evaluation.scoring import repeated
from afluente.evaluation.significance import compare
from afluente.report.leaderboards import Summary, leaderboard
from afluente.studies.scored import ScoredFits

ERRORS = ["mape", "pbias", "rmspe", "nse"]


class Outcome(ScoredFits):
    """One rain setting of the protocol. Scores are means over the repeats."""

    def __init__(self, setting: str, repeats: Sequence[Sequence[Fit]]) -> None:
        shared = {id(fit) for fit in repeats[0] if fit.model != "persistence"}
        later = [[fit for fit in fits if id(fit) not in shared] for fits in repeats[1:]]
        super().__init__("leak_free", [repeats[0], *later], "persistence")
        self.setting, self.repeats = setting, repeats

    @cached_property
    def by_lead(self) -> pd.DataFrame:
        return self.mean_scores([*ERRORS, "kge", "skill"], ["site", "lead"])

    @cached_property
    def next_day(self) -> pd.DataFrame:
        """Lead 1 of every model in every repeat, fitted again or not."""
        return repeated([forecast_table(map(_first_lead, fits)) for fits in self.repeats])

    def leaderboard(self) -> pd.DataFrame:
        """Mean MAPE a day ahead, and median skill over persistence at leads 1, 7 and 14."""
        columns = {"mape_1": Summary("mape", "mean", lead=1)}
        columns |= {f"skill_{lead}": Summary("skill", lead=lead) for lead in (1, 7, 14)}
        return leaderboard(self.by_lead, columns, columns["skill_1"], ascending=False)

    def tests(
        self, pairs: Sequence[tuple[str, str]], lead: int = 1, sites: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Diebold-Mariano tests at one lead, pooled over basins and Holm-adjusted."""
        names = {"persistence", *(name for pair in pairs for name in pair)}
        rows = self.next_day if lead == 1 else self.table[self.table["lead"] == lead]
        rows = rows[rows["repeat"].isin(rows.loc[rows["model"] == pairs[0][0], "repeat"].unique())]
        rows = rows[rows["model"].isin(names) & (rows["site"].isin(sites) if sites else True)]
        return compare(rows, pairs, scale_by="persistence")


def _first_lead(fit: Fit) -> Fit:
    point = fit.prediction.point[:, :1]
    return replace(fit, fold=replace(fit.fold, horizon=1), prediction=Prediction(point))
