"""The search over networks, under either protocol (Torres 2024, §4.3-4.4).

Every forecast is of the change to the next row, as (test rows, maturities).
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats, floats
from afluente.data.scaling import unit_range
from afluente.evaluation.protocol import Regressor
from afluente.execution.tasks import Runner
from afluente.models.neural.batches import Job, train_many
from afluente.models.neural.network import Network
from afluente.studies.prices.market import Panel, lagged
from afluente.studies.prices.settings import Training

KINDS = ["MLP", "RNN", "LSTM", "GRU", "BRNN", "BLSTM", "BGRU"]
Build = Callable[..., Network]


@dataclass(frozen=True)
class Setting:
    """`inputs` pairs each outside input in use with how many of its sites are taken."""

    layers: int
    units: int
    lags: int
    inputs: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class Test:
    """A panel with its training and test rows."""

    panel: Panel
    training: np.ndarray
    rows: np.ndarray

    @property
    def change(self) -> Floats:
        return floats(self.panel.change.iloc[self.rows])

    def grid(self, space: Training) -> list[Setting]:
        """Every setting, on the inputs that cover this test, in a fixed random order.

        Prices alone are a small corner of the grid, so while they last every third is one.
        """
        used = np.r_[self.training, self.rows]
        choices = [
            [
                (),
                *(
                    ((name, sites),)
                    for sites in sorted({1, min(2, table.shape[1]), table.shape[1]})
                ),
            ]
            for name, table in self.panel.inputs.items()
            if table.iloc[used].notna().all(axis=None)
        ]
        every = [
            Setting(*shape, sum(inputs, ()))
            for shape in itertools.product(space.layers, space.units, space.lags)
            for inputs in itertools.product(*choices)
        ]
        shuffled = [every[i] for i in np.random.default_rng(0).permutation(len(every))]
        alone, others = ([s for s in shuffled if bool(s.inputs) == has] for has in (False, True))
        mixed = itertools.zip_longest(alone, others[::2], others[1::2])
        return [setting for three in mixed for setting in three if setting]

    def arrays(self, setting: Setting, rows: np.ndarray, changes: bool) -> "Arrays":
        """Scaled on `rows`; as published, on the whole series."""
        panel, scaled_on = self.panel, rows if self.panel.leak_free else slice(None)
        level, change = floats(panel.level), floats(panel.change)
        if changes:
            anchor, spread = level, np.nanstd(change[scaled_on], axis=0)
            spread = np.where(spread > 0, spread, 1)
        else:
            low, spread = unit_range(level[scaled_on])
            anchor = low + 0 * level
        history = (panel.history(setting.lags) - anchor[:, :, None]) / spread[:, None]
        blocks = [history / np.sqrt(setting.lags) if changes else history]
        for name, sites in setting.inputs:
            values = floats(panel.inputs[name].iloc[:, :sites].bfill())
            low, span = unit_range(values[scaled_on])
            blocks.append(lagged((values - low) / span, setting.lags))
        x = np.nan_to_num(np.concatenate(blocks, axis=1))
        return Arrays(
            x.reshape(len(x), -1),
            (level + change - anchor) / spread,
            x.shape[1],
            anchor - level,
            spread,
        )


@dataclass(frozen=True)
class Arrays:
    x: Floats
    y: Floats
    channels: int
    offset: Floats
    spread: Floats

    def as_change(self, outputs: Floats, rows: np.ndarray) -> Floats:
        """Undo the scaling; a last axis of quantiles is kept."""
        extra = (..., None) if outputs.ndim == 3 else (...,)
        return floats(outputs * self.spread[extra] + self.offset[rows][extra])


@dataclass(frozen=True)
class Plan:
    """One network: the rows that it learns from, stops on, and forecasts."""

    kind: str
    setting: Setting
    learn: np.ndarray
    stop: np.ndarray
    forecast: np.ndarray
    seed: int = 0


def _train(
    test: Test, plans: Sequence[Plan], build: Build, changes: bool, runner: Runner, label: str
) -> list[Floats]:
    arrays, jobs = [test.arrays(plan.setting, plan.learn, changes) for plan in plans], []
    for plan, own in zip(plans, arrays, strict=True):
        shape = plan.kind.lower(), plan.setting.units, plan.setting.layers
        network = build(*shape, channels=own.channels, random_state=runner.seed + plan.seed)
        learn, stop = ((own.x[rows], own.y[rows]) for rows in (plan.learn, plan.stop))
        jobs.append(Job(network, learn, own.x[plan.forecast], stop))
    done = train_many(jobs, runner, label)
    return [
        own.as_change(d.prediction, p.forecast)
        for own, d, p in zip(arrays, done, plans, strict=True)
    ]


def as_published(
    test: Test, tried: Mapping[str, Sequence[Setting]], build: Build, folds: int, runner: Runner
) -> dict[tuple[str, Setting], Floats]:
    """Each setting's forecast: the mean of one network per fold, stopped on that fold."""
    parts = np.array_split(test.training, folds)
    keys = [(kind, setting) for kind, settings in tried.items() for setting in settings]
    plans = [
        Plan(*key, np.setdiff1d(test.training, part), part, test.rows, seed)
        for key in keys
        for seed, part in enumerate(parts)
    ]
    forecasts = np.array(_train(test, plans, build, False, runner, "search"))
    return dict(
        zip(keys, forecasts.reshape(len(keys), folds, *test.change.shape).mean(axis=1), strict=True)
    )


