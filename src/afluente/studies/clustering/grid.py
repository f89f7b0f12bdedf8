"""The search over C and γ on every series and sample (Steffen 2024, §3.3.4)."""

import itertools

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.svm import NuSVR

from afluente.data.arrays import Flags, Floats, floats
from afluente.data.scaling import unit_range
from afluente.execution.batches import finished
from afluente.execution.tasks import Runner, Task
from afluente.models.expert import thinned
from afluente.studies.clustering import measures, published, samples
from afluente.studies.clustering.floods import Floods
from afluente.studies.clustering.settings import Published, Settings

_CHUNK = 500


def search(floods: Floods, svr: NuSVR, settings: Settings, runner: Runner) -> pd.DataFrame:
    """The four metrics by `model, sample, phase, C, gamma`.

    A sample that leaves a series with nothing to train or to test on is left out, as is one whose
    fits crash.
    """
    rows = published.table(floods)
    complete = ~np.isnan(rows).any(axis=1)
    tasks = {}
    for (name, sample), phases in samples.phases(floods, settings).items():
        train, test = phases["train"] & complete, phases["test"] & complete
        if min(train.sum(), test.sum()) > 1:
            model, either = floods.models[name], train | test
            scaler = unit_range(rows[floods.series[name] > 0])
            arguments = svr, rows[either], scaler, train[either], settings.published
            tasks[model, sample] = Task(f"{model}, sample {sample}", _one_sample, *arguments)
    results = finished(tasks, runner, "grid")
    return pd.concat(results, names=["model", "sample"]).sort_index()


def _one_sample(
    svr: NuSVR, rows: Floats, scaler: tuple[Floats, Floats], train: Flags, grid: Published
) -> pd.DataFrame:
    low, width = scaler
    scaled = (rows - low) / width
    kept = scaled[thinned(np.flatnonzero(train), grid.grid_rows)]
    # C is charged per row, so each row kept must pay for those that it stands for.
    stands_for = train.sum() / len(kept)
    columns = []
    for gamma in grid.grid_gamma:
        models = [
            clone(svr).set_params(C=C * stands_for, gamma=gamma).fit(kept[:, :-1], kept[:, -1])
            for C in grid.grid_C
        ]
        columns.append(predict_together(models, kept[:, :-1], scaled[:, :-1]))
    forecasts = pd.DataFrame(np.hstack(columns) * width[-1] + low[-1])
    reference = pd.DataFrame({"observed": rows[:, -1], "persistence": rows[:, 0]})
    pairs = [(C, gamma) for gamma, C in itertools.product(grid.grid_gamma, grid.grid_C)]
    index = pd.MultiIndex.from_tuples(pairs, names=["C", "gamma"])
    scores = {
        phase: measures.accuracy(forecasts[days], reference).set_axis(index)
        for phase, days in (("train", train), ("test", ~train))
    }
    return pd.concat(scores, names=["phase"])


def predict_together(models: list[NuSVR], training: Floats, rows: Floats) -> Floats:
    """One column per model. They share γ and training rows, so the kernel is computed once."""
    weights = np.zeros((len(training), len(models)))
    for column, model in zip(weights.T, models, strict=True):
        column[model.support_] = model.dual_coef_[0]
    parts = [
        np.exp(-models[0].gamma * cdist(rows[i : i + _CHUNK], training, "sqeuclidean")) @ weights
        for i in range(0, len(rows), _CHUNK)
    ]
    return floats(np.vstack(parts) + np.concatenate([model.intercept_ for model in models]))
