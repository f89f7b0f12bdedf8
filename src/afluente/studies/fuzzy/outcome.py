"""The leak-free protocol's forecasts: their scores and tests."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.scoring import repeated, score
from afluente.evaluation.significance import compare

ERRORS = ["mape", "pbias", "rmspe", "nse"]


class Outcome:
    """One rain setting of the protocol. Scores pool the repeats."""

    def __init__(self, setting: str, repeats: Sequence[Sequence[Fit]]) -> None:
        self.setting, self.fits = setting, [fit for repeat in repeats for fit in repeat]
        self.table = repeated([forecast_table(repeat) for repeat in repeats])

    @cached_property
    def by_lead(self) -> pd.DataFrame:
        metrics = [*ERRORS, "kge", "skill"]
        return score(self.table, metrics, by=["site", "lead"], reference="persistence")

    @cached_property
    def next_day(self) -> pd.DataFrame:
        return self.table[self.table["lead"] == 1]

    def leaderboard(self) -> pd.DataFrame:
        """Mean MAPE a day ahead, and median skill over persistence at leads 1, 7 and 14."""
        skill = self.by_lead["skill"].groupby(["model", "lead"]).median().unstack()[[1, 7, 14]]
        error = self.by_lead.xs(1, level="lead")["mape"].groupby("model").mean()
        return pd.concat([error.rename("mape_1"), skill.add_prefix("skill_")], axis=1).sort_values(
            "skill_1", ascending=False
        )

    def tests(
        self, pairs: Sequence[tuple[str, str]], lead: int = 1, sites: Sequence[str] = ()
    ) -> pd.DataFrame:
        """Diebold-Mariano tests at one lead, pooled over basins and Holm-adjusted."""
        names = {"persistence", *(name for pair in pairs for name in pair)}
        rows = self.next_day if lead == 1 else self.table[self.table["lead"] == lead]
        rows = rows[rows["model"].isin(names) & (rows["site"].isin(sites) if sites else True)]
        return compare(rows, pairs, scale_by="persistence")
