"""Predictive distributions as they would have been issued, from a combiner refitted over time."""

import time
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from afluente.combine.moving import Members, Period, refit
from afluente.data.arrays import Floats
from afluente.data.errors import InputError
from afluente.evaluation.distributions import NORMAL_SCORES, Quantiles
from afluente.evaluation.protocol import Regressor


@dataclass(frozen=True)
class Issued:
    """A `point` forecast and `quantiles` for each row of the members, NaN before the first fit.

    Attributes:
        weights: Of the members, by the `day` of the fit and `lead`.
        fits: For each `day`: whether it `converged`, its `seconds`, and a sampler's diagnostics.
    """

    point: Floats
    quantiles: Quantiles
    weights: pd.DataFrame
    fits: pd.DataFrame


def issue(members: Members, combiner: Regressor, periods: Iterable[Period]) -> Issued:
    """Fit in each period of a window, and forecast the rows that it serves.

    The combiner needs a `distribution`. A fit that has not converged is used, and listed as such.
    """
    point, floor = np.full(len(members.y), np.nan), -np.inf
    values, weights, fits = np.full((len(point), len(NORMAL_SCORES)), np.nan), {}, {}
    for day, known, served in periods:
        if not known.any():
            continue
        started = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            fitted = refit(combiner, members, known)
        fits[day] = _health(fitted) | {"seconds": time.process_time() - started}
        x, lead = members.x[served], members.lead[served]
        table = fitted.distribution(x, lead).tabulated()
        point[served], values[served], floor = fitted.predict(x, lead), table.values, table.floor
        weights[day] = pd.DataFrame(fitted.weights_, fitted.leads_.astype(int), members.names)
    if not fits:
        raise InputError("Too few forecasts have a known outcome to learn from.")
    return Issued(
        point,
        Quantiles(NORMAL_SCORES, values, floor),
        pd.concat(weights, names=["day", "lead"]),
        pd.DataFrame.from_dict(fits, "index").rename_axis("day"),
    )


def _health(fitted: Any) -> dict[str, float]:
    if not hasattr(fitted, "diagnostics_"):
        return {"converged": fitted.converged_}
    r_hat, ess, divergences = fitted.diagnostics_.values()
    sampling = {"r_hat": r_hat, "ess_bulk": ess, "divergences": divergences}
    return sampling | {"attempts": fitted.attempts_, "converged": fitted.converged_}
