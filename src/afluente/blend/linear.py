"""Ridge regressions of the change at each lead: one for all sites, and each site's own near it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afluente.blend.examples import FOLDS, Examples, Rows
from afluente.data.arrays import Floats, floats

_PENALTIES = floats([1, 4, 16, 64, 256, 1024, 4096, 1e5])
_FREE = 0.03  # the return to normal and the cycles' own change are barely penalised
_LEAST = 0.05


@dataclass(frozen=True)
class Linear:
    """One site's `weights` (lead, feature) on the log scale (0) or the plain one (1).

    `lift` (lead) turns the median that the log scale gives into a mean.
    """

    scale: int
    weights: Floats
    lift: Floats

    def at(self, between: Floats) -> "Linear":
        return Linear(self.scale, between @ self.weights, between @ self.lift)

    def predict(self, rows: Rows) -> Floats:
        axis, features = rows.views[self.scale].axis, rows.features[self.scale]
        outlook, state = np.split(self.weights, [features.outlook.shape[2]], axis=1)
        change = features.state @ state.T + (features.outlook * outlook).sum(axis=2)
        offset = axis.offset or 0
        return floats((axis.invert(features.last[:, None] + change) + offset) * self.lift - offset)


def fit_linear(
    pool: Sequence[Examples], leads: Floats, scale: int
) -> tuple[list[Linear], list[Floats]]:
    """Each site's regression, and its forecasts of each example from the other folds."""
    training, testing, counts = (
        np.stack(part, axis=1) for part in zip(*(_products(e, scale) for e in pool), strict=True)
    )
    features = training.shape[-1] - 1
    free = np.ones(features)
    free[[0, pool[0].rows.features[scale].outlook.shape[2]]] = _FREE

    spread = _spread(training.sum(axis=1), counts.sum(axis=1)) * free
    path = _ridge(training.sum(axis=1), np.zeros_like(spread), spread)
    regret = _regret(path, testing.sum(axis=1), counts.sum(axis=1), leads * len(pool))
    weights = _averaged(path, regret)[:, None]
    if len(pool) > 1:
        own = _spread(training, counts) * np.sqrt(free) + 0.1 * spread[:, None]
        path = _ridge(training, np.broadcast_to(weights, own.shape), own)
        regret = _regret(path, testing, counts, leads)
        weights = _averaged(path, regret / 3 + min(len(pool), 8) * regret.mean(axis=0))

    models, held_out = [], []
    for examples, by_fold in zip(pool, weights.swapaxes(0, 1), strict=True):
        each = floats(
            [Linear(scale, w, np.ones(len(leads))).predict(examples.rows) for w in by_fold]
        )
        forecasts = each[examples.fold, np.arange(len(examples.fold))]
        lift, offset = np.ones(len(leads)), examples.rows.views[scale].axis.offset
        if offset is not None:
            fitted = ((each.mean(axis=0) + offset) * examples.known).sum(axis=0)
            observed = np.nansum(examples.outcomes + offset, axis=0)
            lift = np.divide(observed, fitted, out=lift, where=fitted > 0)
            forecasts = (forecasts + offset) * lift - offset
        models.append(Linear(scale, by_fold.mean(axis=0), lift))
        held_out.append(forecasts)
    return models, held_out


def _products(examples: Examples, scale: int) -> tuple[Floats, Floats, Floats]:
    """By fold and lead: [X y]'[X y] without the fold, the same within it, and the rows without.

    Errors grow with the value. Each row is weighted halfway between what suits a relative error
    and an absolute one, and each site so that its changes have the same mean square.
    """
    features, axis = examples.rows.features[scale], examples.rows.views[scale].axis
    change = np.nan_to_num(axis.apply(examples.outcomes) - features.last[:, None])
    weight = examples.rows.size ** (-1 if scale else 1) * examples.known
    mean_square = (weight * change**2).sum(axis=0) / np.maximum(examples.known.sum(axis=0), 1)
    root = np.sqrt(weight / np.maximum(mean_square, 1e-8))
    outside = [examples.outside(k) for k in range(FOLDS)]
    training, testing = [], []
    for lead in range(change.shape[1]):
        rows = np.column_stack([features.outlook[:, lead], features.state, change[:, lead]])
        rows *= root[:, lead, None]
        within = [_square(rows[examples.fold == k]) for k in range(FOLDS)]
        crossing = [(examples.fold != k) & ~outside[k][:, lead] for k in range(FOLDS)]
        training.append(
            [sum(within) - within[k] - _square(rows[crossing[k]]) for k in range(FOLDS)]
        )
        testing.append(within)
    counts = floats([used.sum(axis=0) for used in outside])
    return floats(training).swapaxes(0, 1), floats(testing).swapaxes(0, 1), counts


def _square(rows: Floats) -> Floats:
    return rows.T @ rows


def _spread(products: Floats, counts: Floats) -> Floats:
    squares = np.diagonal(products, axis1=-1, axis2=-2)[..., :-1]
    spread = np.sqrt(np.maximum(squares, 0) / np.maximum(counts, 1)[..., None])
    # A feature that has hardly varied must not earn a huge weight by it.
    return floats(spread + _LEAST * spread.mean(axis=-1, keepdims=True) + 1e-6)


def _ridge(products: Floats, prior: Floats, spread: Floats) -> Floats:
    """(..., penalty, feature): the weights that each penalty on leaving `prior` gives."""
    xx, xy = products[..., :-1, :-1], products[..., :-1, -1]
    values, vectors = np.linalg.eigh(xx / spread[..., :, None] / spread[..., None, :])
    pull = ((xy - (xx @ prior[..., None])[..., 0]) / spread)[..., None, :] @ vectors
    steps = pull / (np.maximum(values, 0)[..., None, :] + _PENALTIES[:, None])
    return floats(prior[..., None, :] + steps @ vectors.swapaxes(-1, -2) / spread[..., None, :])


def _regret(path: Floats, testing: Floats, counts: Floats, overlap: Floats) -> Floats:
    """Each penalty's held-out loss above the best, as a deviance of rows that overlap."""
    extended = np.concatenate([path, -np.ones_like(path[..., :1])], axis=-1)
    loss = ((extended @ testing) * extended).sum(axis=(0, -1))
    best = loss.min(axis=-1, keepdims=True)
    independent = (counts.sum(axis=0) / (FOLDS - 1) + 1) / np.sqrt(overlap)
    return floats((loss - best) / np.maximum(best, 1e-12) * independent[..., None])


def _averaged(path: Floats, regret: Floats) -> Floats:
    """Penalties are averaged by their likelihood, which is steadier than picking one."""
    likelihood = np.exp((regret.min(axis=-1, keepdims=True) - regret) / 2)
    shares = likelihood / likelihood.sum(axis=-1, keepdims=True)
    return floats((path * shares[..., None]).sum(axis=-2))
