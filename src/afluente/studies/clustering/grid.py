"""The search over C and γ on every series and sample (Steffen 2024, §3.3.4)."""

import itertools

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.svm import NuSVR

from afluente.data.arrays import Floats, floats
from afluente.execution.batches import finished
from afluente.execution.tasks import Runner, Task
from afluente.models.expert import thinned
from afluente.studies.clustering import measures, published, samples
from afluente.studies.clustering.floods import Floods
from afluente.studies.clustering.settings import Published, Settings

_CHUNK = 500


def search(
    floods: Floods, svr: NuSVR, settings: Settings, runner: Runner, joined: bool = False
) -> pd.DataFrame:
    """The four metrics by `model, sample, phase, C, gamma`. `joined` is as in `published.run`.

    A sample that leaves a series with nothing to train or to test on is left out, as is one whose
    fits crash.
    """
    tasks = {}
    for (name, sample), phases in samples.phases(floods, settings).items():
        days = floods.series[name] > 0
        rows = published.table(floods, days if joined else None)
        complete = ~np.isnan(rows).any(axis=1)
        train, test = phases["train"] & complete, phases["test"] & complete
        if min(train.sum(), test.sum()) > 1:
            model, either = floods.models[name], train | test
            job = published.Job(rows[either], published.scaler(floods, days), train[either])
            arguments = svr, job, settings.published
            tasks[model, sample] = Task(f"{model}, sample {sample}", _one_sample, *arguments)
    results = finished(tasks, runner, "grid")
    return pd.concat(results, names=["model", "sample"]).sort_index()


def _one_sample(svr: NuSVR, job: published.Job, grid: Published) -> pd.DataFrame:
    rows, (low, width), train = job
    scaled = (rows - low) / width
    kept = scaled[thinned(np.flatnonzero(train), grid.grid_rows)]
    # C is charged per row, so each row kept must pay for those that it stands for.
    stands_for = train.sum() / len(kept)
    columns = []
    for gamma in grid.grid_gamma:
        kernel = _kernel(kept[:, :-1], kept[:, :-1], gamma)  # once for all values of C
        models = [
            clone(svr).set_params(C=C * stands_for, kernel="precomputed").fit(kernel, kept[:, -1])
            for C in grid.grid_C
        ]
        del kernel
        columns.append(_predict_together(models, kept[:, :-1], scaled[:, :-1], gamma))
    forecasts = pd.DataFrame(np.hstack(columns) * width[-1] + low[-1])
    reference = pd.DataFrame({"observed": rows[:, -1], "persistence": rows[:, 0]})
    pairs = [(C, gamma) for gamma, C in itertools.product(grid.grid_gamma, grid.grid_C)]
    index = pd.MultiIndex.from_tuples(pairs, names=["C", "gamma"])
    scores = {
        phase: measures.accuracy(forecasts[days], reference).set_axis(index)
        for phase, days in (("train", train), ("test", ~train))
    }
    return pd.concat(scores, names=["phase"])


def _kernel(rows: Floats, training: Floats, gamma: float) -> Floats:
    squared = cdist(rows, training, "sqeuclidean")
    return floats(np.exp(np.multiply(squared, -gamma, out=squared), out=squared))


def _predict_together(models: list[NuSVR], training: Floats, rows: Floats, gamma: float) -> Floats:
    """One column per model. They share γ and training rows, so the kernel is computed once."""
    weights = np.zeros((len(training), len(models)))
    for column, model in zip(weights.T, models, strict=True):
        column[model.support_] = model.dual_coef_[0]
    starts = range(0, len(rows), _CHUNK)
    parts = [_kernel(rows[i : i + _CHUNK], training, gamma) @ weights for i in starts]
    return floats(np.vstack(parts) + np.concatenate([model.intercept_ for model in models]))
