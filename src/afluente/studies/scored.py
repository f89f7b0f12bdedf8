"""A protocol's forecast table and its scores over the seeds, on which chapters' outcomes build."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.scoring import repeated, score
from afluente.evaluation.significance import Variance
from afluente.report.claims import ProtocolName

VARIANCE: dict[ProtocolName, Variance] = {"published": "truncated", "leak_free": "cosine"}
"""For the Diebold-Mariano tests of Torres (2024): `published` keeps the test as stated there."""


class ScoredRuns:
    """A protocol's forecast table, with a `repeat` for each seed, and its naive reference."""

    def __init__(self, protocol: ProtocolName, table: pd.DataFrame, naive: str) -> None:
        self.protocol, self.table, self.naive = protocol, table, naive

    def seed_scores(
        self, metrics: Sequence[str], by: Sequence[str], rows: ArrayLike | None = None
    ) -> pd.DataFrame:
        """`score` of all or some `rows`, for each seed apart: one that failed costs no other."""
        table = self.table if rows is None else self.table[rows]
        return pd.concat(
            score(own, metrics, by=[*by, "repeat"], reference=self.naive)
            for _, own in table.groupby("repeat")
        )

    def mean_scores(
        self, metrics: Sequence[str], by: Sequence[str], rows: ArrayLike | None = None
    ) -> pd.DataFrame:
        """The mean of `seed_scores` over the seeds."""
        return self.seed_scores(metrics, by, rows).groupby([*by, "model"], sort=False).mean()


class ScoredFits(ScoredRuns):
    """The same, from each seed's fits."""

    def __init__(self, protocol: ProtocolName, seeds: Sequence[Sequence[Fit]], naive: str) -> None:
        super().__init__(protocol, repeated([forecast_table(fits) for fits in seeds]), naive)
        self.fits = [fit for fits in seeds for fit in fits]
