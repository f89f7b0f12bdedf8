"""Is a difference in accuracy more than chance?"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, stats

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.evaluation.arguments import Pairs, count, model_pairs, names, require_known
from afluente.evaluation.metrics import correlation
from afluente.evaluation.pooling import pooled_rows
from afluente.evaluation.scoring import scorable_rows

Variance = Literal["cosine", "truncated"]
_LOSS_EXPONENTS = {"squared": 2, "mse": 2, "rmse": 2, "l2": 2, "absolute": 1, "mae": 1, "l1": 1}
# Lazarus, Lewis, Stock and Watson (2018) take 0.4 n^(2/3) cosine terms.
_TERMS_FACTOR, _TERMS_EXPONENT = 0.4, 2 / 3
_FEWEST_TERMS = (
    3  # with fewer, Student's t has little power; more reach too far from frequency zero
)
_MAX_AUTOCORRELATION = 0.97  # the bound of Andrews and Monahan (1992), short of a unit root


class Outcome(NamedTuple):
    statistic: float
    p_value: float


def diebold_mariano(
    loss_a: ArrayLike, loss_b: ArrayLike, horizon: int = 1, *, variance: Variance = "cosine"
) -> Outcome:
    """Two-sided test of equal expected loss. A negative statistic favours `a`.

    With no more losses than `horizon`, or than 2, the result is NaN. docs/evaluation.md gives the
    measured size and power.

    Args:
        horizon: How many successive forecasts overlap.
        variance: How the long-run variance of the loss difference is estimated.
            "cosine" allows for the autocorrelation that the losses show. It is the equal-weighted
            cosine estimator with fixed-b critical values (Lazarus, Lewis, Stock and Watson 2018),
            with fewer terms the more persistent the losses are.
            "truncated" is the test of Diebold and Mariano (1995) with the correction of Harvey,
            Leybourne and Newbold (1997). It assumes no autocorrelation from lag `horizon` on, and
            rejects far too often if there is some.
    """
    require_known("variance estimator", [variance], get_args(Variance))
    try:
        a, b = np.broadcast_arrays(floats(loss_a), floats(loss_b))
    except ValueError as error:
        raise InputError(f"The losses must be two series of one length: {error}") from error
    difference = a - b
    if len(a) <= 2 or len(a) <= count("horizon", horizon) or not np.isfinite(difference).all():
        return Outcome(math.nan, math.nan)
    if not difference.any():
        return Outcome(0.0, 1.0)
    if variance == "truncated":
        long_run, degrees = _truncated_variance(difference, horizon)
    else:
        # Noise in one loss can hide the other's persistence from the difference.
        span = max(horizon, *map(_autocorrelation_time, (a, b, difference)))
        long_run, degrees = _cosine_variance(difference, span)
    with np.errstate(divide="ignore"):
        statistic = float(difference.mean() / np.sqrt(long_run / len(difference)))
    return Outcome(statistic, float(2 * stats.t.sf(abs(statistic), degrees)))


def _truncated_variance(difference: Floats, horizon: int) -> tuple[float, int]:
    """The long-run variance from lags below `horizon`, and its degrees of freedom.

    Bartlett weights are used if the plain sum is not positive.
    """
    n, centred = len(difference), difference - difference.mean()
    covariance = np.array([centred[k:] @ centred[: n - k] for k in range(horizon)]) / n
    variance = 2 * covariance.sum() - covariance[0]
    if variance <= 0:
        variance = 2 * covariance @ (1 - np.arange(horizon) / horizon) - covariance[0]
    correction = (n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n
    return variance / correction, n - 1


def _cosine_variance(difference: Floats, span: float) -> tuple[float, int]:
    """The long-run variance from the slowest cosine waves, and their number.

    The number follows the effective sample size: one independent value every `span` rows. Each
    wave is scaled up by how far an AR(1) spectrum at its frequency lies below that at zero.
    """
    n, centred = len(difference), difference - difference.mean()
    effective = n / span
    terms = max(_TERMS_FACTOR * effective**_TERMS_EXPONENT, min(effective, _FEWEST_TERMS))
    degrees = int(np.clip(round(terms), 1, n - 1))
    waves = fft.dct(centred, norm="ortho")[1 : degrees + 1]
    rho = np.clip(_autocorrelations(difference)[1], 0, _MAX_AUTOCORRELATION)
    frequencies = np.pi * np.arange(1, degrees + 1) / n
    recolouring = (1 + rho**2 - 2 * rho * np.cos(frequencies)) / (1 - rho) ** 2
    return float(np.mean(recolouring * waves**2)), degrees


def _autocorrelation_time(series: Floats) -> float:
    """How many successive values are worth one independent value.

    It is the larger of two estimates: that of a first-order autoregression, corrected for its bias
    in short series, and Geyer's (1992) initial monotone sequence, which sees longer memory.
    """
    n, correlations = len(series), _autocorrelations(series)
    first = np.clip(correlations[1] + (1 + 3 * correlations[1]) / n, 0, _MAX_AUTOCORRELATION)
    pairs = correlations[: n - n % 2].reshape(-1, 2).sum(axis=1)
    monotone = 2 * np.minimum.accumulate(pairs).clip(min=0).sum() - 1
    return float(max((1 + first) / (1 - first), monotone))


def _autocorrelations(series: Floats) -> Floats:
    """At every lag from zero. A constant series counts as uncorrelated."""
    n, width = len(series), np.ptp(series)
    if not width:
        return floats(np.arange(n) == 0)
    covariance = fft.irfft(np.abs(fft.rfft((series - series.mean()) / width, 2 * n)) ** 2)[:n]
    return floats(covariance / covariance[0])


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
    pairs: Pairs,
    *,
    loss: str = "squared",
    scale_by: str | None = None,
    alpha: float = 0.05,
    variance: Variance = "cosine",
) -> pd.DataFrame:
    """Diebold-Mariano tests of (model, rival) pairs, Holm-adjusted as one family.

    Losses are averaged over the sites and leads of each origin before testing, so neighbouring
    sites are not mistaken for independent evidence. Each site's losses are first divided by the
    mean loss there of `scale_by` (by default, or where it failed, the rival), so that no one site
    dominates.

    All pairs are tested on the same rows: a site where one of their models has no forecast is left
    out, with a logged warning. A pair whose model has no forecast anywhere gets NaN.

    Args:
        pairs: One pair of names or several.
        loss: "squared" (or "mse", "rmse", "l2") or "absolute" (or "mae", "l1").
        variance: As in `diebold_mariano`.

    Returns:
        `model, rival, skill, statistic, p_value, p_holm, result`, where `skill` is one minus the
        ratio of mean losses and `result` is "better", "worse" or "no clear difference".
    """
    require_known("loss", [loss := loss.lower()], _LOSS_EXPONENTS)
    pairs = model_pairs(pairs)
    models = names(name for pair in pairs for name in pair)
    wide = pooled_rows(forecasts, scorable_rows(forecasts, [*models, *names(scale_by)]), models)
    errors = wide.sub(wide["observed"], axis=0).abs() ** _LOSS_EXPONENTS[loss]
    overlap = _overlap(wide.index.to_frame(index=False))
    rows = []
    for model, rival in pairs:
        scale = errors[scale_by or rival].fillna(errors[rival]).groupby("site").transform("mean")
        losses = errors[[model, rival]].div(scale.where(scale > 0, 1), axis=0).dropna()
        a, b = losses.groupby("origin").mean().to_numpy().T
        gain = 1 - a.sum() / b.sum() if b.any() else math.nan
        rows.append([model, rival, gain, *diebold_mariano(a, b, overlap, variance=variance)])
    tests = pd.DataFrame(rows, columns=["model", "rival", "skill", "statistic", "p_value"])
    return with_results(tests, tests["statistic"] < 0, alpha)


def with_results(tests: pd.DataFrame, better: pd.Series, alpha: float) -> pd.DataFrame:
    """One family of tests with `p_holm` and `result`. `better` marks where the model leads."""
    tests = tests.assign(p_holm=holm(tests["p_value"]))
    direction = np.where(better, "better", "worse")
    return tests.assign(result=np.where(tests["p_holm"] < alpha, direction, "no clear difference"))


def _overlap(rows: pd.DataFrame) -> int:
    """The most origins that fall within one forecast's span, itself included."""
    ends = rows.groupby("origin")["time"].max()
    return int((ends.index.searchsorted(ends) - np.arange(len(ends))).max(initial=1))
