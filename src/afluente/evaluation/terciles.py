"""Probabilities of a low, normal or high outcome, and their ranked probability score."""

import numpy as np
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError


def tercile_edges(history: ArrayLike) -> Floats:
    """The two values that cut `history` into thirds. Gaps are ignored."""
    past = floats(history)
    past = past[np.isfinite(past)]
    if len(past) < 3:
        raise InputError(f"Terciles need at least 3 values, not {len(past)}.")
    return floats(np.quantile(past, [1 / 3, 2 / 3]))


def tercile_probabilities(members: ArrayLike, edges: ArrayLike) -> Floats:
    """The share of an ensemble (the last axis) in each tercile; NaN where it has no member.

    A value on an edge belongs to the tercile below. One member, such as an observation, gives a
    row of zeros and a one.
    """
    values = floats(members)
    count = np.isfinite(values).sum(axis=-1)
    below = [(values <= edge).sum(axis=-1) for edge in floats(edges)]
    with np.errstate(invalid="ignore"):
        return floats(np.diff(np.stack([0 * count, *below, count], axis=-1)) / count[..., None])


def ranked_probability_score(observed: ArrayLike, forecast: ArrayLike) -> Floats:
    """Σₖ (Fₖ - Oₖ)², of probabilities accumulated along the last axis (Epstein 1969).

    Zero is perfect. Forecasting a third for each tercile scores 4/9 on average.
    """
    return floats((np.cumsum(floats(forecast) - floats(observed), axis=-1) ** 2).sum(axis=-1))
