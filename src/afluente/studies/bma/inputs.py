"""The sites of the chapter's experiments."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from afluente.combine.moving import Members
from afluente.data.arrays import floats
from afluente.data.errors import InputError
from afluente.data.io.subbasins import SubBasins
from afluente.data.io.weather import read_forecasts
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fold
from afluente.evaluation.protocol import Prediction
from afluente.models.baselines import Persistence
from afluente.models.runoff.smap import SmapParameters
from afluente.studies.bma.changes import HORIZON
from afluente.studies.bma.members import Site, fold_of
from afluente.studies.chapter import Chapter

_YEAR = 365


def grid(chapter: Chapter) -> tuple[list[Fold], dict[str, SmapParameters], SubBasins | None]:
    """The main experiment's folds, and ONS's SMAP parameters where the sites are its sub-basins."""
    settings = chapter.settings
    if settings.subbasins:
        network = SubBasins(chapter.params.files(*settings.data.files))
        records = [network.record(name) for name in network.names]
        parameters = {
            name: SmapParameters.parse(network.parameter_file(name))
            for name in network.names
            if network.has_parameters(name)
        }
    else:
        network, records, parameters = None, chapter.records(inputs=["rain", "pet"]), {}
    if settings.showcase not in (None, *(record.site for record in records)):
        raise InputError(f"There is no site {settings.showcase!r} to showcase.")
    end = settings.end and pd.Timestamp(settings.end)
    return (
        [fold_of(r, end, settings.test_days, settings.window) for r in records],
        parameters,
        network,
    )


def earlier(plan: Sequence[Fold], window: int) -> list[Fold]:
    """The same experiment on the year before the test, at the sites whose record allows it."""
    folds = []
    for fold in plan:
        known = fold.record.until(fold.origins[2 * window])
        with suppress(InputError):
            folds.append(fold_of(known, None, _YEAR, window))
    return folds


def whole_plant(chapter: Chapter, network: SubBasins | None) -> Fold | None:
    """A plant's total flow, rebuilt from the sub-basins above it."""
    settings = chapter.settings
    if settings.plant is None or network is None:
        return None
    end = settings.end and pd.Timestamp(settings.end)
    return fold_of(network.plant(settings.plant), end, settings.test_days, settings.window)


def with_weather(chapter: Chapter, network: SubBasins | None) -> Fold:
    """A plant's flow, a nearby basin's rain, and that rain's archived forecasts.

    The test starts one window after the first day on which every archive has a run.
    """
    settings, window = chapter.settings.weather, chapter.settings.window
    if network is None:
        raise InputError("bma.weather takes its evapotranspiration from the ONS sub-basins.")
    (flow,) = chapter.records(settings.flow)
    rain = {record.site: record.target for record in chapter.records(settings.rain)}
    if settings.basin not in rain:
        raise InputError(f"There is no basin {settings.basin!r}, only {', '.join(rain)}.")
    target = flow.target[: rain[settings.basin].index[-1]].rename("flow")
    pet = network.monthly_pet(settings.pet_from)[target.index.month].set_axis(target.index)
    runs = {
        name: read_forecasts(*chapter.params.files(*files))[settings.basin]
        for name, files in settings.forecasts.items()
    }
    ahead = pd.DataFrame(runs).query(f"1 <= lead <= {HORIZON + 2}")
    weather = pd.DataFrame({"rain": rain[settings.basin], "pet": pet})
    record = Record(flow.site, target, weather, ahead=ahead, units={"flow": flow.unit})
    first = max(run.index.get_level_values("issued").min() for run in runs.values())
    last = record.times[-1 - HORIZON]
    return fold_of(record, last, (last - first).days + 1 - window, window)


def simulations(chapter: Chapter) -> list[Site]:
    """Other people's simulations, each day's taken as a forecast from the day before."""
    settings, sites = chapter.settings.simulations, []
    for record in chapter.records(settings.data, settings.members):
        fold = Fold(record, record.times[:-1], horizon=1)
        last = Persistence().predict(record, fold.origins, 1).point
        table = fold.table("", Prediction(last))
        rows, y = table[["site", "origin", "lead", "time"]], floats(table["observed"])
        members = Members(list(settings.members), rows, floats(record.inputs)[1:], y)
        naive = Members(["persistence"], rows, last, y)
        sites.append(Site(fold, members, naive, pd.Timestamp(settings.start), float(np.nanmean(y))))
    return sites
