"""What the commands `forecast` and `backtest` print, as functions."""

from typing import Unpack

import pandas as pd

from afluente.forecasting.comparison import Comparison
from afluente.forecasting.options import Options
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
