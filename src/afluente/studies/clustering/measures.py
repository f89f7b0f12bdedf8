"""The thesis's metrics and flow statistics (Steffen 2024, §3.3.2)."""

import numpy as np
import pandas as pd

from afluente.data.duration import exceeded
from afluente.evaluation.columns import score_columns

METRICS = ["kge", "nse", "skill", "mare"]
STATISTICS = ["min", "max", "mean", "sd", "skewness"]
EXCEEDANCE = [70, 35, 20, 5]


def accuracy(forecasts: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """The four metrics of each column, on the days that all columns and the reference have.

    `skill` is the thesis's "NS Modificado". `mare` is a fraction, and skips days of zero flow.
    """
    rows = forecasts.join(reference.add_prefix("_")).dropna()
    observed, previous = rows.iloc[:, -2:].to_numpy().T
    scores = score_columns(rows.iloc[:, :-2], observed, [*METRICS[:3], "mape"], previous)
    return (scores / [1, 1, 1, 100]).set_axis(METRICS, axis=1)


def statistics(flows: pd.DataFrame) -> pd.DataFrame:
    """One row for each column of flows."""
    parts = flows.min(), flows.max(), flows.mean(), flows.std(), flows.skew()
    return pd.DataFrame(dict(zip(STATISTICS, parts, strict=True)))


def signatures(forecasts: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """Statistics, volume in hm³ if flow is in m³/s, and Q70 to Q5. The first row is observed."""
    flows = reference[["observed"]].join(forecasts, how="inner").dropna()
    table = statistics(flows).assign(volume=flows.sum() * 86400 / 1e6)
    quantiles = [exceeded(f, EXCEEDANCE) if len(f) else [np.nan] * 4 for _, f in flows.items()]
    table[[f"Q{percent}" for percent in EXCEEDANCE]] = quantiles
    return table.rename_axis("model")


def signature_errors(forecasts: pd.DataFrame, reference: pd.DataFrame) -> pd.DataFrame:
    """100 (forecast - observed) / observed, for each of the `signatures`."""
    table = signatures(forecasts, reference)
    return 100 * (table.iloc[1:] / table.iloc[0].replace(0, np.nan) - 1)
