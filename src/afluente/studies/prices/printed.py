"""Tables 12 and 14 of Torres (2024), chapter 4, beside ours."""

from collections.abc import Iterator

import pandas as pd

from afluente.report.fidelity import compared
from afluente.studies.chapter import Chapter
from afluente.studies.prices.outcome import EIGHT, MOMENTUM, PERFECT, Outcome


def fidelity(chapter: Chapter, outcome: Outcome) -> Iterator[pd.DataFrame]:
    """The random guess is left out: the thesis's draw cannot be repeated."""
    errors = chapter.published("table_4_12_network_errors").set_index("model")
    yield compared(
        "Table 12", outcome.pooled, errors.set_axis(EIGHT, axis=1), "random", chapter.data_kind
    )
    trades = chapter.published("table_4_14_trading_returns").set_index("strategy")
    trades = trades.set_axis(["total", "mean", "sd", "hit_rate"], axis=1).rename_axis("model")
    rules = trades.loc[["MB", "PP"]].rename({"MB": MOMENTUM, "PP": PERFECT})
    yield compared("Table 14", outcome.trades, trades, "random", chapter.data_kind)
    yield compared("Table 14", outcome.trades, rules, "deterministic", chapter.data_kind)
