"""Columns brought to the range [0, 1]."""

import numpy as np

from afluente.data.arrays import Floats


def unit_range(columns: Floats) -> tuple[Floats, Floats]:
    """Each column's minimum and range, gaps aside. A flat column has the range 1."""
    low = np.nanmin(columns, axis=0)
    span = np.nanmax(columns, axis=0) - low
    return low, np.where(span > 0, span, 1.0)
