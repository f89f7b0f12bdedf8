"""NOAA's ensemble forecasts of inflow to Folsom Lake, run through `afluente.combine_forecasts`."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from afluente.data.errors import InputError
from afluente.evaluation.differences import mean_difference
from afluente.execution.tasks import Runner, Task
from afluente.forecasting.combining import Combination
from afluente.forecasting.site_combination import RAW

UNIT = "inflow (thousand acre-feet)"
_POWERS, _TOTALS = "Box_Cox_trans_lambda.csv", re.compile(r"FOL_Box_Cox_(\d+)_total\.csv")
_LAST_OBSERVED = pd.Timestamp("2024-03-03")  # the files count every later day as zero
_BLOCK = 30  # issues drawn together: twice the longest total, and longer than a storm


def totals(files: Sequence[Path]) -> dict[tuple[str, int], pd.DataFrame]:
    """By era and number of days: for each issue date, `obs` and the members, in their real unit."""
    listed = [path for path in files if path.name == _POWERS]
    found = [(path, int(name[1])) for path in files if (name := _TOTALS.fullmatch(path.name))]
    if not listed or not found:
        raise InputError(f"bma.ensemble needs {_POWERS} and the files of totals, as for Folsom.")
    powers, tables = pd.read_csv(listed[0], index_col="n_day")["fitted_lambda"], {}
    for path, days in found:
        table = pd.read_csv(path, index_col="date", parse_dates=True, date_format="%Y%m%d")
        whole = table[table.index + pd.Timedelta(days=days) <= _LAST_OBSERVED]
        era = f"{whole.index[0].year}-{whole.index[-1].year}"
        tables[era, days] = (1 + powers[days] * whole) ** (1 / powers[days])
    return dict(sorted(tables.items()))


def verification(files: Sequence[Path], runner: Runner) -> pd.DataFrame:
    """The rows of `SiteCombination.verification`, with the era as `site` and the days as `lead`."""
    tasks = [Task(f"{n} days, {era}", _verify, t, era, n) for (era, n), t in totals(files).items()]
    return pd.concat(runner.map(tasks, "Folsom"), ignore_index=True)


def _verify(table: pd.DataFrame, era: str, days: int) -> pd.DataFrame:
    """A total starts the day after its issue, and is known once its last day is over."""
    known = table.index + pd.Timedelta(days=days + 1)
    forecasts = table.drop(columns="obs").assign(time=known).rename_axis("issued").reset_index()
    observed = pd.DataFrame({"time": known, "inflow": table["obs"].to_numpy()})
    (site,) = Combination(forecasts, observed, exchangeable="all").sites
    return site.verification.assign(site=era, lead=days)


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """By era, days and model. `gain` is the share of the raw CRPS saved, with its 95% interval."""
    table = {}
    for (era, days), own in rows.groupby(["site", "lead"]):
        crps = own.pivot(index="origin", columns="model", values="crps")
        for model, scores in own.groupby("model", sort=False):
            gain = mean_difference((crps[RAW] - crps[model]) / crps[RAW].mean(), _BLOCK)
            table[era, days, model] = {
                "issues": len(scores),
                **scores[["crps", "coverage_90"]].mean(),
                **dict(zip(["gain", "low", "high"], gain, strict=True)),
            }
    return pd.DataFrame(table).T.rename_axis(["era", "days", "model"]).astype({"issues": int})
