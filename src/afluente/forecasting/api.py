"""What the commands `forecast`, `backtest` and `combine` print, as functions."""

from typing import Unpack

import pandas as pd

from afluente.forecasting.combining import Combination, Forecasts
from afluente.forecasting.comparison import Comparison
from afluente.forecasting.options import CombineOptions, Options
from afluente.forecasting.sources import Data


def forecast(data: Data, horizon: int, **options: Unpack[Options]) -> pd.DataFrame:
    """Forecast from the end of each series, with 80% and 95% intervals.

    Each site is backtested first, and gets a naive forecast where the default model does worse.
    What is assumed about the data, or left out of it, is logged as a warning. The model's skill is
    logged at the level INFO. docs/commands.md gives the rules.

    Args:
        data: One or more paths, pandas Series or DataFrames, or else one or more records. A
            DataFrame is the long table of `read`, or has a variable in each column and a time index
            or a column of times.
        horizon: Time steps to forecast.

    Keyword Args:
        target: The variable to forecast, where there are several.
        site: Only this site, or these.
        inputs: Other variables to learn from, each as "VARIABLE" or "SITE:VARIABLE". A record uses
            all of its own by default.
        model: One or more models to try in place of the default. The best in the backtest is used.
        every: "hour", "day", "week", "dekad", "month" or "year". By default the readings' own step.
        kind: In place of what is inferred: the target's `Kind` or statistic, such as "sum", or a
            mapping of variables to theirs.
        day_start: The hour at which a day starts. It takes the date on which it ends.
        screen: False keeps values that look like errors, or like another unit, as they are.
        decimal, dayfirst, missing: As for `read`.
        strict: Raise an error in place of leaving out any value or site.
        scheduler: The address of a Dask scheduler, on whose workers the sites then run.

    Returns:
        `site, variable, time, forecast, lower_80, upper_80, lower_95, upper_95, model`.

    Raises:
        InputError: If the data or an option cannot be used. A site that cannot be is skipped with a
            warning, unless it is the last one.
    """
    return Comparison(data, horizon, forecast_only=True, **options).forecast()


def leaderboard(data: Data, horizon: int, **options: Unpack[Options]) -> pd.DataFrame:
    """Compare models on each series' own past, against the best naive forecast.

    It takes the arguments of `forecast`.

    Returns:
        `site, variable, model, rmse, mae, skill, p_value, result`, each site's best model first.
    """
    return Comparison(data, horizon, **options).leaderboard()


def combine_forecasts(
    forecasts: Forecasts, observed: Data, **options: Unpack[CombineOptions]
) -> pd.DataFrame:
    """One calibrated forecast for the latest issue of an ensemble, or of several models.

    It learns only from the outcomes that were known at each issue. docs/combining.md gives the
    rules, and `Combination` also has the past forecasts and their scores.

    Args:
        forecasts: One or more paths or DataFrames, with `issued` and `time`, then `member` or
            `model` with `value`, or else a column for each member. `site` is optional.
        observed: What was measured, as the data of `forecast`.

    Keyword Args:
        method: "em" or "pymc" for Bayesian model averaging; or "mean", "median", "inverse-mse",
            "non-negative" or "best".
        quantile: One or more levels, each of which adds a column such as `q0.5`.
        above: One or more values, each of which adds a probability such as `p_above_1200`.
        window: Learn from this many of each lead's latest outcomes; 730 by default.
        exchangeable: Which members share a weight: "auto", "all" or "none".
        debias: False keeps the members' bias.
        rate: γ of `recalibrated`; 0 turns that step off.
        site, target, every, kind, day_start, decimal, dayfirst, missing, strict: As for `forecast`.

    Returns:
        The columns of `forecast`, then the quantiles and probabilities asked for.
    """
    return Combination(forecasts, observed, **options).forecast()
