"""Scores of forecasts that stand side by side, where a long table would be too large."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.evaluation.metrics import METRICS, skill

_RELATIVE = {"mape", "rmspe"}


def score_columns(
    forecasts: pd.DataFrame,
    observed: ArrayLike,
    metrics: Sequence[str],
    naive: ArrayLike | None = None,
) -> pd.DataFrame:
    """A row of metrics for each column of forecasts, on the rows that it and `observed` have.

    Percentage errors leave out the rows where zero was observed. "skill" is against `naive`.
    """
    y = floats(observed)
    reference, rows = y if naive is None else floats(naive), []
    for f in floats(forecasts).T:
        known = np.isfinite(y) & np.isfinite(f) & np.isfinite(reference)
        rows.append([_measured(name, y[known], f[known], reference[known]) for name in metrics])
    return pd.DataFrame(rows, forecasts.columns.rename("model"), list(metrics), dtype=float)


def _measured(metric: str, y: Floats, f: Floats, naive: Floats) -> float:
    if metric in _RELATIVE:
        y, f = y[y != 0], f[y != 0]
    if not len(y):
        return np.nan
    return skill(y, f, naive) if metric == "skill" else METRICS[metric](y, f)