def _error(forecast: Floats, change: Floats) -> float:
    return float(np.nan_to_num(np.abs(forecast - change)[np.isfinite(change)].mean(), nan=np.inf))


def best_on_the_test(
    test: Test, forecasts: Mapping[tuple[str, Setting], Floats], among: Sequence[Setting]
) -> tuple[dict[str, Setting], dict[str, Floats]]:
    """The thesis's leak: each architecture is its setting with the lowest test MAE."""
    chosen = {k: min(among, key=lambda s: _error(forecasts[k, s], test.change)) for k in KINDS}
    return chosen, {kind: forecasts[kind, setting][None] for kind, setting in chosen.items()}


def _forward(
    kind: str, setting: Setting, known: np.ndarray, forecast: np.ndarray, seed: int
) -> Plan:
    """The last fifth of the known rows decides when to stop, a window's length after the rest."""
    stop = known[-len(known) // 5 :]
    return Plan(kind, setting, known[: -len(stop) - setting.lags], stop, forecast, seed)


def without_leaks(
    test: Test,
    settings: Sequence[Setting],
    build: Build,
    seeds: int,
    runner: Runner,
    changes: bool = False,
) -> tuple[dict[str, Setting], dict[str, Floats], pd.DataFrame]:
    """Settings chosen on two expanding folds of the training rows, then one forecast per seed.

    Returns the choices, the forecasts as (seeds, rows, maturities), and every validation MAE.
    """
    head, *later = np.split(test.training, [len(test.training) * share // 5 for share in (3, 4)])
    folds = [(head, later[0]), (np.r_[head, later[0]], later[1])]
    keys = list(itertools.product(KINDS, settings))
    plans = [
        _forward(kind, s, known[: -s.lags], rows, 0) for kind, s in keys for known, rows in folds
    ]
    held = iter(_train(test, plans, build, changes, runner, "validation"))
    truth = floats(test.panel.change)[np.concatenate(later)]
    errors = {key: _error(np.vstack([next(held) for _ in folds]), truth) for key in keys}
    chosen = {k: min(settings, key=lambda s: errors[k, s]) for k in KINDS}
    table = described(keys).assign(mae=list(errors.values()))
    return chosen, refit(test, chosen, build, seeds, runner, changes), table


def refit(
    test: Test,
    chosen: Mapping[str, Setting],
    build: Build,
    seeds: int,
    runner: Runner,
    changes: bool,
) -> dict[str, Floats]:
    plans = [
        _forward(k, s, test.training, test.rows, seed)
        for k, s in chosen.items()
        for seed in range(seeds)
    ]
    done = iter(_train(test, plans, build, changes, runner, "final fits"))
    return {kind: np.array([next(done) for _ in range(seeds)]) for kind in chosen}


def described(keys: Sequence[tuple[str, Setting]]) -> pd.DataFrame:
    """One row per setting; each outside input's column counts its sites in use."""
    rows = [
        {
            "model": k,
            "layers": s.layers,
            "units": s.units,
            "lags": s.lags,
            "outside": len(s.inputs),
            **dict(s.inputs),
        }
        for k, s in keys
    ]
    return pd.DataFrame(rows).fillna(0).convert_dtypes()


def baselines(test: Test, regressors: Mapping[str, tuple[Regressor, int]]) -> dict[str, Floats]:
    """No change, the training drift, and regressors of the change on so many past prices."""
    drift = floats(test.panel.change)[test.training].mean(axis=0)
    forecasts = {
        "no change": np.zeros(test.change.shape),
        "drift": np.zeros(test.change.shape) + drift,
    }
    for name, (regressor, lags) in regressors.items():
        own = test.arrays(Setting(0, 0, lags), test.training, changes=True)
        fitted = clone(regressor).fit(own.x[test.training], own.y[test.training])
        forecasts[name] = own.as_change(
            fitted.predict(own.x[test.rows]).reshape(test.change.shape), test.rows
        )
    return {name: forecast[None] for name, forecast in forecasts.items()}
