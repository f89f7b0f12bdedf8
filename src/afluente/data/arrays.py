"""Array types and the helpers that every layer needs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    """The values as a float array, without a copy where none is needed."""
    return np.asarray(values, dtype=np.float64)


def take(values: Floats, positions: Ints) -> Floats:
    """`values[positions]`, with NaN where a position lies outside the array."""
    inside = (positions >= 0) & (positions < len(values))
    return np.where(inside, values[np.clip(positions, 0, len(values) - 1)], np.nan)


def carry_forward(values: Floats) -> Floats:
    """Fill each gap with the last value before it. A leading gap stays."""
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
    return values[latest]
