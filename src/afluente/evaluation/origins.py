"""The times that a backtest or an audit forecasts from."""

import datetime
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest

import numpy as np
import pandas as pd

from afluente.data.arrays import Flags
from afluente.data.errors import InputError
from afluente.data.record import Record

Time = str | datetime.date | np.datetime64
Origins = int | np.integer | Time | Iterable[Time] | Callable[[Record], Time | Iterable[Time]]


def origin_times(record: Record, origins: Origins, horizon: int) -> pd.DatetimeIndex:
    """The record's times that `origins` stands for, in order. See `backtest` for its forms."""
    if isinstance(origins, int | np.integer):
        held_out = int(origins) * horizon
        if len(record) <= held_out:
            raise InputError(
                f"{record.site} has {len(record)} steps: too few to hold out {origins} windows "
                f"of {horizon}."
            )
        times = record.times[len(record) - 1 - held_out : -1 : horizon]
    else:
        times = _parsed(origins(record) if callable(origins) else origins)
    if times.empty:
        raise InputError(f"{record.site} has no origin to forecast from.")
    return record.times[np.unique(record.positions(times))]


def _parsed(times: Time | Iterable[Time]) -> pd.DatetimeIndex:
    try:
        return pd.DatetimeIndex([times] if isinstance(times, Time) else times)
    except (TypeError, ValueError) as error:
        raise InputError(f"The origins must be times or an integer count: {error}") from error


def around_gaps(record: Record, preferred_from: pd.Timestamp) -> pd.DatetimeIndex:
    """Origins inside and next to gaps, those most likely to expose a leak first.

    The target and the inputs take turns, so that a short list still has a gap of each. A series
    gives gaps before `preferred_from` only if it has no later one.
    """
    start = int(record.times.searchsorted(preferred_from))
    by_series = [_around(missing, start) for missing in _missing(record)]
    positions = dict.fromkeys(position for turn in zip_longest(*by_series) for position in turn)
    first_value = int(record.observed.notna().argmax())
    return record.times[
        [p for p in positions if p is not None and first_value <= p < len(record) - 1]
    ]


def _missing(record: Record) -> Iterator[Flags]:
    """For each series, the times at which its newest value was missing."""
    yield record.observed.isna().to_numpy()
    for name in record.inputs:
        yield record.inputs[name].isna().shift(record.delays.get(name, 0), fill_value=False).values
    for name in record.ahead:
        complete = record.ahead[name].notna().groupby("issued").all()
        yield ~complete.reindex(record.times, fill_value=False).to_numpy(bool)


def _around(missing: Flags, start: int) -> list[int]:
    """Positions at the latest gap and at the longest, among the gaps that a value follows."""
    edges = np.flatnonzero(np.diff(missing, prepend=False))
    gaps = [range(*ends) for ends in zip(edges[::2], edges[1::2], strict=False)]
    gaps = [gap for gap in gaps if gap[-1] >= start] or gaps
    if not gaps:
        return []
    latest, longest = gaps[-1], max(reversed(gaps), key=len)
    # Inside a gap, filling it draws on the value that ends it. Just after one, a spline or a
    # centred mean still reaches ahead. Just before one, the gap itself is not yet known.
    return [latest[-1], longest[-1], latest[-1] + 1, latest[0], latest[0] - 1]
