"""The experiment as Rocha (2026) ran it: seven windows of fourteen one-day forecasts."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats
from afluente.data.scaling import unit_range
from afluente.evaluation.backtesting import Fit, fit_folds, folds
from afluente.evaluation.protocol import Forecaster, Regressor
from afluente.execution.tasks import Failure, Runner, Task
from afluente.models.fuzzy.emg import Emg
from afluente.models.neural.batches import Job, train_many
from afluente.models.neural.network import Network
from afluente.models.runoff.outlook import with_perfect_forecast
from afluente.studies.failures import failed_fit
from afluente.studies.fuzzy.basins import DAYS, INPUTS, LAGS, Basin

_MOVING_WEIGHTS = np.arange(LAGS, 0, -1) / 15


def _table(
    basin: Basin, fold: int, model: str, forecast: Floats, failure: str = "", **cost: float
) -> pd.DataFrame:
    first = basin.record.positions(basin.windows)[fold]
    observed = basin.record.target.iloc[first : first + DAYS]
    where = {"case": basin.case, "site": basin.site, "model": model, "fold": fold + 1}
    values = {"time": observed.index, "forecast": forecast, "observed": observed.to_numpy()}
    return pd.DataFrame(where | values | cost | {"failure": failure})


def naive(basins: Sequence[Basin]) -> pd.DataFrame:
    """Persistence, and the weighted moving average of the last five flows."""
    return pd.concat(
        _table(basin, fold, name, basin.rows()[0][test, :LAGS] @ weights)
        for basin in basins
        for fold, (_, test) in enumerate(basin.split())
        for name, weights in {"persistence": np.eye(LAGS)[0], "WMA": _MOVING_WEIGHTS}.items()
    )


def regressions(
    basins: Sequence[Basin], models: Mapping[str, Regressor], runner: Runner, online: bool = False
) -> pd.DataFrame:
    """Each regressor on the six inputs. With `online`, eMG goes on learning within a window."""
    jobs = [(basin, name) for basin in basins for name in models]
    tasks = [
        Task(f"{n} at {b.site}", _regress, models[n], *b.rows(), b.split(), online) for b, n in jobs
    ]
    tables, blank = [], np.full(DAYS, np.nan)
    for (basin, name), outcome in zip(jobs, runner.attempt(tasks, "windows"), strict=True):
        for fold in range(len(basin.windows)):
            if isinstance(outcome, Failure):
                tables.append(_table(basin, fold, name, blank, outcome.message))
            else:
                forecast, cost = outcome[fold]
                tables.append(_table(basin, fold, name, forecast, "", **cost))
    return pd.concat(tables)


def _regress(
    regressor: Regressor,
    x: Floats,
    y: Floats,
    split: Sequence[tuple[np.ndarray, np.ndarray]],
    online: bool,
) -> list[tuple[Floats, dict[str, float]]]:
    training, test = split[0]
    clone(regressor).fit(x[training], y[training]).predict(x[test])  # compiles, untimed
    results = []
    for training, test in split:
        started = time.process_time()
        model = clone(regressor).fit(x[training], y[training])
        cost = {"operations": _operations(model)} if isinstance(model, Emg) else {}
        if online and isinstance(model, Emg):
            forecast = model.partial_fit(x[test], y[test]).trace_["forecast"].to_numpy()
        else:
            forecast = model.predict(x[test])
        seconds = time.process_time() - started
        cost |= {"seconds": seconds, "rules": getattr(model, "n_rules_", np.nan)}
        results.append((forecast, cost))
    return results


def _operations(model: Emg) -> float:
    """Multiplications in training: a distance and a least-squares step per sample and rule."""
    size = model.n_features_in_
    return float(model.trace_["rules"].sum() * (size**2 + 2 * (size + 1) ** 2))


def _network_operations(lstm: Network, samples: int) -> float:
    """The same, leaving out the recurrent weights: one forward and two backward passes an epoch."""
    return 3.0 * lstm.epochs * samples * lstm.units * (4 * len(INPUTS) + 1)


def networks(basins: Sequence[Basin], lstm: Network, runner: Runner) -> pd.DataFrame:
    """The LSTM on the six inputs, each scaled to [0, 1] on its window's training days."""
    places, jobs = [], []
    for basin in basins:
        both = np.column_stack(basin.rows())
        for fold, (training, test) in enumerate(basin.split()):
            low, span = unit_range(both[training])
            x, y = np.split((both - low) / span, [-1], axis=1)
            jobs.append(Job(lstm, (x[training], y[training, 0]), x[test]))
            places.append((basin, fold, low[-1], span[-1], len(training)))
    return pd.concat(
        _table(
            basin,
            fold,
            "LSTM",
            done.prediction * span + low,
            done.failure,
            seconds=done.seconds,
            operations=_network_operations(lstm, samples),
        )
        for (basin, fold, low, span, samples), done in zip(
            places, train_many(jobs, runner, "LSTM"), strict=True
        )
    )


def unaided(basins: Sequence[Basin], name: str, model: Forecaster, runner: Runner) -> pd.DataFrame:
    """A forecaster started once, on each window's eve, and given the rain that then fell."""
    tables = []
    for basin in basins:
        record = with_perfect_forecast(basin.record, "rain", DAYS + 2)
        plan = folds(record, horizon=DAYS, origins=basin.fold.origins)
        fits = fit_folds({name: model}, plan, runner, f"{name} at {basin.site}")
        tables += [
            _table(basin, fold, name, fit.prediction.point[0], fit.failure, seconds=fit.seconds)
            for fold, fit in enumerate(fits)
        ]
    return pd.concat(tables)


def failed(basins: Sequence[Basin], windows: pd.DataFrame) -> list[Fit]:
    """The fits behind the empty forecasts of `windows`."""
    by_key = {(basin.case, basin.site): basin.fold for basin in basins}
    rows = windows.loc[windows["failure"] != "", ["case", "site", "fold", "model", "failure"]]
    fits = []
    for case, site, number, model, cause in rows.drop_duplicates().itertuples(index=False):
        fold = by_key[case, site]
        fits.append(failed_fit(replace(fold, origins=fold.origins[[number - 1]]), model, cause))
    return fits
