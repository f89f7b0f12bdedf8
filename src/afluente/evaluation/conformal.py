"""Adaptive conformal calibration (Gibbs and Candès 2021) of a whole predictive distribution."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import ndtr, ndtri

from afluente.data.arrays import Floats, Ints, floats
from afluente.data.compiled import assign, compiled
from afluente.data.errors import InputError
from afluente.evaluation.distributions import Quantiles

RATE = 0.01
"""The default γ. A level then answers to about the last hundred outcomes."""
_LEVELS = np.array([0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975])  # that are tracked
_FURTHEST = 6.0  # normal scores: a level that runs further away would take too long to return


def widened(forecasts: Quantiles, factor: ArrayLike) -> Quantiles:
    """Each quantile read `factor` times as many normal scores out, for all rows or for each."""
    scores = floats(factor)[..., None] * forecasts.scores
    return Quantiles(forecasts.scores, forecasts.at(scores), forecasts.floor)


def recalibrated(
    forecasts: Quantiles, rows: pd.DataFrame, observed: ArrayLike, rate: float = RATE
) -> Quantiles:
    """Move each level of the forecasts by how often the outcomes so far fell below it.

    For a level τ, the quantile is read at the normal score z, and each outcome changes z by
    γ (τ - [outcome <= quantile]) / φ(Φ⁻¹(τ)). Near τ that is the usual step in probability, but it
    never leaves (0, 1). Leads are tracked apart, and an outcome counts only from its `time` on.
    The step is divided by the number of forecasts that awaited their outcome together: they miss
    together, and full steps would overshoot.

    This forces the long-run coverage of any forecast, good or bad, so judge it by CRPS too.

    Args:
        rows: One site's `origin`, `lead` and `time`, for each forecast.
        rate: γ. With 0 nothing changes.
    """
    if not 0 <= rate < 1:
        raise InputError(f"The rate of calibration must be at least 0 and under 1; got {rate}.")
    outcome, nominal = ndtri(forecasts.pit(observed)), ndtri(_LEVELS)
    origin, time = (rows[name].to_numpy("datetime64[ns]") for name in ("origin", "time"))
    used = np.empty((len(rows), len(_LEVELS)))
    for own in rows.groupby("lead").indices.values():
        own = own[np.argsort(origin[own], kind="stable")]
        known = np.minimum(time[own].searchsorted(origin[own], "right"), np.arange(len(own)))
        used[own] = _track(
            outcome[own], known, nominal, ndtr(nominal), rate / stats.norm.pdf(nominal)
        )
    between = np.array(
        [np.interp(forecasts.scores, nominal, unit) for unit in np.eye(len(nominal))]
    )
    scores = forecasts.scores + (np.sort(used, axis=1) - nominal) @ between
    return Quantiles(forecasts.scores, forecasts.at(floats(scores)), forecasts.floor)


@compiled
def _track(outcome: Floats, known: Ints, start: Floats, levels: Floats, steps: Floats) -> Floats:
    """The scores that each forecast uses, once the first `known` outcomes have moved them."""
    used, current, counted = np.empty((len(outcome), len(start))), start.copy(), 0
    for row in range(len(outcome)):
        while counted < known[row]:
            pending = counted + 1 - known[counted]
            for k in range(0 if np.isnan(outcome[counted]) else len(start)):
                moved = current[k] + steps[k] / pending * (
                    levels[k] - (outcome[counted] <= used[counted, k])
                )
                current[k] = min(max(moved, -_FURTHEST), _FURTHEST)
            counted += 1
        assign(used[row], current)
    return used
