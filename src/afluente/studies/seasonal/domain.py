"""The sites of one experiment: grid cells or stations, with their indices and hindcasts."""

import calendar
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from afluente.data.aggregation import aggregate
from afluente.data.errors import InputError
from afluente.data.geography import Outlines
from afluente.data.io.grids import Box, at_points, is_grid, read_grid
from afluente.data.io.reading import read
from afluente.data.record import Record
from afluente.data.regions import BRAZIL, bounds, locate, read_regions
from afluente.studies.chapter import Chapter
from afluente.studies.seasonal.predictors import (
    DYNAMICAL,
    LEADS,
    PAST,
    SEASONS,
    Candidates,
    season_of,
)
from afluente.studies.seasonal.protocols import Periods
from afluente.studies.seasonal.settings import Case, Hindcast

DELAYS = {"ONI": 1, "TNI": 2}
"""A centred mean of 2k + 1 months is complete only k months after the one it is filed under."""

# The providers' names for the indices of Torres (2024), Table 3, where capitals are not enough.
_NAMES = {"NINA1.ANOM": "NINO12", "NINA3.ANOM": "NINO3", "NINA34.ANOM": "NINO34"}
_NAMES |= {"NINA4.ANOM": "NINO4", "CENSO": "BEST", "MEIV2": "MEI", "DMI.HAD.LONG": "DMI"}
_NAMES |= {"SSTRG2": "ITSRMG2", "SASAI": "IASAS"}
_PRESENT = 0.8  # share of the training and of the test months that a series must have


@dataclass(frozen=True)
class Domain:
    """Records on one monthly index, and what figures need to know of them.

    Attributes:
        places: By site, its `region`, and for grid cells `lat` and `lon`.
        dynamical: The name of the dynamical model, if there is one.
        season: The one of `SEASONS` that figures show. `season_name` is what to call it.
    """

    records: list[Record]
    places: pd.DataFrame
    periods: Periods
    label: str
    outlines: Outlines = field(default_factory=dict)
    dynamical: str | None = None
    season: str = "DJF"
    season_name: str = "DJF"

    @property
    def unit(self) -> str:
        return self.records[0].unit

    @property
    def indices(self) -> list[str]:
        return list(self.records[0].inputs)

    @property
    def regions(self) -> list[str]:
        return list(self.places["region"].unique())

    def head(self, count: int) -> "Domain":
        """The first few sites, for a quick trial."""
        return self.only(self.records[:count])

    def only(self, records: list[Record]) -> "Domain":
        return replace(self, records=records, places=self.places.loc[[r.site for r in records]])


def load(chapter: Chapter, case: Case | None = None) -> Domain:
    """The chapter's own sites, or those of its `stand_in` block."""
    case = case or chapter.settings
    periods = Periods((case.train[0], case.train[1]), (case.test[0], case.test[1]))
    months = pd.date_range(f"{case.train[0] - 1}-01", f"{case.test[1]}-12", freq="MS")
    indices, delays = _indices(chapter, months, periods)
    if is_grid(chapter.params.files(*case.data.files)[0]):
        domain, targets, ahead = _cells(chapter, case, periods)
    else:
        domain, targets, ahead = _stations(chapter, case, periods)
    targets = targets.reindex(months)
    enough = _covered(targets, periods, 12 if domain.season_name == domain.season else 1)
    if not enough.any() or (not enough.all() and "lat" not in domain.places):
        raise InputError(_too_short(enough.idxmin(), periods))
    order = {region: rank for rank, region in enumerate(BRAZIL)}
    places = domain.places[enough].sort_values(
        "region", key=lambda names: names.map(order), kind="stable"
    )
    variable, unit = targets.columns.name, targets.attrs["unit"]
    forecasts = _forecasts(ahead, places.index, months)
    records = [
        Record(
            site,
            targets[site].rename(variable),
            indices,
            ahead=forecast,
            units={variable: unit},
            delays=delays,
            step="MS",
        )
        for site, forecast in zip(places.index, forecasts, strict=True)
    ]
    return replace(domain, records=records, places=places.rename_axis("site"))


def _indices(
    chapter: Chapter, months: pd.DatetimeIndex, periods: Periods
) -> tuple[pd.DataFrame, dict[str, int]]:
    settings = chapter.settings
    table = read(*chapter.params.files(*settings.indices))
    alone = table.groupby("site")["variable"].transform("nunique") == 1
    names = table["variable"].mask(alone & (table["variable"] == "value"), table["site"])
    table["index"] = names.str.upper().replace(_NAMES)
    table["month"] = table["time"].dt.to_period("M").dt.to_timestamp()
    if (twice := table.duplicated(["index", "month"])).any():
        name, month = table.loc[twice.idxmax(), ["index", "month"]]
        raise InputError(f"The index {name} has more than one value in {month:%Y-%m}.")
    wide = table.pivot(index="month", columns="index", values="value").reindex(months)
    if unknown := [n for n in (*settings.main_indices, *settings.delays) if n not in wide]:
        raise InputError(f"There is no index {unknown[0]!r}, only {', '.join(wide)}.")
    if not (enough := _covered(wide, periods, 12)).all():
        raise InputError(_too_short(f"The index {enough.idxmin()}", periods))
    return wide, {name: k for name, k in DELAYS.items() if name in wide} | settings.delays


def _covered(series: pd.DataFrame, periods: Periods, per_year: int) -> pd.Series:
    shares = [series.loc[str(a) : str(b)].count() / ((b - a + 1) * per_year) for a, b in periods]
    return pd.concat(shares, axis=1).min(axis=1) >= _PRESENT


