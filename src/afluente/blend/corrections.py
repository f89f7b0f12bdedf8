"""Boosted trees and a small network that learn, over all sites, what the regressions miss."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.neural_network import MLPRegressor

from afluente.blend.cycles import YEAR
from afluente.blend.examples import FOLDS, Examples, Rows
from afluente.data.arrays import Floats, Ints, floats

FEWEST_ROWS = 1500
_PARTS = (range(0, FOLDS, 2), range(1, FOLDS, 2))  # each is held out in turn
_TREE_ROWS, _TREES, _TREE_RATE = 150_000, 60, 0.07
_STEPS, _EPOCHS, _UNITS, _DECAY, _RATE = 1500, 12, (64, 32), 150.0, 3e-3
_LARGEST = 5  # standard deviations: one outlier must not steer the fit


@dataclass(frozen=True)
class Scales:
    """A site's usual `error` of the regressions, and usual `change` on the log scale, by lead."""

    error: Floats
    change: Floats
    traits: Floats

    @classmethod
    def of(cls, examples: Examples, base: Floats) -> Self:
        rows, known = examples.rows, examples.known
        axis, log = rows.views[0].axis, rows.features[0]
        weight = rows.size * known
        error = np.nansum(weight * ((examples.outcomes - base) / rows.size) ** 2, axis=0)
        error = np.sqrt(error / np.maximum(weight.sum(axis=0), 1e-9))
        change = np.nansum((axis.apply(examples.outcomes) - log.last[:, None]) ** 2, axis=0)
        change = np.sqrt(change / np.maximum(known.sum(axis=0), 1)) + 1e-6
        momentum = log.state[:, 1] @ log.state[:, 2] / (log.state[:, 1] @ log.state[:, 1] + 1e-9)
        traits = [*np.log(change[_marks(len(change))]), axis.spread * bool(axis.offset), momentum]
        return cls(error + 1e-9 * rows.views[1].axis.spread, change, np.array(traits))

    def inputs(self, rows: Rows, base: Floats, fitted: Ints) -> Floats:
        """`fitted` gives the place of each fitted lead among those of `rows` and `base`."""
        log, marks = rows.features[0], _marks(len(fitted))
        expected = (rows.views[0].axis.apply(base[:, fitted]) - log.last[:, None]) / self.change
        angle = 2 * np.pi * rows.days[:, 0] / YEAR
        columns = [
            log.state,
            log.state[:, 1:4] / self.change[0],
            *(log.outlook[:, fitted[mark]] for mark in marks),
            expected[:, marks],
            np.log(log.volatility / self.change[0] + 0.05),
            log.last,
            np.sin(angle),
            np.cos(angle),
            np.tile(self.traits, (len(base), 1)),
        ]
        return np.column_stack(columns).astype(np.float32)


