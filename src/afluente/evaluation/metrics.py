"""Accuracy of point forecasts. Each takes (observed, forecast); an undefined value is NaN."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError


def _pair(observed: ArrayLike, forecast: ArrayLike) -> tuple[Floats, Floats]:
    y, f = floats(observed), floats(forecast)
    if y.shape != f.shape or not y.size:
        raise InputError(f"Cannot score {f.shape} forecasts against {y.shape} observations.")
    return y, f


def _ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else math.nan


def mse(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean squared error."""
    y, f = _pair(observed, forecast)
    return float(np.mean((f - y) ** 2))


def rmse(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Root mean squared error."""
    return math.sqrt(mse(observed, forecast))


def mae(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute error."""
    y, f = _pair(observed, forecast)
    return float(np.mean(np.abs(f - y)))


def bias(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean of forecast minus observed: positive when forecasts are too high."""
    y, f = _pair(observed, forecast)
    return float(np.mean(f - y))


def mape(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Mean absolute percentage error, 100 mean |(f - y) / y|. Undefined if any y is zero."""
    y, f = _pair(observed, forecast)
    return float(100 * np.mean(np.abs((f - y) / y))) if y.all() else math.nan


def rmspe(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Root mean squared percentage error. Undefined if any y is zero."""
    y, f = _pair(observed, forecast)
    return float(100 * np.sqrt(np.mean(((f - y) / y) ** 2))) if y.all() else math.nan


def pbias(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Percentage bias, 100 Σ(f - y) / Σy: positive when forecasts are too high."""
    y, f = _pair(observed, forecast)
    return 100 * _ratio(np.sum(f - y), np.sum(y))


def nse(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency, 1 - MSE / variance of the observations scored."""
    y, f = _pair(observed, forecast)
    return 1 - _ratio(mse(y, f), float(np.var(y)) if np.ptp(y) else 0)


def correlation(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Pearson's r, taken as 0 when either series is flat."""
    y, f = _pair(observed, forecast)
    if any(np.ptp(series) <= 1e-12 * np.abs(series).max() for series in (y, f)):
        return 0.0
    return float(np.corrcoef(y, f)[0, 1])


def kge(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Kling-Gupta efficiency, 1 - sqrt((r - 1)² + (σf/σy - 1)² + (μf/μy - 1)²)."""
    y, f = _pair(observed, forecast)
    ratios = correlation(y, f), _ratio(f.std(), y.std()), _ratio(f.mean(), y.mean())
    return 1 - math.dist(ratios, (1, 1, 1))


def multicriteria_distance(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Distance from a perfect forecast, sqrt(MAPE² + (1 - NSE)²), as ONS ranks inflow models.

    MAPE enters as a fraction. See Torres (2024), chapter 2.
    """
    return math.hypot(mape(observed, forecast) / 100, 1 - nse(observed, forecast))


def willmott(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Willmott's index of agreement, 1 - Σ(f - y)² / Σ(|f - ȳ| + |y - ȳ|)²."""
    y, f = _pair(observed, forecast)
    return 1 - _ratio(
        np.sum((f - y) ** 2), np.sum((np.abs(f - y.mean()) + np.abs(y - y.mean())) ** 2)
    )


def r2(observed: ArrayLike, forecast: ArrayLike) -> float:
    """Squared correlation. Unlike `nse`, it is blind to bias and to sign."""
    return correlation(observed, forecast) ** 2


def theil_u(observed: ArrayLike, forecast: ArrayLike, steps: ArrayLike | None = None) -> float:
    """Σ(yₜ - fₜ)² / Σ(yₜ - yₜ₋₁)² from the second value on, as in Cunha Júnior (2022).

    `steps` says, for each value after the first, whether it continues the series. By default
    all do.
    """
    y, f = _pair(observed, forecast)
    return _ratio(np.sum(_kept((f - y)[1:], steps) ** 2), np.sum(_kept(np.diff(y), steps) ** 2))


def pocid(observed: ArrayLike, forecast: ArrayLike, steps: ArrayLike | None = None) -> float:
    """Percentage of steps on which both series rise, both fall or both stay level.

    `steps` is as in `theil_u`.
    """
    y, f = _pair(observed, forecast)
    agree = _kept(np.sign(np.diff(y).round(12)) == np.sign(np.diff(f).round(12)), steps)
    return 100 * _ratio(agree.sum(), agree.size)


def _kept(changes: np.ndarray, steps: ArrayLike | None) -> np.ndarray:
    return changes if steps is None else changes[np.asarray(steps, dtype=bool)]


def skill(observed: ArrayLike, forecast: ArrayLike, reference: ArrayLike) -> float:
    """1 - MSE / MSE of the reference forecast: above zero means better than the reference."""
    return 1 - _ratio(mse(observed, forecast), mse(observed, reference))


def naive_mae(history: ArrayLike, season: int = 1) -> float:
    """Mean absolute change across `season` steps of training data. MASE is MAE over this."""
    past = floats(history)
    changes = np.abs(past[season:] - past[:-season])
    return _ratio(np.nansum(changes), int(np.isfinite(changes).sum()))


METRICS: dict[str, Callable[..., float]] = {
    metric.__name__: metric
    for metric in (
        *(mse, rmse, mae, bias, mape, rmspe, pbias, nse, kge, correlation, r2),
        *(multicriteria_distance, willmott, theil_u, pocid),
    )
}
SEQUENTIAL = frozenset({"theil_u", "pocid"})
"""The metrics that compare each value with the one before it."""