def _too_short(name: str, periods: Periods) -> str:
    spans = " or of ".join(f"{first}-{last}" for first, last in periods)
    return (
        f"{name} lacks over {1 - _PRESENT:.0%} of {spans}. Change `train` and `test`, or drop it."
    )


def _stations(chapter: Chapter, case: Case, periods: Periods) -> tuple[Domain, pd.DataFrame, None]:
    if case.hindcast:
        raise InputError("A hindcast needs gridded observations: stations have no coordinates.")
    settings = chapter.settings
    records = [aggregate(site, "MS", settings.monthly) for site in chapter.records(case.data)]
    if not records or len({site.unit for site in records}) > 1:
        raise InputError("The stations must share one unit.")
    targets = pd.concat({site.site: site.observed for site in records}, axis=1)
    targets = targets.rename_axis(columns=records[0].variable)
    targets.attrs["unit"] = records[0].unit
    places = pd.DataFrame({"region": "stations"}, list(targets))
    if settings.regions:
        listed = pd.read_csv(chapter.params.files(settings.regions)[0], dtype=str)
        if not {"site", "region"} <= set(listed):
            raise InputError(f"{settings.regions} needs the columns site and region.")
        places["region"] = pd.Series(dict(listed[["site", "region"]].to_numpy()))
        if (unplaced := places["region"].isna()).any():
            raise InputError(f"{settings.regions} gives no region for {unplaced.idxmax()}.")
    return Domain([], places, periods, case.data.label), targets, None


def _cells(
    chapter: Chapter, case: Case, periods: Periods
) -> tuple[Domain, pd.DataFrame, xr.DataArray | None]:
    borders = chapter.settings.borders
    outlines = read_regions(chapter.params.files(borders)[0], case.country) if borders else {}
    box = bounds(outlines, margin=3) if outlines else None
    files = chapter.params.files(*case.data.files)
    grid = read_grid(*files, variable=case.data.target, unit=case.unit, box=box)
    if "time" not in grid.dims:
        raise InputError(f"{files[0].name} holds forecasts. List it under `hindcast`.")
    cells = grid.stack(site=["lat", "lon"])
    places = pd.DataFrame({axis: cells[axis].to_numpy() for axis in ("lat", "lon")})
    places["region"] = locate(outlines, places["lat"], places["lon"]) if outlines else "grid"
    places.index = [f"{lat:g} {lon:g}" for lat, lon in cells.indexes["site"]]
    places = places[inside := places["region"].to_numpy() != ""]
    if places.empty:
        raise InputError(f"No cell of {files[0].name} lies in the country {case.country!r}.")
    targets = pd.DataFrame(cells.to_numpy()[:, inside], grid.indexes["time"], places.index)
    targets = targets.rename_axis(columns="rain")
    domain, length = Domain([], places, periods, case.data.label, outlines), grid.attrs["months"]
    targets.attrs["unit"] = "mm/month" if length == 1 else "mm/season"
    if length > 1:
        first = np.unique(targets.index.month) - 1
        if len(first) > 1 or not case.hindcast:
            raise InputError("Totals of several months need a hindcast, and one season a year.")
        name = "-".join(calendar.month_abbr[m % 12 + 1] for m in (first[0], first[0] + length - 1))
        domain = replace(domain, season=SEASONS[season_of(first)[0]], season_name=name)
    if not case.hindcast:
        return domain, targets, None
    ahead = _hindcast(chapter, case.hindcast, places, box, length)
    starts = ahead.indexes["start"].year
    if not all(((starts >= first) & (starts <= last)).any() for first, last in periods):
        raise InputError("The hindcast must have starts in both the training and the test years.")
    label = f"{domain.label} and {case.hindcast.label}"
    return replace(domain, dynamical=case.hindcast.label, label=label), targets, ahead


def _hindcast(
    chapter: Chapter, source: Hindcast, places: pd.DataFrame, box: Box | None, months: int
) -> xr.DataArray:
    files = chapter.params.files(*source.files)
    grid = read_grid(*files, variable=source.variable, unit=source.unit, box=box)
    if "lead" not in grid.dims or grid.attrs["months"] != months:
        raise InputError(
            f"{files[0].name} must hold forecasts by start and lead, of totals over the "
            f"observations' {months} month(s)."
        )
    ahead = at_points(grid.reindex(lead=range(1, LEADS + 1)), places["lat"], places["lon"])
    return ahead.assign_coords(site=list(places.index)).transpose("site", "start", "lead")


def _forecasts(
    ahead: xr.DataArray | None, sites: pd.Index, months: pd.DatetimeIndex
) -> Iterator[pd.DataFrame | None]:
    """A run that starts on the first of a month belongs to the origin of the month before."""
    if ahead is None:
        yield from [None] * len(sites)
        return
    runs = ahead.sel(site=list(sites)).reindex(start=months + pd.DateOffset(months=1))
    index = pd.MultiIndex.from_product([months, range(1, LEADS + 1)], names=["issued", "lead"])
    for site, values in zip(sites, runs.to_numpy(), strict=True):
        if np.isnan(values).all():
            raise InputError(f"The hindcast does not reach the cell at {site}. Widen its area.")
        yield pd.DataFrame({DYNAMICAL: values.ravel()}, index).dropna()


def describe(domain: Domain) -> pd.DataFrame:
    """The candidate predictors, by group."""
    variables = pd.Series(Candidates(domain.records[0], honest=True).variables)
    groups = variables.where(variables.isin([PAST, DYNAMICAL]), ", ".join(domain.indices))
    return groups.value_counts(sort=False).rename_axis("lags or leads of").to_frame("candidates")