def _marks(leads: int) -> list[int]:
    """The first lead, an early one and the last."""
    return sorted({0, leads // 3, leads - 1})


class Learners:
    """Both learners, fitted on one part of the examples, which come in single precision."""

    def __init__(self, x: Any, y: Any, weight: Any, seed: int) -> None:
        self.leads, self.centre, self.spread = y.shape[1], x.mean(axis=0), x.std(axis=0) + 1e-6
        x = self._squashed(x)
        some = np.random.default_rng(seed).permutation(len(x))[:_TREE_ROWS]
        self.trees = [
            HistGradientBoostingRegressor(
                max_iter=_TREES,
                learning_rate=_TREE_RATE,
                max_leaf_nodes=int(np.clip(len(some) // 800, 6, 40)),
                min_samples_leaf=60,
                max_features=0.3,
                max_bins=63,
                early_stopping=False,
                random_state=seed,
            ).fit(_binned(x[some]), y[some, mark], sample_weight=weight[some])
            for mark in _marks(self.leads)
        ]
        self.network = _network(x, y, weight, seed)

    def _squashed(self, x: Floats) -> Any:
        return np.arcsinh((x - self.centre) / self.spread)

    def predict(self, x: Floats) -> Floats:
        """(learner, row, lead). The trees' leads between the marks are interpolated."""
        x, marks = self._squashed(x), _marks(self.leads)
        between = floats([np.interp(range(self.leads), marks, one) for one in np.eye(len(marks))])
        trees = np.column_stack([tree.predict(_binned(x)) for tree in self.trees]) @ between
        return floats([trees, self.network.predict(floats(x)).reshape(len(x), -1)])


def _binned(x: Floats) -> Floats:
    """Few enough values to need no binning, which with weights takes longer than the trees do."""
    return floats(np.clip(np.round(12 * x), -31, 31))


def _network(x: Floats, y: Floats, weight: Floats, seed: int) -> MLPRegressor:
    """Trained at a rate that falls to nothing, so that it needs no rows to tell it when to stop."""
    batch = int(np.clip(len(x) // 100, 64, 512))
    epochs = int(np.clip(_STEPS * 512 // len(x) + 1, 3, _EPOCHS))
    network = MLPRegressor(
        hidden_layer_sizes=_UNITS,
        alpha=_DECAY * batch / len(x),
        batch_size=batch,
        learning_rate_init=_RATE,
        random_state=np.random.RandomState(seed),
    )
    for epoch in range(1, epochs + 1):
        network.partial_fit(x, y if y.shape[1] > 1 else y[:, 0], sample_weight=weight)
        network._optimizer.learning_rate_init = _RATE * (1 - epoch / epochs) ** 1.5
    return network


@dataclass(frozen=True)
class Corrections:
    learners: list[Learners]
    scales: list[Scales]

    def predict(self, site: int, rows: Rows, base: Floats, between: Floats) -> Floats:
        """(learner, row, lead): `base` as each learner would correct it."""
        x = self.scales[site].inputs(rows, base, between.argmax(axis=0))
        error = np.mean([learners.predict(x) for learners in self.learners], axis=0)
        return floats(base + (error * self.scales[site].error) @ between.T * rows.size)


def fit_corrections(
    pool: Sequence[Examples], bases: Sequence[Floats]
) -> tuple[Corrections, list[Floats]] | None:
    """Fit the learners by two-fold cross-fitting. Returns them with their out-of-fold forecasts."""
    scales = [Scales.of(examples, base) for examples, base in zip(pool, bases, strict=True)]
    sites = list(zip(pool, bases, scales, strict=True))
    x = np.vstack(
        [scale.inputs(e.rows, base, np.arange(base.shape[1])) for e, base, scale in sites]
    )
    y = np.vstack([(e.outcomes - base) / e.rows.size / scale.error for e, base, scale in sites])
    y = np.clip(np.nan_to_num(y), -_LARGEST, _LARGEST).astype(np.float32)
    sizes = [e.rows.size[:, 0] for e in pool]
    weight = np.concatenate([size / size.mean() for size in sizes]).astype(np.float32)
    fold = np.concatenate([e.fold for e in pool])
    usable = [np.vstack([e.outside(*part) for e in pool]) for part in _PARTS]
    if len(x) < FEWEST_ROWS or min(used.any(axis=1).sum() for used in usable) < FEWEST_ROWS / 5:
        return None
    learners, errors = [], np.empty((2, *y.shape))
    for seed, (part, used) in enumerate(zip(_PARTS, usable, strict=True)):
        some, held = used.any(axis=1), np.isin(fold, part)
        learners.append(Learners(x[some], (y * used)[some], weight[some], seed))
        errors[:, held] = learners[-1].predict(x[held])
    by_site = np.split(errors, np.cumsum([len(base) for base in bases])[:-1], axis=1)
    held_out = [
        base + error * scale.error * e.rows.size
        for (e, base, scale), error in zip(sites, by_site, strict=True)
    ]
    return Corrections(learners, scales), held_out
