"""From daily gauges to 10-day totals (Bolonhez 2025, §3.1-3.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from afluente.data.aggregation import aggregate
from afluente.data.errors import InputError
from afluente.data.geography import distances_km
from afluente.data.homogeneity import SHORTEST, TESTS, homogeneity
from afluente.data.long_table import records
from afluente.data.neighbours import expected_rain, suspect_days
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fold, folds
from afluente.studies.chapter import Chapter
from afluente.studies.decomposition.settings import Settings
from afluente.studies.params import Data

_SHORTEST_CALIBRATION = 150


def load(chapter: Chapter, data: Data | None = None) -> list[Record]:
    """Daily rain at every gauge, whatever each file calls its one variable."""
    data = data or chapter.settings.data
    table = chapter.read(data)
    if data.target is None and table.groupby("site")["variable"].nunique().max() == 1:
        table["variable"] = "rain"
    named = {"units": {"rain": "mm"}}
    return [r.replace(target=r.target.rename("rain"), **named) for r in records(table, data.target)]


def cropped(gauges: Sequence[Record], settings: Settings) -> list[Record]:
    """The part of each record from `start` to `end`."""
    span = slice(*(day and pd.Timestamp(day) for day in (settings.start, settings.end)))
    return [gauge.replace(target=gauge.target.loc[span]) for gauge in gauges]


def screen(gauges: Sequence[Record]) -> pd.DataFrame:
    """Gaps, and p-values on the annual totals. A gauge passes with under 25% of days missing and
    at most one test rejecting at 1%, the "useful" class of Wijngaard et al. (2003)."""
    rows = {}
    for gauge in gauges:
        totals = aggregate(gauge, "YS", "sum", complete=0.9).target.dropna()
        tested = len(totals) >= SHORTEST
        p_values = homogeneity(totals)["p_value"] if tested else pd.Series(np.nan, TESTS)
        gaps = 100 * gauge.target.isna().mean()
        rows[gauge.site] = {
            "years": len(totals),
            "mm_per_year": totals.mean(),
            "gaps_pct": gaps,
            **p_values,
            "passes": tested and gaps < 25 and (p_values < 0.01).sum() <= 1,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("site")


def first_test_day(gauge: Record, settings: Settings) -> pd.Timestamp:
    """As set, or else where the last fifth of the record begins."""
    return pd.Timestamp(settings.test_from or gauge.times[int(0.8 * len(gauge))])


def clean(gauges: Sequence[Record], settings: Settings) -> tuple[list[Record], pd.DataFrame]:
    """The chosen stations, checked and filled, and a count of the days that each step touched.

    A day that no neighbour can fill takes its month's mean. Both kinds of estimate are fitted
    on the calibration period alone.
    """
    by_site = {gauge.site: gauge for gauge in gauges}
    if unknown := set(settings.stations) - by_site.keys():
        raise InputError(f"There is no station {min(unknown)!r}, only {', '.join(by_site)}.")
    located = [site for site in settings.locations if site in by_site]
    places = np.reshape([settings.locations[site] for site in located], (-1, 2))
    distances = pd.DataFrame(distances_km(*places.T), located, located)
    stations, counts = [], {}
    for site in settings.stations or by_site:
        gauge, rain = by_site[site], by_site[site].target
        until = first_test_day(gauge, settings) - pd.Timedelta(days=1)
        expected = pd.DataFrame(np.nan, rain.index, ["estimate", "p_wet", "wet_share"])
        if site in located and len(located) > 1:
            others = pd.DataFrame({name: by_site[name].target for name in located})
            expected = expected_rain(rain, others, distances[site].drop(site), until)
        flags = suspect_days(rain, expected)
        kept = rain.mask(flags[list(settings.remove)].any(axis=1))
        by_month = kept[:until].groupby(lambda day: day.month).mean()
        normal = by_month.reindex(rain.index.month).to_numpy()
        complete = kept.fillna(expected["estimate"]).fillna(pd.Series(normal, rain.index))
        stations.append(gauge.replace(target=complete, filled=kept.isna()))
        counts[site] = {
            "days": len(rain),
            "missing": rain.isna().sum(),
            **flags.sum(),
            "filled_from_neighbours": (kept.isna() & expected["estimate"].notna()).sum(),
            "filled_with_normal": (kept.isna() & expected["estimate"].isna()).sum(),
        }
    return stations, pd.DataFrame.from_dict(counts, orient="index").rename_axis("site")


def totals(station: Record, step: str, start: object = None) -> Record:
    """Whole blocks of ten days counted from `start`, or calendar dekads."""
    blocks = aggregate(station, step, "sum", start=start)
    whole = blocks.target.loc[blocks.target.first_valid_index() : blocks.target.last_valid_index()]
    if whole.hasnans:
        raise InputError(
            f"{station.site} has no rain for the block of {whole.isna().idxmax():%Y-%m-%d}."
        )
    return blocks.replace(target=whole)


def split(blocks: Record, test_from: pd.Timestamp) -> Fold:
    """One-step forecasts of every block that starts on or after `test_from`."""
    first = int(blocks.times.searchsorted(test_from))
    if not _SHORTEST_CALIBRATION <= first <= len(blocks) - 10:
        raise InputError(
            f"{blocks.site} has {first} blocks before {test_from:%Y-%m-%d} and "
            f"{len(blocks) - first} after; it needs {_SHORTEST_CALIBRATION} and 10."
        )
    return folds(blocks, horizon=1, origins=blocks.times[first - 1 : -1], refit=None)[0]


def plan(stations: Sequence[Record], settings: Settings, step: str | None = None) -> list[Fold]:
    """Each station's totals and test period."""
    return [
        split(totals(s, step or settings.step, settings.start), first_test_day(s, settings))
        for s in stations
    ]
