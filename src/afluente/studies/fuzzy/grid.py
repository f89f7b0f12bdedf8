"""The thesis's grid search, judged on the very windows that it reports (Rocha 2026, Table 4)."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from sklearn import config_context

from afluente.data.arrays import Floats, floats
from afluente.data.scaling import unit_range
from afluente.evaluation.backtesting import Fit
from afluente.evaluation.metrics import mape
from afluente.evaluation.search import Settings
from afluente.execution.tasks import Failure, Runner, Task
from afluente.models.fuzzy.emg import Emg
from afluente.studies.fuzzy.basins import Basin

Split = Sequence[tuple[np.ndarray, np.ndarray]]
_PER_TASK = 100


def points(grid: Mapping[str, Sequence[object]], every: int = 1) -> list[Settings]:
    """Every combination, or a fixed random one in `every`."""
    found = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    return [found[i] for i in np.sort(np.random.default_rng(0).permutation(len(found))[::every])]


def in_words(settings: Settings) -> str:
    """Such as "window 8, step 0.65"."""
    numbers = {name: value for name, value in settings.items() if not isinstance(value, str)}
    return ", ".join(f"{name} {value:.3g}" for name, value in numbers.items())


def search(
    candidates: Mapping[str, Sequence[Settings]],
    basins: Sequence[Basin],
    runner: Runner,
    online: bool = False,
) -> tuple[dict[str, tuple[Settings, pd.Series]], list[Fit]]:
    """For each model, the `Emg` settings with the lowest mean MAPE, and the MAPE of them all.

    A basin where the search fails has no say, and is returned among the failed fits. With
    `online`, eMG goes on learning within a window.
    """
    flat = [settings for own in candidates.values() for settings in own]
    starts = range(0, len(flat), _PER_TASK)
    tasks = [
        Task(f"grid {first} at {site}", _mean_errors, flat[first : first + _PER_TASK], *rows, split)
        for site, rows, split in ((b.site, b.rows(), b.split()) for b in basins)
        for first in starts
    ]
    outcomes, by_basin, failures = iter(runner.attempt(tasks, "grid search")), [], {}
    for basin in basins:
        parts = [next(outcomes) for _ in starts]
        if causes := [part for part in parts if isinstance(part, Failure)]:
            failures[basin.fold] = causes[0]
        else:
            by_basin.append(np.concatenate([p for p in parts if not isinstance(p, Failure)]))
    if not by_basin:
        raise next(iter(failures.values())).error()
    errors = iter(pd.DataFrame([own[:, int(online)] for own in by_basin]).mean())
    found = {}
    for name, own in candidates.items():
        scores = pd.Series([next(errors) for _ in own])
        found[name] = own[scores.fillna(np.inf).argmin()], scores
    return found, [Fit.of(fold, "grid search", cause) for fold, cause in failures.items()]


def _mean_errors(candidates: Sequence[Settings], x: Floats, y: Floats, split: Split) -> Floats:
    """Each candidate's MAPE, frozen and online.

    A window whose training extremes equal the last one's carries on from that model.
    """
    both = np.column_stack([x, y])
    scales = [np.array(unit_range(both[training])) for training, _ in split]
    scaled = [(both - low) / span for low, span in scales]
    errors = np.empty((len(candidates), len(split), 2))
    with config_context(assume_finite=True):
        for i, settings in enumerate(candidates):
            for k, (training, test) in enumerate(split):
                if (
                    k == 0
                    or (scales[k] != scales[k - 1]).any()
                    or training[-1] < split[k - 1][1][-1]
                ):
                    model, learnt = Emg(**settings, rescale=False), 0
                fresh, window = scaled[k][training[learnt:]], scaled[k][test]
                if len(fresh):
                    model.partial_fit(fresh[:, :-1], fresh[:, -1])
                frozen = model.predict_checked(window[:, :-1])
                online = model.partial_fit(window[:, :-1], window[:, -1]).trace_["forecast"]
                learnt, (low, span) = len(training) + len(test), scales[k][:, -1]
                errors[i, k] = [mape(y[test], own * span + low) for own in (frozen, online)]
    return floats(np.ma.masked_invalid(errors).mean(axis=1).filled(np.nan))
