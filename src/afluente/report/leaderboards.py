"""From scores by site, lead or seed to one row for each model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd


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
