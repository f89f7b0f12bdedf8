"""The scores of a forecast table that need its quantiles: `crps`, `pinball` and `coverage`."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.evaluation.distributions import Quantiles, pinball, quantile_columns

NAMES = ("crps", "pinball", "coverage")
_ONE_INTERVAL = re.compile(r"coverage_(\d\d?(?:\.\d+)?)")


def needs_quantiles(metric: str) -> bool:
    return metric in NAMES or bool(_ONE_INTERVAL.fullmatch(metric))


def expanded(metrics: Sequence[str], forecasts: pd.DataFrame) -> list[str]:
    """With "coverage" replaced by `coverage_80` and so on, for each interval in the table."""
    levels = quantile_columns(forecasts)
    if not levels and (asked := [m for m in metrics if needs_quantiles(m) and m != "crps"]):
        raise InputError(f"{asked[0]} needs columns of quantiles, such as q0.1 or lower_80.")
    central = [100 - 200 * low for low in levels if low < 0.5 and round(1 - low, 10) in levels]
    if "coverage" in metrics and not central:
        raise InputError("coverage needs both ends of an interval, such as q0.05 and q0.95.")
    intervals = [f"coverage_{percent:g}" for percent in reversed(central)]
    return list(dict.fromkeys(n for m in metrics for n in (intervals if m == "coverage" else [m])))


def row_scores(forecasts: pd.DataFrame, metric: str) -> Floats:
    """One value for each row, whose mean is the score.

    Each model is read from the quantile columns that it fills. With fewer than two it is a point
    forecast: its CRPS is its absolute error, and it has no coverage.
    """
    found = np.full(len(forecasts), np.nan)
    for places in forecasts.groupby("model", observed=True).indices.values():
        rows = forecasts.iloc[places]
        y, point = floats(rows["observed"]), floats(rows["forecast"])
        columns = quantile_columns(rows.dropna(axis=1, how="all"))
        whole = Quantiles.of_columns(rows[list(columns.values())]) if len(columns) > 1 else None
        if metric == "crps":
            spread = whole.crps(y) if whole else np.full(len(y), np.nan)
            found[places] = np.where(np.isnan(spread), np.abs(y - point), spread)
        elif metric == "pinball" and columns:
            losses = pinball(y[:, None], floats(rows[list(columns.values())]), list(columns))
            found[places] = losses.mean(axis=1)
        elif whole:
            found[places] = 100 * whole.covers(y, float(metric.removeprefix("coverage_")))
    return found
