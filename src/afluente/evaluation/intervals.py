"""Prediction intervals from a model's own past errors."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import pandas as pd
from scipy import stats

from afluente.data.arrays import Floats, floats

Spread = Literal["constant", "root", "proportional"]
_ENOUGH = 40  # errors, to read a 95% interval off their ranks
_ENOUGH_IN_SEASON = 120
_SEASON_DAYS = 46


def calibrated(
    ahead: pd.DataFrame,
    past: pd.DataFrame,
    levels: Sequence[int] = (80, 95),
    spread: Spread = "constant",
) -> pd.DataFrame:
    """`ahead` with the columns `lower_80`, `upper_80` and so on.

    Each lead takes the quantiles of the errors in `past` at that lead, from the same time of year
    where there are enough. With fewer than forty errors it takes Student's t, and a lead never
    tested takes the nearest, widened as a random walk would be. An interval always holds its
    forecast. With no error to go by, it is empty.

    Args:
        ahead, past: Forecast tables of one site and model.
        spread: How errors grow with the value: not at all, with its root (rain), or in
            proportion (flow). The last two never go below zero.
    """
    past = past.dropna(subset=["forecast", "observed"])
    offset = abs(past["observed"].mean()) / 20 or 1.0
    scales: dict[Spread, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
        "constant": (lambda y: y, lambda z: z),
        "root": (lambda y: np.sqrt(np.maximum(y, 0)), lambda z: np.maximum(z, 0) ** 2),
        "proportional": (
            lambda y: np.log(np.maximum(y, 0) + offset),
            lambda z: np.maximum(np.exp(z) - offset, 0),
        ),
    }
    forward, back = scales[spread]
    errors = floats(forward(past["observed"]) - forward(past["forecast"]))
    leads, days = past["lead"].to_numpy(), past["time"].dt.dayofyear.to_numpy()
    tails = (1 - floats(levels) / 100) / 2
    margins = np.full((len(ahead), len(levels), 2), np.nan)
    for row, (lead, time) in enumerate(
        zip(ahead["lead"], ahead["time"], strict=True) if len(past) else ()
    ):
        nearest = leads[np.abs(leads - lead).argmin()]
        used = leads == nearest
        in_season = used & (np.abs((days - time.dayofyear + 182) % 365 - 182) <= _SEASON_DAYS)
        sample = errors[in_season if in_season.sum() >= _ENOUGH_IN_SEASON else used]
        margins[row] = _margins(sample, tails) * np.sqrt(max(lead / nearest, 1))
    point = floats(ahead["forecast"])
    bounds = back(forward(point)[:, None, None] + margins)
    columns = {}
    for i, level in enumerate(levels):
        columns[f"lower_{level}"] = np.minimum(bounds[:, i, 0], point)
        columns[f"upper_{level}"] = np.maximum(bounds[:, i, 1], point)
    return ahead.assign(**columns)


def from_quantiles(ahead: pd.DataFrame, levels: Sequence[int] = (80, 95)) -> pd.DataFrame:
    """The same columns as `calibrated` adds, from a model's own quantiles."""
    columns = {}
    for level in levels:
        tail = (100 - level) / 200
        columns[f"lower_{level}"] = np.minimum(ahead[f"q{tail:g}"], ahead["forecast"])
        columns[f"upper_{level}"] = np.maximum(ahead[f"q{1 - tail:g}"], ahead["forecast"])
    return ahead.assign(**columns)


def _margins(errors: Floats, tails: Floats) -> Floats:
    both = np.column_stack([tails, 1 - tails])
    if len(errors) >= _ENOUGH:
        return floats(np.quantile(errors, both, method="weibull"))
    return floats(stats.t.ppf(both, len(errors)) * np.sqrt(np.mean(errors**2)))
