"""The curve and the outside inputs, as each protocol sees them (Torres 2024, §4.2-4.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, floats
from afluente.data.curves import ForwardCurve, as_known
from afluente.data.errors import InputError
from afluente.data.io.reading import read
from afluente.data.io.trades import read_trades
from afluente.data.long_table import records
from afluente.studies.chapter import Chapter

_WEEK = 7
GAS = "sample:gas/curve.csv", "sample:gas/expiries.csv"


@dataclass(frozen=True)
class Market:
    """`inputs` has a column per site for each outside input; `trades`, if any, built the curve."""

    curve: ForwardCurve
    maturities: Sequence[int]
    inputs: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    delays: Mapping[str, int] = field(default_factory=dict)
    trades: pd.DataFrame | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def weekly(self) -> bool:
        return bool(self.curve.prices.index.diff().median().days >= _WEEK)

    def as_published(self) -> "Panel":
        """Each maturity against itself, rolls included. Gaps are interpolated, which for a daily
        curve includes the weekends, and inputs have no publication delay."""
        level = self.curve.by_maturity(self.maturities)
        level = level.asfreq("7D" if self.weekly else "D").interpolate(limit_direction="both")
        return Panel(level, level.diff().shift(-1), self._known(level.index, delayed=False), False)

    def without_leaks(self) -> "Panel":
        """Trading days only; a change needs two real quotes of one contract."""
        level = self.curve.by_maturity(self.maturities).ffill()
        return Panel(
            level, self.curve.changes(self.maturities), self._known(level.index, True), True
        )

    def _known(self, times: pd.DatetimeIndex, delayed: bool) -> dict[str, pd.DataFrame]:
        """A weekly row is known at the end of the week that it opens."""
        decided = times + pd.Timedelta(days=(_WEEK - 1) * self.weekly)
        return {
            name: table.apply(as_known, args=(decided, self.delays[name] * delayed)).set_axis(times)
            for name, table in self.inputs.items()
        }


@dataclass(frozen=True)
class Panel:
    """Rows by maturities: the price, and its `change` to the next row."""

    level: pd.DataFrame
    change: pd.DataFrame
    inputs: Mapping[str, pd.DataFrame]
    leak_free: bool

    @property
    def per_year(self) -> float:
        return float(
            365.25 * (len(self.level) - 1) / (self.level.index[-1] - self.level.index[0]).days
        )

    def history(self, lags: int) -> Floats:
        """(rows, maturities, lags), oldest first: the price, less the changes that led to it."""
        path = np.vstack(
            [np.zeros((1, self.level.shape[1])), np.nancumsum(self.change, axis=0)[:-1]]
        )
        return floats(self.level.to_numpy()[:, :, None] + lagged(path, lags) - path[:, :, None])

    def split(
        self, first: pd.Timestamp, last: pd.Timestamp, lags: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows whose next price comes before `first`, and those where it is in the test."""
        rows, following = np.arange(len(self.level) - 1), self.level.index[1:]
        complete = np.isfinite(floats(self.change)[:-1]).all(axis=1) & np.isfinite(
            self.history(lags)[:-1]
        ).all(axis=(1, 2))
        training = rows[(following < first) & complete]
        test = rows[(following >= first) & (following <= last)]
        if len(training) < 60 or len(test) < 10:
            raise InputError(
                f"The test from {first:%Y-%m-%d} has {len(test)} rows, after {len(training)} with "
                "every maturity quoted; it needs 10 and 60. Move `tests`, or use fewer "
                "`maturities`."
            )
        return training, test


def lagged(values: Floats, lags: int) -> Floats:
    """(rows, columns, lags), oldest first; before the first row, its values."""
    rows = np.maximum(np.arange(len(values))[:, None] - np.arange(lags - 1, -1, -1), 0)
    return floats(values[rows].swapaxes(1, 2))


def _quoted(
    chapter: Chapter, table: pd.DataFrame, expiries: str | None, shift: int = 0
) -> ForwardCurve:
    deliveries = None
    if expiries:
        listed = read(*chapter.params.files(expiries)).set_index("time")["value"]
        deliveries = listed // 100 * 12 + listed % 100 - 1
    wide = table.pivot(index="time", columns="variable", values="value")
    return ForwardCurve.from_maturities(wide, deliveries, shift)


def load(chapter: Chapter) -> Market:
    """From BBCE's trades if `trades` is set, with the thesis's six maturities; else from `data`."""
    settings, trades = chapter.settings, None
    if settings.trades:
        trades = read_trades(*chapter.params.files(settings.trades))
        curve = ForwardCurve.from_trades(trades)
        chapter.data, chapter.substitute, chapter.data_kind = "BBCE trades", False, "own"
    else:
        curve = _quoted(chapter, chapter.read(), settings.expiries, settings.month_shift_days)
    start = settings.start and pd.Timestamp(settings.start)
    curve = ForwardCurve(curve.prices.loc[start:], curve.front.loc[start:])
    inputs, units = {}, {}
    for name, source in settings.inputs.items():
        found = {
            r.site: r for r in records(read(*chapter.params.files(*source.files)), source.variable)
        }
        if unknown := set(source.sites) - found.keys():
            raise InputError(
                f"The input {name} has no site {min(unknown)!r}, only {', '.join(found)}."
            )
        inputs[name] = pd.DataFrame({site: found[site].target for site in source.sites or found})
        units[name] = next(iter(found.values())).unit
    delays = {name: source.delay_days for name, source in settings.inputs.items()}
    return Market(
        curve,
        settings.maturities or range(1, 7 if settings.trades else 4),
        inputs,
        delays,
        trades,
        units,
    )


def gas(chapter: Chapter) -> Market:
    """The embedded daily curve, which every profile uses to show what filled weekends do."""
    return Market(_quoted(chapter, read(*chapter.params.files(GAS[0])), GAS[1]), [1, 2, 3])
