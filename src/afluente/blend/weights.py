"""Each member's share: by its held-out errors, and no further from naive than they justify."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from afluente.blend.examples import Examples
from afluente.data.arrays import Floats, floats

NAIVE = 2  # the first members: persistence and climatology
_EVEN = 3.0  # the pull towards equal weights, worth this many rows
_OWN = 3000  # rows at which a site's own errors count as much as the pool's
_EQUAL = 0.5  # how far the learned members then move towards equal shares
_FEW, _BATCHES = 20, 24


def fit_weights(pool: Sequence[Examples], members: Sequence[Floats], leads: Floats) -> Floats:
    """(site, lead, member) from each site's held-out forecasts (member, row, lead)."""
    errors = []
    for examples, forecasts in zip(pool, members, strict=True):
        error = np.nan_to_num(forecasts - examples.outcomes) / np.sqrt(examples.rows.size)
        usual = np.median((error**2).sum(axis=1), axis=0) / np.maximum(
            examples.known.sum(axis=0), 1
        )
        errors.append(error / np.sqrt(usual + 1e-300))
    counts = floats([examples.known.sum(axis=0) for examples in pool])
    products = floats([np.einsum("arl,brl->lab", error, error) for error in errors])
    shared = products.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)[:, None, None]
    independent = counts / np.sqrt(leads) + 1
    own = (independent / (independent + _OWN))[..., None, None]
    moments = own * products / np.maximum(counts, 1)[..., None, None] + (1 - own) * shared
    evenness = _EVEN / independent / np.sqrt(len(pool)) + 2e-4
    weights, fallback = np.zeros((2, *moments.shape[:-1]))
    for place in np.ndindex(counts.shape):
        weights[place] = _least_error(moments[place], evenness[place])
        fallback[place][:NAIVE] = _least_error(moments[place][:NAIVE, :NAIVE], 1e-6)
    learned = weights[..., NAIVE:]
    learned += _EQUAL * (learned.mean(axis=-1, keepdims=True) - learned)
    trust = _trust(pool, errors, weights, fallback)[:, None]
    weights = trust * weights + (1 - trust) * fallback
    for lead, count in enumerate(counts.sum(axis=0)[1:], 1):  # a lead seldom seen follows the last
        weights[:, lead] += _FEW / (count + _FEW) * (weights[:, lead - 1] - weights[:, lead])
    return floats(weights)


def _least_error(moments: Floats, evenness: float) -> Floats:
    """Weights that are not negative and sum to one, with the least mean squared error."""
    values, vectors = np.linalg.eigh(moments)
    root = np.sqrt(np.maximum(values, 0) + evenness)[:, None] * vectors.T
    weights = nnls(np.vstack([root, np.ones(len(root))]), np.eye(len(root) + 1)[-1], maxiter=999)[0]
    return floats(weights / weights.sum())


def _trust(
    pool: Sequence[Examples], errors: Sequence[Floats], weights: Floats, fallback: Floats
) -> Floats:
    """By lead, 1 - 1/t², where t is the gain over the naive blend in its standard errors.

    Gains are summed over sites within batches of time, so sites that move together count once.
    """
    days = [examples.rows.days[:, 0] for examples in pool]
    edges = np.quantile(np.concatenate(days), np.linspace(0, 1, _BATCHES + 1)[1:-1])
    gains = np.zeros((_BATCHES, weights.shape[1]))
    for day, error, blend, naive in zip(days, errors, weights, fallback, strict=True):
        loss = [np.einsum("arl,la->rl", error, w) ** 2 for w in (naive, blend)]
        np.add.at(gains, edges.searchsorted(day), loss[0] - loss[1])
    gain, doubt = np.maximum(gains.mean(axis=0), 1e-100), gains.var(axis=0, ddof=1) / _BATCHES
    return floats(np.maximum(1 - doubt / gain**2, 0))
