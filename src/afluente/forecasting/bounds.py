"""What a record rules out: values past its floor or ceiling, and flow in a season that is dry."""

import numpy as np
import pandas as pd

from afluente.data import calendar, notices
from afluente.data.arrays import floats, take
from afluente.data.kinds import Kind
from afluente.data.record import Record

_FORECASTS = r"^(forecast|q[\d.]+|(lower|upper)_\d+)$"
_TRICKLE = 0.005  # share of the mean below which a river counts as dry
_MIN_YEARS = 3  # that must show the dry season
_DRY_YEARS = 0.75  # share of the years in which it must have been dry
_RAINLESS_YEARS = 0.9  # the same for rain, whose dry weeks often come by chance
_WINDOW_DAYS = 7  # either side of the date, for steps finer than that


def within_bounds(table: pd.DataFrame, kind: Kind) -> pd.DataFrame:
    """A forecast table with its forecasts, quantiles and intervals held to the kind's bounds."""
    return table.assign(**table.filter(regex=_FORECASTS).clip(kind.floor, kind.ceiling))


def dry_in_season(table: pd.DataFrame, record: Record) -> pd.DataFrame:
    """Hold a forecast from the record's end to past years, at the leads where those were dry.

    A model's smooth yearly cycle cannot stay at zero for months. Only years that were about as wet
    as this one at the origin count, so a river that is running now is not forecast to stop at once.
    """
    floor, values = record.kind.floor, record.values
    year = calendar.steps_per_year(record.step)
    if floor is None or year < 4 or len(record) < _MIN_YEARS * year or np.isnan(values[-1]):
        return table
    dry = floor + _TRICKLE * (np.nanmean(values) - floor)
    needed = _RAINLESS_YEARS if record.kind.summed else _DRY_YEARS
    reach = int(_WINDOW_DAYS * year / 365)
    anniversaries = [
        record.times[-1] - pd.DateOffset(years=n) for n in range(1, len(record) // year + 1)
    ]
    centres = record.times.get_indexer(anniversaries, method="nearest")
    origins = centres[:, None] + np.unique(np.linspace(-reach, reach, 15).round().astype(int))
    alike = take(values, origins) - floor >= (values[-1] - floor) / 2 * (values[-1] > dry)
    columns = list(table.filter(regex=_FORECASTS))
    limited = floats(table[columns]).copy()
    for row, lead in enumerate(table["lead"]):
        outcomes = np.where(alike, take(values, origins + lead), np.nan)
        seen = np.isfinite(outcomes).any(axis=1)
        if seen.sum() >= _MIN_YEARS and np.mean(~(outcomes[seen] > dry).any(axis=1)) >= needed:
            past = outcomes[np.isfinite(outcomes)]
            limits = [max(_from_past(past, name), floor) for name in columns]
            limited[row] = np.minimum(limited[row], limits)
    if changed := np.sum((floats(table[columns]) - limited).max(axis=1) > dry - floor):
        notices.assumed(
            f"{record.site}: {record.variable} has been dry at this time of year in most "
            f"years like this one, so {changed} of {len(table)} leads are held to what those had."
        )
    return table.assign(**dict(zip(columns, limited.T, strict=True)))


def _from_past(outcomes: np.ndarray, column: str) -> float:
    """What past outcomes give for a column. An interval holds its forecast, which is their mean."""
    side, _, level = column.partition("_")
    if side == "forecast":
        return float(outcomes.mean())
    if side.startswith("q"):
        return float(np.quantile(outcomes, float(side[1:])))
    tail = (100 - int(level)) / 200
    if side == "lower":
        return min(float(np.quantile(outcomes, tail)), float(outcomes.mean()))
    return max(float(np.quantile(outcomes, 1 - tail)), float(outcomes.mean()))
