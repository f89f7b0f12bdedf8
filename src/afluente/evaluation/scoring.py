"""Scores from a forecast table, with all models on the same rows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags
from afluente.data.errors import InputError
from afluente.evaluation import quantile_scores
from afluente.evaluation.arguments import Names, names, require_known
from afluente.evaluation.metrics import METRICS, SEQUENTIAL, skill
from afluente.evaluation.pooling import pooled_rows

ROW = ["site", "origin", "lead", "time"]
_NAIVE = ("seasonal naive", "climatology", "persistence")
# Months and ten-day periods vary in length by less than this factor, and a skipped one by more.
_UNEVEN_STEP = 1.5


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


def scorable_rows(forecasts: pd.DataFrame, models: Names = ()) -> pd.DataFrame:
    """`common_rows`, for a table that must have some and must hold `models`."""
    wide = common_rows(forecasts)
    require_known("model", names(models), wide.columns.drop("observed"))
    if wide.empty:
        raise InputError("No row has both an observation and a forecast from every model.")
    return wide


def score(
    forecasts: pd.DataFrame,
    metrics: Names = ("rmse", "mae", "skill"),
    *,
    by: Names | None = ("site",),
    reference: str | None = None,
) -> pd.DataFrame:
    """One row per group and model, one column per metric.

    Groups that span sites leave out, for every model, any site where one has no forecast, with a
    logged warning. `pocid` and `theil_u` count only steps within an unbroken series.

    Args:
        metrics: One name or several, of functions in `afluente.evaluation.metrics`, or "skill".
            A table with quantiles, in columns such as `q0.1` or `lower_80`, also has "crps",
            "pinball" and "coverage". The last is in per cent, with a column for each interval;
            "coverage_90" asks for one.
        by: Any of "site", "origin", "lead", "time" and "repeat"; nothing pools all rows.
        reference: The model that skill is measured against. By default the first of seasonal
            naive, climatology and persistence that the table holds.

    Raises:
        InputError: If a metric, grouping or reference is unknown, or the models share no row.
    """
    metrics, by = names(metrics), [name for name in names(by) if name != "model"]
    plain = [name for name in metrics if not quantile_scores.needs_quantiles(name)]
    require_known("metric", plain, [*METRICS, "skill", *quantile_scores.NAMES])
    metrics = quantile_scores.expanded(metrics, forecasts)
    wide = scorable_rows(forecasts, names(reference) if "skill" in metrics else ())
    require_known("grouping", by, wide.index.names)
    models = list(wide.columns.drop("observed"))
    reference = reference or next((name for name in _NAIVE if name in models), None)
    if "skill" in metrics and reference is None:
        raise InputError(f"Skill needs a naive model or a `reference`; the models are {models}.")
    if "site" not in by:
        wide = pooled_rows(forecasts, wide, models)
    sequential = not SEQUENTIAL.isdisjoint(metrics)
    if sequential and "repeat" in wide.index.names:
        wide = wide.sort_index(level=["site", "repeat"])
    by_row = {
        name: side_by_side(forecasts.assign(forecast=quantile_scores.row_scores(forecasts, name)))
        for name in metrics
        if name not in plain
    }
    rows = []
    for group, part in wide.groupby(by) if by else [((), wide)]:
        columns = dict(zip(part.columns, part.to_numpy().T, strict=True))
        steps = _continues(part.index) if sequential else None
        means = {name: table.loc[part.index].mean() for name, table in by_row.items()}
        for model in models:
            y, f = columns["observed"], columns[model]
            if np.isnan(f).any():  # then all are: the model has no forecast for this group
                continue
            values = [
                means[name][model]
                if name in means
                else skill(y, f, columns[reference])
                if name == "skill"
                else METRICS[name](y, f, *([steps] if name in SEQUENTIAL else []))
                for name in metrics
            ]
            rows.append([*group, model, *values])
    return pd.DataFrame(rows, columns=[*by, "model", *metrics]).set_index([*by, "model"])


def _continues(rows: pd.MultiIndex) -> Flags:
    """For each row after the first, whether it is the next value of the row before's series.

    Within one site and repeat, that is the next lead of the same forecast, the first lead of a
    forecast issued where the last one ended, or the same lead from the next of evenly spaced
    origins.
    """
    codes = dict(zip(rows.names, rows.codes, strict=True))
    same_series = np.diff(codes["site"]) == 0
    if "repeat" in codes:
        same_series &= np.diff(codes["repeat"]) == 0
    origin, lead, time = (rows.get_level_values(name).values for name in ROW[1:])
    next_lead = (origin[1:] == origin[:-1]) & (lead[1:] == lead[:-1] + 1)
    next_window = (origin[1:] == time[:-1]) & (lead[1:] == 1)
    next_origin = same_series & (time[1:] > time[:-1])
    if next_origin.any():
        elapsed = pd.Series(np.diff(time)).where(next_origin)
        shortest = elapsed.groupby(np.cumsum(~same_series)).transform("min")
        next_origin &= (lead[1:] == lead[:-1]) & (elapsed < _UNEVEN_STEP * shortest).to_numpy()
    continues: Flags = same_series & (next_lead | next_window | next_origin)
    return continues
