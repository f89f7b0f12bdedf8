"""The experiment without its leaks: leads 1-14 from every day of whole test years."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fit, fit_folds, folds
from afluente.evaluation.protocol import Forecaster
from afluente.execution.tasks import Runner
from afluente.models.runoff.outlook import Outlook, with_forecast, with_perfect_forecast
from afluente.report.runs import with_seed
from afluente.studies.fuzzy.basins import DAYS

NO_RAIN, PERFECT_RAIN = "no future rain", "perfect rain forecast"
RAIN_INPUT = {NO_RAIN: "latest rain", PERFECT_RAIN: "perfect rain"}
"""The input forecast ahead that takes the place of the thesis's same-day rain."""


def with_rain(record: Record, setting: str, cut: pd.Timestamp) -> Record:
    """Without future rain, a day's input is the rain of the day before, or the normal if that
    still lies ahead."""
    if setting == PERFECT_RAIN:
        return with_perfect_forecast(record, "rain", DAYS + 2)
    outlook = Outlook("rain").fit(record.until(cut))
    return with_forecast(
        record, RAIN_INPUT[NO_RAIN], outlook.around(record, record.times, 1, DAYS - 1)
    )


def run(
    records: Sequence[Record],
    setting: str,
    lineup: Callable[[str], Mapping[str, Forecaster]],
    runner: Runner,
    years: int,
    repeats: int = 1,
    only: Sequence[str] = (),
) -> list[list[Fit]]:
    """One list of fits per repeat. Only the networks are fitted again, with another seed."""
    plan = []
    for record in records:
        if len(record) < 365 * (years + 1):
            raise InputError(f"{record.site} needs a year before its {years} test years.")
        origins = record.times[-1 - int(np.round(365.25 * years)) : -1]
        plan += folds(
            with_rain(record, setting, origins[0]), horizon=DAYS, origins=origins, refit=None
        )
    models = {name: model for name, model in lineup(setting).items() if name in only or not only}
    networks = {name: model for name, model in models.items() if "LSTM" in name}
    once = fit_folds({n: m for n, m in models.items() if n not in networks}, plan, runner, setting)
    seeded = (with_seed(runner, repeat) for repeat in range(repeats))
    return [once + fit_folds(networks, plan, own, f"{setting}, networks") for own in seeded]
