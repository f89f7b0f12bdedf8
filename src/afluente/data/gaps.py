"""Gap filling from a series' own values."""

import math
from functools import lru_cache

import numpy as np
from statsmodels.tsa.seasonal import STL

from afluente.data import calendar
from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError
from afluente.data.record import Record

_SEASONAL_WINDOW = 11


def fill_seasonal(record: Record, period: int | None = None) -> Record:
    """Interpolate across gaps with the seasonal cycle taken out, then put the cycle back.

    The cycle comes from a robust STL with the settings of `na_seadec` in R's imputeTS. With two
    cycles or fewer the interpolation is plain. Values on both sides of a gap are used, so cut
    the record at the forecast origin first, or wrap the model in `GapFilled`.
    """
    missing = np.isnan(record.values)
    if missing.all():
        raise InputError(f"{record.site} has no value up to {record.times[-1]:%Y-%m-%d}.")
    if not missing.any():
        return record
    period = period or calendar.steps_per_year(record.step)
    return record.with_values(_filled(record.values.tobytes(), period).copy())


@lru_cache(maxsize=256)
def _filled(data: bytes, period: int) -> Floats:
    """Cached, because every model of a backtest asks for the same prefixes."""
    values = np.frombuffer(data)
    cycle = np.zeros(len(values))
    if period > 1 and len(values) > 2 * period:
        cycle = _seasonal_part(_interpolate(values), period)
    return np.where(np.isnan(values), _interpolate(values - cycle) + cycle, values)


def _interpolate(values: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(values))
    return floats(np.interp(np.arange(len(values)), known, values[known]))


def _seasonal_part(values: Floats, period: int) -> Floats:
    trend = math.ceil(1.5 * period / (1 - 1.5 / _SEASONAL_WINDOW)) | 1
    low_pass = (period + 1) | 1
    stl = STL(
        values,
        period=period,
        seasonal=_SEASONAL_WINDOW,
        trend=trend,
        low_pass=low_pass,
        seasonal_deg=0,
        robust=True,
        seasonal_jump=math.ceil(_SEASONAL_WINDOW / 10),
        trend_jump=math.ceil(trend / 10),
        low_pass_jump=math.ceil(low_pass / 10),
    )
    return floats(stl.fit(inner_iter=1, outer_iter=15).seasonal)
