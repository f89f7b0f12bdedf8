"""The experiment without its leaks: leads 1-14 from every day of whole test years."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, fit_folds, folds
from afluente.evaluation.metrics import mape
from afluente.evaluation.protocol import Forecaster, Regressor
from afluente.evaluation.search import Settings
from afluente.execution.tasks import Failure, Runner, Task
from afluente.models.fuzzy.emg import Emg
from afluente.models.lagged import Lagged
from afluente.models.runoff.outlook import Outlook, with_forecast, with_perfect_forecast
from afluente.report.runs import with_seed
from afluente.studies.fuzzy.basins import DAYS, LAGS
from afluente.studies.fuzzy.settings import LeakFree

NO_RAIN, PERFECT_RAIN = "no future rain", "perfect rain forecast"
RAIN_INPUT = {NO_RAIN: "latest rain", PERFECT_RAIN: "perfect rain"}
"""The input forecast ahead that takes the place of the thesis's same-day rain."""
_FEWEST_DAYS = 100  # to train on before the validation
_TASKS_PER_MODEL = 7  # at each basin: enough to share out a slow model, and few for a large grid


def with_rain(record: Record, setting: str, cut: pd.Timestamp) -> Record:
    """Without future rain, a day's input is the rain of the day before, or the normal if that
    still lies ahead."""
    if setting == PERFECT_RAIN:
        return with_perfect_forecast(record, "rain", DAYS + 2)
    outlook = Outlook("rain").fit(record.until(cut))
    return with_forecast(
        record, RAIN_INPUT[NO_RAIN], outlook.around(record, record.times, 1, DAYS - 1)
    )


def tune(
    spaces: Mapping[str, tuple[Callable[..., Regressor], Sequence[Settings]]],
    records: Sequence[Record],
    setting: str,
    effort: LeakFree,
    runner: Runner,
    also_tested: Sequence[Record] = (),
) -> pd.DataFrame:
    """Each model's settings, chosen as the thesis does but on days before the test years.

    That is one choice for all `records`, by the mean MAPE of forecasts a day ahead. A model that
    can learn online does so through the `validation_days`.

    Args:
        spaces: For each model, what makes it from settings, and the settings to try.
        also_tested: Records of the drought case. No day of their last year has a say.

    Returns:
        By model, the best `settings`, how many were `tried`, and the best and median MAPE.
    """
    jobs, tasks = [], []
    for record in records:
        cut = _origins(record, effort.test_years)[0]
        known = with_rain(record.until(cut), setting, cut)
        rows, target, whole = Lagged(Emg(), LAGS, ahead=[RAIN_INPUT[setting]]).examples(known)
        later = [_origins(other, 1) for other in also_tested if other.site == record.site]
        whole = whole[~known.times[whole].isin([day for days in later for day in days])]
        if (first := len(whole) - effort.validation_days) < _FEWEST_DAYS:
            raise InputError(f"{record.site} is too short for its test years and validation_days.")
        for name, (build, points) in spaces.items():
            for start in range(0, len(points), size := max(1, len(points) // _TASKS_PER_MODEL)):
                models = [build(**settings) for settings in points[start : start + size]]
                label = f"{name} {start} at {record.site}"
                jobs.append((name, range(start, start + len(models))))
                tasks.append(Task(label, _validate, models, rows[whole], target[whole], first))
    errors = pd.concat(
        pd.Series(
            np.inf if isinstance(found, Failure) else found,
            pd.MultiIndex.from_product([[name], at]),
        )
        for (name, at), found in zip(jobs, runner.attempt(tasks, f"{setting}, search"), strict=True)
    )
    means = errors.fillna(np.inf).groupby(level=[0, 1]).mean()
    chosen = {
        name: (points[means[name].idxmin()], len(points), means[name].min(), means[name].median())
        for name, (_, points) in spaces.items()
    }
    columns = ["settings", "tried", "best_mape", "median_mape"]
    return pd.DataFrame(chosen.values(), pd.Index(list(chosen), name="model"), columns)


def _validate(models: Sequence[Any], rows: Floats, target: Floats, first: int) -> list[float]:
    errors = []
    for model in map(clone, models):
        model.fit(rows[:first], target[:first])
        if isinstance(model, Emg):
            forecast = model.partial_fit(rows[first:], target[first:]).trace_["forecast"]
        else:
            forecast = model.predict(rows[first:])
        errors.append(mape(target[first:], forecast))
    return errors


def _origins(record: Record, years: int) -> pd.DatetimeIndex:
    if len(record) < 365 * (years + 1):
        raise InputError(f"{record.site} needs a year before its {years} test years.")
    return record.times[-1 - int(np.round(365.25 * years)) : -1]


def run(
    records: Sequence[Record],
    setting: str,
    lineup: Callable[[str], Mapping[str, Forecaster]],
    runner: Runner,
    years: int,
    repeats: int = 1,
    only: Sequence[str] = (),
    refit: int | None = None,
) -> list[list[Fit]]:
    """One list of fits per repeat. Only the networks and SMAP are fitted again with each seed.

    `refit` is the days between fits; None fits once.
    """
    plan = []
    for record in records:
        origins = _origins(record, years)
        plan += folds(
            with_rain(record, setting, origins[0]), horizon=DAYS, origins=origins, refit=refit
        )
    models = {name: model for name, model in lineup(setting).items() if name in only or not only}
    random = {name: model for name, model in models.items() if "LSTM" in name or "SMAP" in name}
    once = fit_folds({n: m for n, m in models.items() if n not in random}, plan, runner, setting)
    seeded = (with_seed(runner, repeat) for repeat in range(repeats))
    return [once + fit_folds(random, plan, own, f"{setting}, seeded models") for own in seeded]
