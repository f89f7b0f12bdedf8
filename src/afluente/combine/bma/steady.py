"""The Box-Cox scale on which the members' errors are the same size in drought and in flood."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from afluente.combine.bma.mixture import BoxCox
from afluente.data.arrays import Floats, floats

_POWERS = np.linspace(0, 1, 11)


def steadiest_power(members: Floats, observed: Floats, lead: ArrayLike) -> float:
    """The power under which the errors of the members' mean are likeliest, with a σ for each lead.

    The power that makes a river's flows look normal is nearly always 0. If its errors are not in
    proportion to the flow, a spread learnt on that scale at low flows is far too wide in a flood.
    """
    unit, mean = float(np.abs(observed).mean()) or 1.0, np.nanmean(members, axis=1)
    level, likelihoods = BoxCox(0, unit).apply(observed).mean(), []
    for power in _POWERS:
        scale = BoxCox(power, unit)
        errors = pd.Series(scale.apply(observed) - scale.apply(mean))
        variance = errors.groupby(np.asarray(lead)).transform("var") + 1e-12
        likelihoods.append((power - 1) * level - np.log(variance).mean() / 2)
    return float(_POWERS[np.argmax(likelihoods)])


class OnSteadyScale(BaseEstimator):
    """A combiner whose `power` is `steadiest_power` at each fit. It then acts as that combiner."""

    def __init__(self, combiner: Any) -> None:
        self.combiner = combiner

    def fit(self, X: ArrayLike, y: ArrayLike, lead: ArrayLike) -> Self:
        power = steadiest_power(floats(X), floats(y), lead)
        self.fitted_ = clone(self.combiner).set_params(power=power).fit(X, y, lead)
        return self

    def __getattr__(self, name: str) -> Any:
        if "fitted_" not in vars(self):
            raise AttributeError(name)
        return getattr(self.fitted_, name)
