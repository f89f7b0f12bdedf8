"""Forward curves, keyed by delivery month so that a roll is never mistaken for a price move."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.data.errors import InputError

_MATURITY = re.compile(r"M\s*\+\s*(\d+)", re.IGNORECASE)


def month_number(times: pd.DatetimeIndex) -> np.ndarray:
    """Months counted from year 0, so that adding one gives the next delivery."""
    return np.asarray(times.year * 12 + times.month - 1)


@dataclass(frozen=True)
class ForwardCurve:
    """`prices` has a row per trading time and a column per delivery month, as `month_number`.
    `front` is the delivery that counts as M+1 at each time."""

    prices: pd.DataFrame
    front: pd.Series

    @classmethod
    def from_maturities(
        cls, table: pd.DataFrame, expiries: pd.Series | None = None, shift: int = 0
    ) -> Self:
        """From columns named "M+1", "M + 2" and so on; others are ignored.

        Args:
            expiries: Each contract's `month_number`, by its last trading day. Without it, M+1 is
                the calendar month after the row's.
            shift: Days from a row's date to the day whose month it belongs to.
        """
        ahead = {name: int(found[1]) for name in table if (found := _MATURITY.fullmatch(str(name)))}
        if not ahead:
            raise InputError(f"A curve needs columns such as M+1; there are {list(table)}.")
        table = table[list(ahead)].rename(columns=ahead).sort_index()
        front = pd.Series(month_number(table.index + pd.Timedelta(days=shift)) + 1, table.index)
        if expiries is not None:
            front = expiries.sort_index().reindex(table.index, method="bfill")
            if front.hasnans:
                raise InputError(
                    f"No contract expires on or after {front.isna().idxmax():%Y-%m-%d}."
                )
        long = table.rename_axis(index="time", columns="ahead").stack().reset_index(name="price")
        long["delivery"] = (long["time"].map(front) + long["ahead"] - 1).astype(int)
        prices = long.pivot(index="time", columns="delivery", values="price").reindex(table.index)
        return cls(prices, front.astype(int))

    @classmethod
    def from_trades(cls, trades: pd.DataFrame) -> Self:
        """Each day's median price of each contract, from `time, delivery, price`."""
        days = trades["time"].dt.normalize()
        prices = trades.groupby([days, "delivery"])["price"].median().unstack()
        return cls(prices, pd.Series(month_number(prices.index) + 1, prices.index))

    def by_maturity(self, maturities: Sequence[int], later: int = 0) -> pd.DataFrame:
        """The price of each row's M+k contracts; with `later`, of those same contracts that many
        rows on."""
        values = np.column_stack([self.prices.shift(-later), np.full(len(self.prices), np.nan)])
        rows, front = np.arange(len(values)), self.front.to_numpy()
        columns = {
            f"M+{k}": values[rows, self.prices.columns.get_indexer(front + k - 1)]
            for k in maturities
        }
        return pd.DataFrame(columns, self.prices.index)

    def changes(self, maturities: Sequence[int]) -> pd.DataFrame:
        """From each row to the next, within one contract; NaN unless both prices were quoted."""
        return self.by_maturity(maturities, later=1) - self.by_maturity(maturities)


def as_known(
    series: pd.Series, times: pd.DatetimeIndex, delay_days: int, stale_days: int = 31
) -> pd.Series:
    """At each time, the latest value published by then, unless it is over `stale_days` old."""
    published = series.dropna().sort_index().shift(delay_days, freq="D")
    return published.reindex(times, method="ffill", tolerance=pd.Timedelta(days=stale_days))
