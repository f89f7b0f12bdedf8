"""Flow duration curves, and gap filling from a neighbouring gauge through them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError

_FEWEST_SHARED = 30


def exceeded(values: ArrayLike, percent: ArrayLike) -> Floats:
    """The flow exceeded `percent` of the time, such as Q95 for 95. Gaps are ignored."""
    return floats(np.nanpercentile(floats(values), 100 - floats(percent)))


def fill_by_duration(
    series: pd.Series, donor: pd.Series, until: pd.Timestamp | str | None = None
) -> pd.Series:
    """Give each gap the flow that is exceeded as often as the donor's flow at that time.

    Both curves come from the times that the gauges share. Beyond the donor's range the estimate
    grows in proportion to it. A gap that the donor also has stays.

    Args:
        until: Learn the curves up to this time only, so that later gaps are filled without
            looking ahead.

    Raises:
        InputError: If there is a gap to fill and the gauges share fewer than 30 values.
    """
    donor = donor.reindex(series.index)
    gaps = series.isna() & donor.notna()
    if not gaps.any():
        return series
    shared = pd.DataFrame({"own": series, "donor": donor}).loc[:until].dropna()
    if len(shared) < _FEWEST_SHARED:
        raise InputError(
            f"{series.name} and {donor.name} share {len(shared)} values: too few for a duration "
            f"curve, which needs {_FEWEST_SHARED}."
        )
    own, theirs = np.sort(shared.to_numpy(), axis=0).T
    curve = pd.Series(own).groupby(theirs).mean()  # rating curves repeat values
    given = floats(donor[gaps])
    nearest = np.clip(given, theirs[0], theirs[-1])
    beyond = np.divide(given, nearest, out=np.ones(len(given)), where=nearest > 0)
    filled = series.copy()
    filled[gaps] = np.interp(given, curve.index, curve) * beyond
    return filled
