"""The compiled inner loop of STL (Cleveland et al. 1990), without robustness weights."""

import math

import numpy as np

from afluente.data.arrays import Floats
from afluente.data.compiled import vectorised

_PASSES = 5


def decompose(values: Floats, period: int, seasonal: int, last: int) -> Floats:
    """The `last` values of the trend, season and residual, as statsmodels' `STL` gives them.

    Each pass looks back a bounded way, so earlier values cannot matter and are not read.
    """
    trend_window = math.ceil(1.5 * period / (1 - 1.5 / seasonal)) | 1
    low_window = (period + 1) | 1
    reach = last + _PASSES * ((seasonal + 2) * period + low_window + trend_window)
    skipped = max(len(values) - reach, 0) // period * period
    recent = np.array(values[skipped:], dtype=np.float64)
    trend = np.zeros(len(recent))
    box = np.full(period, 1 / period)
    low_pass = np.convolve(np.convolve(box, box), np.full(3, 1 / 3))
    for _ in range(_PASSES):
        cycles = _smooth(recent - trend, period, seasonal, skipped // period)
        level = _smooth(np.convolve(cycles, low_pass, "valid"), 1, low_window, skipped)
        season = cycles[period:-period] - level[1:-1]
        trend = _smooth(recent - season, 1, trend_window, skipped)[1:-1]
    return np.array([trend, season, recent - trend - season])[:, len(recent) - last :]


@vectorised
def _smooth(values: Floats, stride: int, window: int, skipped: int) -> Floats:
    """LOESS of each of `stride` interleaved series, extended by one step at both ends."""
    smoothed = np.empty(len(values) + 2 * stride)
    series, weights = np.empty(len(values)), np.empty(window)
    for phase in range(stride):
        count = (len(values) - phase - 1) // stride + 1
        for i in range(count):
            series[i] = values[i * stride + phase]
        width, weighed = min(window, count), -2
        for i in range(-1, count + 1):
            left = min(max(i - window // 2, 0), count - width)
            if i - left != weighed:  # away from the ends, one set of weights serves every point
                weighed = i - left
                _weigh(weights, width, weighed, (window - width) // 2, skipped + count - 1)
            total, near = 0.0, series[left:]
            for j in range(width):
                total += weights[j] * near[j]
            smoothed[(i + 1) * stride + phase] = total
    return smoothed


@vectorised
def _weigh(weights: Floats, width: int, at: int, slack: int, span: int) -> None:
    """Weights that give the value at `at` of a line fitted to `width` points under a tricube."""
    radius = max(at, width - 1 - at) + slack
    total = centre = spread = 0.0
    for j in range(width):
        distance = abs(j - at) / radius
        closeness = 1 - distance * distance * distance if distance <= 0.999 else 0.0
        weights[j] = closeness * closeness * closeness
        total += weights[j]
        centre += weights[j] * j
    centre /= total
    for j in range(width):
        spread += weights[j] * (j - centre) * (j - centre) / total
    # Cleveland's code fits no slope where the points are close together, for the series' span.
    slope = (at - centre) / spread if spread > 1e-6 * span * span else 0.0
    for j in range(width):
        weights[j] *= (1 + slope * (j - centre)) / total
