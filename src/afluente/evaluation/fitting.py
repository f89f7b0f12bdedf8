"""The work of one backtest task: a fit, and the forecasts asked of it."""

import copy
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.protocol import Forecaster, Prediction
from afluente.execution.tasks import Failure

Outcome = tuple[Any, Prediction, float, float]
"""The fitted model, its prediction, and the seconds spent fitting and forecasting."""


class Request(NamedTuple):
    record: Record
    origins: pd.DatetimeIndex
    horizon: int


def fit_and_predict(
    model: Any, requests: Sequence[Request], pool: Sequence[Record] | None
) -> list[Outcome | Failure]:
    """Fit a copy of the model on the pool or, without one, up to the request's first origin.

    The requests share the time of the fit, and a site that the model refuses fails alone.
    """
    started, fitted = time.perf_counter(), copy.deepcopy(model)
    if pool is None:
        fitted = fitted.fit(requests[0].record.until(requests[0].origins[0]))
    else:
        fitted = fitted.fit_pool(pool)
    seconds = (time.perf_counter() - started) / len(requests)
    outcomes: list[Outcome | Failure] = []
    for request in requests:
        try:
            started, prediction = time.perf_counter(), _checked(fitted, request)
            outcomes.append((fitted, prediction, seconds, time.perf_counter() - started))
        except InputError as error:
            outcomes.append(Failure(request.record.site, str(error), "", bad_input=True))
    return outcomes


def _checked(fitted: Forecaster, request: Request) -> Prediction:
    prediction, shape = fitted.predict(*request), (len(request.origins), request.horizon)
    if prediction.point.shape != shape:
        raise InputError(
            f"predict returned shape {prediction.point.shape}, not {shape}: "
            "one row per origin and one column per lead."
        )
    if not np.isfinite(prediction.point).any():
        raise InputError("no forecast is a finite number.")
    return prediction
