"""What the chapters' outcomes share: scores over seeds, and the leaderboard made of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data.arrays import floats
from afluente.evaluation.backtesting import Fit, forecast_table
from afluente.evaluation.metrics import METRICS, skill
from afluente.evaluation.scoring import repeated, score
from afluente.report.claims import ProtocolName

_RELATIVE = {"mape", "rmspe"}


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


def score_columns(
    forecasts: pd.DataFrame,
    observed: ArrayLike,
    metrics: Sequence[str],
    naive: ArrayLike | None = None,
) -> pd.DataFrame:
    """Metrics of forecasts that stand side by side, each on the rows that it and `observed` have.

    Percentage errors leave out the rows where zero was observed. "skill" is against `naive`.
    """
    y = floats(observed)
    reference, rows = y if naive is None else floats(naive), []
    for f in floats(forecasts).T:
        known = np.isfinite(y) & np.isfinite(f) & np.isfinite(reference)
        rows.append([_measured(name, y[known], f[known], reference[known]) for name in metrics])
    return pd.DataFrame(rows, forecasts.columns.rename("model"), list(metrics), dtype=float)


def _measured(metric: str, y: np.ndarray, f: np.ndarray, naive: np.ndarray) -> float:
    if metric in _RELATIVE:
        y, f = y[y != 0], f[y != 0]
    if not len(y):
        return np.nan
    return skill(y, f, naive) if metric == "skill" else METRICS[metric](y, f)


@dataclass(frozen=True)
class Summary:
    """One number for each model: a `statistic` of a metric, at one `lead` or `site` or over all."""

    metric: str
    statistic: str | Callable[[pd.Series], float] = "median"
    lead: int | None = None
    site: str | None = None

    def of(self, scores: pd.DataFrame) -> pd.Series:
        values = scores[self.metric]
        for level, value in {"lead": self.lead, "site": self.site}.items():
            values = values if value is None else values.xs(value, level=level)
        return values.groupby("model").agg(self.statistic)


def leaderboard(
    scores: pd.DataFrame, columns: Mapping[str, Summary], order: Summary, ascending: bool = True
) -> pd.DataFrame:
    """A row for each model of a table of scores, sorted by `order`."""
    board = pd.DataFrame({name: column.of(scores) for name, column in columns.items()})
    return board.reindex(order.of(scores).sort_values(ascending=ascending, kind="stable").index)
