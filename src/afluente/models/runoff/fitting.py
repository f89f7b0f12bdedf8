"""What the runoff models share: their weather, calibration, and correction by the latest error."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Generic, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from sklearn.utils import check_random_state

from afluente.data.arrays import Floats, carry_forward, floats
from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.models.runoff.outlook import Outlook, Source

_WARM_UP = 365
Parameters = TypeVar("Parameters")


class RunoffModel(ABC, Generic[Parameters]):
    """Driven by the inputs `rain` and `pet`, and calibrated unless it is given its parameters."""

    parameters: Parameters | None
    outlook: Source

    def fit(self, record: Record) -> Self:
        self.rain_ = Outlook("rain", self.outlook).fit(record)
        self.pet_ = Outlook("pet").fit(record)
        self.parameters_ = self.parameters or self._calibrated(
            record, self.rain_.past(record), self.pet_.past(record)
        )
        return self

    @abstractmethod
    def _calibrated(self, record: Record, rain: Floats, pet: Floats) -> Parameters: ...


def calibrate(
    runoff: Callable[[Floats], Floats],
    bounds: Sequence[tuple[float, float]],
    record: Record,
    area: float | None,
    generations: int,
    seed: int | None = 0,
) -> tuple[Floats, float]:
    """The parameters, and the area, that best fit the square root of the flow.

    Differential evolution searches the logarithms of the parameters; the first year only warms
    the stores up. An area of None is fitted too, in closed form. `runoff` gives mm/day.
    A `seed` of None is drawn from NumPy's global generator, which a `Runner` seeds.
    """
    if record.step != "D":
        raise InputError(f"{record.site}: runoff models need daily data, not {record.step!r}.")
    observed = floats(record.observed)
    days = _WARM_UP + np.flatnonzero(observed[_WARM_UP:] >= 0)
    if len(days) < 60:
        raise InputError(f"{record.site}: calibration needs a year of warm-up and 60 more days.")
    target = np.sqrt(observed[days])

    def fit(logs: Floats) -> tuple[float, float]:
        root = np.sqrt(np.maximum(runoff(np.exp(logs))[days], 1e-9))
        gain = np.sqrt(area / 86.4) if area else root @ target / (root @ root)
        return float(np.mean((gain * root - target) ** 2)), float(86.4 * gain**2)

    found = differential_evolution(
        lambda logs: fit(logs)[0],
        np.log(bounds),
        maxiter=generations,
        popsize=5,
        polish=False,
        rng=check_random_state(None).randint(2**31 - 1) if seed is None else seed,
    )
    return np.exp(found.x), fit(found.x)[1]


def corrected(flows: Floats, record: Record, origins: pd.DatetimeIndex, memory: float) -> Floats:
    """Forecasts from `flows`, whose first column is the origin itself.

    The model's error at the origin is added back, multiplied by `memory` for each day of lead.
    """
    error = np.nan_to_num(carry_forward(record.values)[record.positions(origins)] - flows[:, 0])
    fading = memory ** np.arange(1, flows.shape[1])
    return np.maximum(flows[:, 1:] + error[:, None] * fading, 0)
