"""Is a difference in accuracy more than chance?"""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from afluente.data.arrays import Floats, floats
from afluente.evaluation.metrics import correlation
from afluente.evaluation.scoring import common_rows


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def diebold_mariano(loss_a: ArrayLike, loss_b: ArrayLike, horizon: int = 1) -> Outcome:
    """Two-sided test of equal expected loss. A negative statistic favours `a`.

    The variance of the mean difference sums autocovariances up to lag `horizon - 1` (Diebold and
    Mariano 1995), with Bartlett weights if that sum is not positive. The statistic has the
    small-sample correction of Harvey, Leybourne and Newbold (1997) and is read against Student's
    t. With no more losses than `horizon`, or than 2, the result is NaN.
    """
    difference = floats(loss_a) - floats(loss_b)
    n = len(difference)
    if n <= max(horizon, 2):
        return Outcome(math.nan, math.nan)
    if not difference.any():
        return Outcome(0.0, 1.0)
    centred = difference - difference.mean()
    covariance = np.array([centred[k:] @ centred[: n - k] for k in range(horizon)]) / n
    variance = 2 * covariance.sum() - covariance[0]
    if variance <= 0:
        variance = 2 * covariance @ (1 - np.arange(horizon) / horizon) - covariance[0]
    correction = math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    with np.errstate(divide="ignore"):
        statistic = float(correction * difference.mean() / np.sqrt(variance / n))
    return Outcome(statistic, float(2 * stats.t.sf(abs(statistic), n - 1)))


def morgan_granger_newbold(errors_a: ArrayLike, errors_b: ArrayLike) -> Outcome:
    """Two-sided test of equal MSE, by the correlation of the errors' sum with their difference.

    It assumes errors that are unbiased and serially uncorrelated. Negative favours `a`.
    """
    a, b = floats(errors_a), floats(errors_b)
    r = correlation(a + b, a - b)
    statistic = r * math.sqrt((len(a) - 1) / max(1 - r**2, 1e-300))
    return Outcome(statistic, float(2 * stats.t.sf(abs(statistic), len(a) - 1)))


def holm(p_values: ArrayLike) -> Floats:
    """P-values adjusted for the whole family of tests (Holm 1979). NaN is not counted."""
    p = floats(p_values)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1))
    return floats(np.minimum(adjusted, 1))


def benjamini_hochberg(p_values: ArrayLike) -> Floats:
    """P-values adjusted to control the rate of false discoveries. NaN is not counted."""
    p = floats(p_values)
    adjusted, tested = np.full(len(p), np.nan), np.isfinite(p)
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(p[tested])
    return adjusted


def compare(
    forecasts: pd.DataFrame,
    pairs: Iterable[tuple[str, str]],
    *,
    loss: Literal["squared", "absolute"] = "squared",
    scale_by: str | None = None,
    alpha: float = 0.05,
) -> pd.DataFrame:
    """Diebold-Mariano tests of (model, rival) pairs, Holm-adjusted as one family.

    Losses are averaged over the sites and leads of each origin before testing, so neighbouring
    sites are not mistaken for independent evidence. Each site's losses are first divided by the
    mean loss there of `scale_by` (by default the rival), so that no one site dominates.

    Returns:
        `model, rival, skill, statistic, p_value, p_holm, result`, where `skill` is one minus the
        ratio of mean losses and `result` is "better", "worse" or "no clear difference".
    """
    wide = common_rows(forecasts)
    errors = wide.sub(wide["observed"], axis=0).abs() ** (2 if loss == "squared" else 1)
    overlap = _overlap(wide.index.to_frame(index=False))
    rows = []
    for model, rival in pairs:
        scale = errors[scale_by or rival].groupby("site").transform("mean")
        losses = errors[[model, rival]].div(scale.where(scale > 0, 1), axis=0).dropna()
        a, b = losses.groupby("origin").mean().to_numpy().T
        gain = 1 - a.sum() / b.sum() if b.any() else math.nan
        rows.append([model, rival, gain, *diebold_mariano(a, b, overlap)])
    tests = pd.DataFrame(rows, columns=["model", "rival", "skill", "statistic", "p_value"])
    tests["p_holm"] = holm(tests["p_value"])
    direction = np.where(tests["statistic"] < 0, "better", "worse")
    return tests.assign(result=np.where(tests["p_holm"] < alpha, direction, "no clear difference"))


def _overlap(rows: pd.DataFrame) -> int:
    """The most origins that fall within one forecast's span, itself included."""
    ends = rows.groupby("origin")["time"].max()
    return int((ends.index.searchsorted(ends) - np.arange(len(ends))).max())
