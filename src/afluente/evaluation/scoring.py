"""Scores from a forecast table, with all models on the same rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.evaluation.metrics import METRICS, skill

ROW = ["site", "origin", "lead", "time"]
_NAIVE = ("seasonal naive", "climatology", "persistence")


def repeated(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Forecast tables of one experiment run with several seeds, told apart by a `repeat` column."""
    return pd.concat((t.assign(repeat=n) for n, t in enumerate(tables)), ignore_index=True)


def side_by_side(forecasts: pd.DataFrame) -> pd.DataFrame:
    """One column per model, then `observed`; indexed by site, origin, lead, time and any repeat."""
    keys = [*ROW, "repeat"] if "repeat" in forecasts else ROW
    groups = forecasts.groupby(keys, observed=True, dropna=False)["observed"]
    observed, (column, models) = groups.first(), pd.factorize(forecasts["model"])
    cell = groups.ngroup().to_numpy() * len(models) + column
    if (twice := np.bincount(cell)[cell] > 1).any():
        row = forecasts[twice].iloc[0]
        raise InputError(f"{row['model']} has two forecasts for {row['site']} at {row['time']}.")
    values = np.full((len(observed), len(models)), np.nan)
    values.flat[cell] = forecasts["forecast"].to_numpy(float, na_value=np.nan)
    values[np.isinf(values)] = np.nan
    wide = pd.DataFrame(values, observed.index, pd.Index(list(models), name="model"))
    return wide.assign(observed=observed.to_numpy())


def common_rows(forecasts: pd.DataFrame) -> pd.DataFrame:
    """`side_by_side`, cut to the rows that have an observation and every model's forecast.

    A model with no forecast at all for a site is left out there, so that one failure does not
    erase the site.
    """
    wide = side_by_side(forecasts)
    present = wide.notna()
    expected = present.groupby("site").transform("any")
    return wide[(present == expected).all(axis=1) & present["observed"]]


def score(
    forecasts: pd.DataFrame,
    metrics: Sequence[str] = ("rmse", "mae", "skill"),
    *,
    by: Sequence[str] = ("site",),
    reference: str | None = None,
) -> pd.DataFrame:
    """One row per group and model, one column per metric.

    Args:
        metrics: Names of functions in `afluente.evaluation.metrics`, or "skill".
        by: Any of "site", "origin", "lead" and "repeat"; nothing pools all rows.
        reference: The model that skill is measured against. By default the first of seasonal
            naive, climatology and persistence that the table holds.
    """
    if unknown := [name for name in metrics if name not in {*METRICS, "skill"}]:
        raise InputError(f"No metric is called {unknown[0]!r}. Use {', '.join(METRICS)} or skill.")
    wide = common_rows(forecasts)
    if wide.empty:
        raise InputError("No row has both an observation and a forecast from every model.")
    models = list(wide.columns.drop("observed"))
    reference = reference or next((name for name in _NAIVE if name in models), None)
    if "skill" in metrics and reference not in models:
        raise InputError(f"Skill needs a naive model among the forecasts; there are {models}.")
    rows = []
    for group, part in wide.groupby(list(by)) if by else [((), wide)]:
        columns = dict(zip(part.columns, part.to_numpy().T, strict=True))
        for model in models:
            kept = ~np.isnan(columns[model])
            if kept.any():
                y, f = columns["observed"][kept], columns[model][kept]
                values = [
                    skill(y, f, columns[reference][kept]) if m == "skill" else METRICS[m](y, f)
                    for m in metrics
                ]
                rows.append([*group, model, *values])
    return pd.DataFrame(rows, columns=[*by, "model", *metrics]).set_index([*by, "model"])
