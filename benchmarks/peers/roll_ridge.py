"""The rolling backtest in mlforecast and in skforecast, with the fastest options of each.

Each fits once and forecasts all sites in one call per origin. mlforecast is spared the splitting
and joining that its `cross_validation` adds to those calls. skforecast runs twice: through its
backtest function, and in a loop without input checks. Forecasts are (sites, origins, leads).
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
import polars as pl
from mlforecast import MLForecast
from skforecast.model_selection import TimeSeriesFold, backtesting_forecaster_multiseries
from skforecast.recursive import ForecasterRecursiveMultiSeries
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import Ridge


class RidgeBySite(RegressorMixin, BaseEstimator):
    """Both libraries hold one model for all series. This one is a ridge for each site's rows."""

    def __init__(self, site_column):
        self.site_column = site_column

    def fit(self, X, y):
        (sites, lags), y = self.split(X), np.asarray(y)
        groups = pd.Series(sites).groupby(sites).indices.values()
        fits = [Ridge().fit(lags[rows], y[rows]) for rows in groups]
        self.coef_ = np.array([fit.coef_ for fit in fits])
        self.intercept_ = np.array([fit.intercept_ for fit in fits])
        return self

    def predict(self, X):
        sites, lags = self.split(X)
        return np.einsum("ij,ij->i", lags, self.coef_[sites]) + self.intercept_[sites]

    def split(self, X):
        X = np.asarray(X)
        return X[:, self.site_column].astype(int), X[:, :-1] if self.site_column else X[:, 1:]


def with_mlforecast(flows, origins, lags, horizon):
    def long(start, end):
        sites = np.arange(len(flows)).repeat(end - start)
        steps, values = np.tile(np.arange(start, end), len(flows)), flows[:, start:end].ravel()
        return pl.DataFrame({"unique_id": sites, "ds": steps, "y": values, "site": sites})

    model = MLForecast({"ridge": RidgeBySite(0)}, freq=1, lags=range(1, lags + 1))
    model.fit(long(0, origins[0] + 1), static_features=["site"], as_numpy=True)
    tables = [model.predict(horizon, new_df=long(now + 1 - lags, now + 1)) for now in origins]
    values = pl.concat(tables)["ridge"].to_numpy()
    return values.reshape(len(origins), len(flows), horizon).transpose(1, 0, 2)


def skforecast_inputs(flows, lags):
    wide = pd.DataFrame(flows.T, columns=[f"{site:05}" for site in range(len(flows))])
    return wide, ForecasterRecursiveMultiSeries(RidgeBySite(-1), lags, categorical_features=None)


def with_skforecast(flows, origins, lags, horizon):
    wide, model = skforecast_inputs(flows[:, : origins[-1] + 1 + horizon], lags)
    folds = TimeSeriesFold(horizon, int(origins[0]) + 1, fold_stride=1, allow_incomplete_fold=False)
    options = {"n_jobs": 1, "show_progress": False, "suppress_warnings": True}
    _, table = backtesting_forecaster_multiseries(
        model, wide, folds, "mean_squared_error", add_aggregated_metric=False, **options
    )
    return table["pred"].to_numpy().reshape(len(origins), horizon, len(flows)).transpose(2, 0, 1)


def with_skforecast_loop(flows, origins, lags, horizon):
    wide, model = skforecast_inputs(flows, lags)
    model.fit(wide.iloc[: origins[0] + 1], suppress_warnings=True)
    options = {"levels": list(wide), "check_inputs": False}
    tables = [
        model.predict(horizon, last_window=wide.iloc[now + 1 - lags : now + 1], **options)
        for now in origins
    ]
    values = pd.concat(tables)["pred"].to_numpy()
    return values.reshape(len(origins), horizon, len(flows)).transpose(2, 0, 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    given, found = np.load(sys.argv[1]), {}
    flows, origins, sizes = given["flows"], given["origins"], given["sizes"].tolist()
    for roll in (with_mlforecast, with_skforecast, with_skforecast_loop):
        name = roll.__name__.removeprefix("with_")
        roll(flows[:2], origins[:2], *sizes)
        started = time.process_time()
        found[name] = roll(flows, origins, *sizes)
        found[f"{name} seconds"] = time.process_time() - started
    np.savez(sys.argv[2], **found)
