"""Side experiments: the pilot, the worth of a leak, and the weather models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression

from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.data.io.weather import read_forecasts
from afluente.evaluation.backtesting import Fold
from afluente.evaluation.metrics import nse
from afluente.evaluation.protocol import Prediction
from afluente.execution.tasks import Runner
from afluente.models.neural.batches import Job, train_many
from afluente.models.neural.network import Network
from afluente.models.stl import COMPONENTS
from afluente.studies.chapter import Chapter
from afluente.studies.decomposition import gauges
from afluente.studies.decomposition.learners import Problem, learn
from afluente.studies.decomposition.protocols import Lineup
from afluente.studies.decomposition.samples import Decomposed, Samples, samples

PILOTS = {
    "A": (False, "tanh"),
    "B": (False, "leaky_relu"),
    "C": (True, "tanh"),
    "D": (True, "leaky_relu"),
}


def with_season(fold: Fold) -> Fold:
    """The fold with the time of year as two inputs, `sin` and `cos`."""
    times = fold.record.times
    angle = 2 * np.pi * times.dayofyear / 365.25
    season = pd.DataFrame({"sin": np.sin(angle), "cos": np.cos(angle)}, times)
    return replace(fold, record=fold.record.replace(inputs=season))


def pilot(own: Samples, lineup: Lineup, runner: Runner) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Appendix A, an LSTM on the trend: each test's settings, and its forecasts in mm."""
    problems, trend = {}, own.in_mm("trend", own.y["trend"])
    for name, (scaled, activation) in PILOTS.items():
        x, y = (v if scaled else own.in_mm("trend", v) for v in (own.x["trend"], own.y["trend"]))
        build = partial(lineup.network, "lstm", activation=activation)
        problems[name] = Problem(build, x[None], y, own.calibration, own.splits(own.calibration))
    learnt = learn(problems, lineup.trials, 1, runner, "pilot")
    settings, paths = {}, {"observed": trend}
    for name, (scaled, activation) in PILOTS.items():
        settings[name] = learnt[name].settings | {"z_score": scaled, "activation": activation}
        paths[name] = (
            own.in_mm("trend", learnt[name].fitted[0]) if scaled else learnt[name].fitted[0]
        )
    table = pd.DataFrame.from_dict(settings, orient="index").rename_axis("model")
    return table, pd.DataFrame(paths, own.parts.fold.record.times)


def false_skill(
    variants: Mapping[str, Sequence[Decomposed]], network: Callable[[], Network], runner: Runner
) -> pd.DataFrame:
    """Test NSE of the summed component forecasts, with inputs from stepwise and from full STL."""
    cases = {
        (parts.site, variant, inputs): samples(parts, True, full_inputs=inputs == "full-series")
        for variant, stations in variants.items()
        for parts in stations
        for inputs in ("stepwise", "full-series")
    }
    jobs = [
        Job(network(), (s.x[part][s.calibration], s.y[part][s.calibration]), s.x[part][s.test])
        for s in cases.values()
        for part in COMPONENTS
    ]
    predictions = {
        "GRU": [done.prediction for done in train_many(jobs, runner, "leaky inputs")],
        "linear": [LinearRegression().fit(*job.training).predict(job.rows) for job in jobs],
    }
    rows = []
    for model, parts_of_all in predictions.items():
        for i, (key, own) in enumerate(cases.items()):
            total = own.scale.invert(np.sum(parts_of_all[3 * i : 3 * i + 3], axis=0))
            observed = own.parts.fold.record.observed.to_numpy()[own.test]
            seen = ~np.isnan(observed)
            rows.append((*key, model, nse(observed[seen], total[seen])))
    table = pd.DataFrame(rows, columns=["site", "stl", "inputs", "model", "nse"])
    return table.pivot(index=["site", "stl", "model"], columns="inputs", values="nse")


def weather_models(chapter: Chapter) -> tuple[list[Fold], pd.DataFrame]:
    """The basins, tested from the first archived issue on, and the weather models' forecasts.

    A block's forecast is the sum of the run issued the day before it starts. The corrected form
    is scaled by observed over forecast rain in the earlier test blocks, once there are ten.
    """
    settings = chapter.settings.weather
    archives = {m: read_forecasts(*chapter.params.files(*f)) for m, f in settings.forecasts.items()}
    first = min(archive.index.get_level_values("issued").min() for archive in archives.values())
    plan, tables = [], []
    for basin in gauges.load(chapter, settings.observed):
        fold = gauges.split(
            gauges.totals(basin, chapter.settings.step), first + pd.Timedelta(days=1)
        )
        plan.append(fold)
        observed = fold.record.values[-len(fold.origins) :]
        for model, archive in archives.items():
            if basin.site not in archive.index:
                raise InputError(f"The forecasts of {model} have no site {basin.site!r}.")
            raw = _block_totals(archive[basin.site], fold)
            known = ~np.isnan(raw)
            seen, said = (np.cumsum(np.where(known, v, 0)) for v in (observed, raw))
            ratio = np.divide(
                seen, said, np.ones(len(raw)), where=(known.cumsum() >= 10) & (said > 0)
            )
            corrected = raw * np.r_[1, ratio[:-1]]
            for name, values in {model: raw, f"{model} corrected": corrected}.items():
                tables.append(fold.table(name, Prediction(values[:, None])))
    return plan, pd.concat(tables)


def _block_totals(runs: pd.Series, fold: Fold) -> Floats:
    edges = fold.record.extended_times(1)[-len(fold.origins) - 1 :]
    days = (edges[1:] - edges[:-1]).days.to_numpy()
    issued = edges[:-1] - pd.Timedelta(days=1)
    by_lead = runs.unstack("lead").reindex(index=issued, columns=range(1, days.max() + 1))
    totals: Floats = by_lead.to_numpy().cumsum(axis=1)[np.arange(len(days)), days - 1]
    return totals
