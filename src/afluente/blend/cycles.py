"""The yearly, weekly and daily cycles of a series, each kept only as far as it repeats."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from afluente.data.arrays import Floats, floats

YEAR = 365.25
_PERIODS = {YEAR: 4, 7.0: 3, 1.0: 4}  # days in each cycle, and its most harmonics
_BATCHES = 40


def days_of(times: pd.DatetimeIndex) -> Floats:
    return floats(times.as_unit("s").asi8 / 86_400)


def _waves(days: Floats, frequencies: Floats) -> Floats:
    angle = 2 * np.pi * np.outer(days, frequencies)
    return np.hstack([np.sin(angle), np.cos(angle)])


@dataclass(frozen=True)
class Cycles:
    """A sum of waves. `frequencies` are per day; `weights` are of their sines, then cosines."""

    frequencies: Floats
    weights: Floats

    def at(self, days: Floats) -> Floats:
        return floats(_waves(days, self.frequencies) @ self.weights)

    @classmethod
    def fit(cls, days: Floats, values: Floats) -> Self:
        """Each harmonic of the detrended values, shrunk by how much it differs between cycles."""
        step = (days[-1] - days[0]) / max(len(days) - 1, 1)
        seen = np.isfinite(values)
        frequencies, weights = [np.empty(0)], [np.empty((2, 0))]
        for period, most in _PERIODS.items():
            steps = round(period / step) if step else 0
            harmonics = min(most, (steps - 1) // 2)
            if harmonics < 1 or seen.sum() < 1.2 * steps:
                continue
            frequency = np.arange(1, harmonics + 1) / period
            waves = _waves(days, frequency)
            x = np.column_stack([_detrended(wave, seen, steps) for wave in waves.T])[seen]
            y = _detrended(values, seen, steps)[seen]
            inverse = np.linalg.inv(x.T @ x + 0.01 * steps * np.eye(x.shape[1]))
            weight = inverse @ x.T @ y
            # The variance of each weight, from errors that may be correlated within a batch.
            length = max(period, (days[-1] - days[0]) / _BATCHES)
            batch = ((days[seen] - days[0]) // length).astype(int)
            scores = pd.DataFrame(x * (y - x @ weight)[:, None]).groupby(batch).sum().to_numpy()
            count = max(len(scores), 2)
            variance = ((scores @ inverse) ** 2).sum(axis=0) * count / (count - 1)
            weight, variance = weight.reshape(2, -1), variance.reshape(2, -1).sum(axis=0)
            power = (weight**2).sum(axis=0)
            weight *= np.maximum(1 - variance / np.maximum(power, 1e-300), 0)
            frequencies.append(frequency)
            weights.append(weight)
            values = values - waves @ weight.ravel()
        return cls(np.concatenate(frequencies), np.hstack(weights).ravel())


def _detrended(values: Floats, seen: np.ndarray, steps: int) -> Floats:
    """Less the mean of what was seen over the cycle around each step."""
    total, count = (
        uniform_filter1d(part, steps | 1, mode="constant")
        for part in (np.where(seen, values, 0), floats(seen))
    )
    return floats(values - total / np.maximum(count, 1e-9))
