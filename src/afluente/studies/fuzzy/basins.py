"""The basins and the three cases (Rocha 2026, §3.5-3.6)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import pacf

from afluente.data.arrays import Floats, carry_forward, floats, take
from afluente.data.errors import InputError
from afluente.data.io.subbasins import SubBasins
from afluente.data.io.text import key
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fold
from afluente.studies.chapter import Chapter
from afluente.studies.fuzzy.settings import Case

DAYS, LAGS = 14, 5
INPUTS = [*(f"flow -{lag}" for lag in range(1, LAGS + 1)), "rain"]


@dataclass(frozen=True, eq=False)
class Basin:
    """One site in one case, with the first day of each test window."""

    case: int
    record: Record
    windows: pd.DatetimeIndex

    @property
    def site(self) -> str:
        return self.record.site

    @property
    def fold(self) -> Fold:
        """The eve of each window."""
        return Fold(self.record, self.windows - pd.Timedelta(days=1), DAYS)

    def rows(self) -> tuple[Floats, Floats]:
        """For each day, the five flows before it and its own rain; and its flow."""
        lags = np.arange(len(self.record))[:, None] - np.arange(1, LAGS + 1)
        rain = floats(self.record.inputs["rain"])
        return np.column_stack([take(self.record.values, lags), rain]), self.record.values

    def split(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each window's complete training days, and its fourteen test days."""
        x, y = self.rows()
        complete = np.flatnonzero(np.isfinite(x).all(axis=1) & np.isfinite(y))
        parts = []
        for day, first in zip(self.windows, self.record.positions(self.windows), strict=True):
            test = np.arange(first, first + DAYS)
            if not np.isin(test, complete).all():
                raise InputError(
                    f"{self.site}: the window from {day:%Y-%m-%d} has gaps. Move `windows`."
                )
            parts.append((complete[complete < first], test))
        return parts


def load(chapter: Chapter) -> tuple[list[Basin], SubBasins | None]:
    """With ONS's sub-basins, they give every plant's weather, and its flow if no file does."""
    settings = chapter.settings
    if settings.subbasins is None:
        network, found = None, {r.site: r for r in chapter.records(inputs=["rain", "pet"])}
    else:
        network = SubBasins(chapter.params.files(settings.subbasins))
        gauged = {key(record.site): record.target.rename("flow") for record in chapter.records()}
        found = {site: network.plant(site) for case in settings.cases for site in case.sites}
        found |= {s: r.replace(target=gauged[key(s)]) for s, r in found.items() if key(s) in gauged}
    if settings.whole_flows:
        found = {
            site: record.replace(target=record.target.round()) for site, record in found.items()
        }
    basins = []
    for number, case in enumerate(settings.cases, 1):
        if unknown := set(case.sites) - found.keys():
            raise InputError(f"There is no site {min(unknown)!r}, only {', '.join(found)}.")
        basins += [_basin(number, case, found[site]) for site in case.sites or found]
    return basins, network


def _basin(number: int, case: Case, whole: Record) -> Basin:
    flow = whole.until(case.end or whole.times[-1]).target.iloc[-case.days :]
    record = whole.replace(target=flow)
    if isinstance(case.windows, list):
        return Basin(number, record, pd.DatetimeIndex(case.windows))
    first = max(len(record) // 4, 450)
    if len(record) < first + DAYS * case.windows:
        raise InputError(
            f"{record.site} has {len(record)} days: too few for {case.windows} windows."
        )
    days = np.linspace(first, len(record) - DAYS, case.windows).astype(int)
    return Basin(number, record, record.times[days])


def datings(basins: Sequence[Basin], cases: Sequence[Case]) -> dict[str, list[Basin]]:
    """The basins with their `recovered` windows, if any case has such, and with the stated ones."""
    if not any(case.recovered for case in cases):
        return {"stated": list(basins)}
    days = {
        n: pd.DatetimeIndex(case.recovered) for n, case in enumerate(cases, 1) if case.recovered
    }
    moved = [replace(basin, windows=days.get(basin.case, basin.windows)) for basin in basins]
    return {"recovered": moved, "stated": list(basins)}


def of_case(basins: Sequence[Basin], *cases: int) -> list[Basin]:
    return [basin for basin in basins if basin.case in cases]


def statistics(basins: Sequence[Basin]) -> pd.DataFrame:
    """Tables 7, 15 and 21."""
    rows = {
        (basin.case, basin.site, name): series.agg(["min", "max", "mean", "std"])
        for basin in basins
        for name, series in {
            "flow": basin.record.target,
            "rain": basin.record.inputs["rain"],
        }.items()
    }
    return pd.DataFrame(rows).T.rename_axis(["case", "site", "variable"])


def partial_autocorrelations(basins: Sequence[Basin], lags: int = 2 * LAGS) -> pd.DataFrame:
    """Section 3.6.2: lags by sites, in units of the 95% band, so that beyond ±1 is significant."""
    columns = {}
    for basin in basins:
        flow = pd.Series(carry_forward(basin.record.values)).dropna()
        columns[basin.site] = pacf(flow, lags, "ywm")[1:] * np.sqrt(len(flow)) / 1.96
    return pd.DataFrame(columns, pd.RangeIndex(1, lags + 1, name="lag"))
