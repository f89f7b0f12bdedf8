"""Check and fill a daily rain gauge from the gauges around it.

The rules follow Serrano-Notivoli, de Luis and Beguería (2017). Their estimates come from a
regression on position and altitude for each day; ours from each neighbour's past relation to
the gauge, which needs no altitudes.
"""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression

from afluente.data.errors import InputError

NEAREST = 10
_QUORUM = 3  # "all neighbours" means little when fewer than this report


def expected_rain(
    gauge: pd.Series, neighbours: pd.DataFrame, distances: pd.Series, until: pd.Timestamp
) -> pd.DataFrame:
    """Each day's `estimate` (mm) and probability of rain, `p_wet`, from that day's neighbours.

    The estimate weights the ten nearest by inverse squared distance, each scaled to the gauge's
    mean. Scales and probabilities are fitted on the days up to `until`. `wet_share` is the share
    of reporting neighbours that had rain.
    """
    near = neighbours[distances.nsmallest(NEAREST).index].reindex(gauge.index)
    near = near.where(near >= 0)
    fitting = (gauge.index <= until) & gauge.ge(0)
    shared = near[fitting]
    scaled = near * (shared.notna().mul(gauge[fitting], axis=0).sum() / shared.sum())
    scaled = scaled.where(np.isfinite(scaled))
    weights = scaled.notna() / distances[near.columns].clip(lower=1) ** 2
    estimate = (scaled * weights).sum(axis=1) / weights.sum(axis=1)
    wet_share = near.gt(0).sum(axis=1) / near.count(axis=1)

    predictors = pd.concat([np.sqrt(estimate), wet_share], axis=1).dropna()
    training = predictors[fitting[predictors.index]]
    wet = gauge[training.index] > 0
    if wet.nunique() < 2:
        raise InputError("The gauge shares no wet and dry days with its neighbours.")
    model = LogisticRegression().fit(training.to_numpy(), wet)
    p_wet = pd.Series(model.predict_proba(predictors.to_numpy())[:, 1], predictors.index)
    quorate = wet_share.where(near.count(axis=1) >= _QUORUM)
    return pd.DataFrame({"estimate": estimate, "p_wet": p_wet, "wet_share": quorate})


def suspect_days(gauge: pd.Series, expected: pd.DataFrame) -> pd.DataFrame:
    """One column of flags for each rule, given what `expected_rain` returned."""
    estimate, p_wet, wet_share = (expected[name] for name in ("estimate", "p_wet", "wet_share"))
    ratio = (gauge / estimate).where((gauge > 0) & (estimate > 0))
    return pd.DataFrame(
        {
            "negative": gauge < 0,
            "wet_alone": (gauge > 0) & (wet_share == 0),
            "dry_alone": (gauge == 0) & (wet_share == 1),
            "tenfold": (ratio > 10) | (ratio < 0.1),
            "unlikely_dry": (gauge == 0) & (p_wet > 0.99) & (estimate > 5),
            "unlikely_wet": (gauge > 5) & (p_wet < 0.01) & (estimate < 0.1),
        }
    )
