"""The benchmark on which the default forecaster was chosen. It holds no test period.

Each study's data is cut where its test starts, and the catchments of Furnas, Tucuruí and União da
Vitória are left out of the flows. The embedded sample, less three plants' monthly inflows, and the
Aquidauana gauges are added whole.
"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from afluente.data.aggregation import aggregate
from afluente.data.io.reading import read
from afluente.data.io.subbasins import SubBasins
from afluente.data.io.text import key
from afluente.data.long_table import records
from afluente.data.record import Record
from afluente.evaluation.backtesting import folds
from afluente.models.runoff.outlook import with_perfect_forecast
from afluente.studies.chapter import Chapter
from afluente.studies.synthesis import cases
from afluente.studies.synthesis.cases import Case, last_steps

_HELD_OUT = ("Furnas", "Tucuruí", "UVitoria")
_HELD_OUT_SAMPLES = ("furnas", "tucurui", "foz do areia")  # the last lies below União da Vitória
_OUTLET, _UPSTREAM = "66945000", ("66941000", "66926000")


def before_the_test(case: Case, leaving: Sequence[str] = ()) -> list[Record]:
    cuts: dict[str, pd.Timestamp] = {}
    for fold in case.plan:
        cuts[fold.record.site] = min(fold.cut, cuts.get(fold.record.site, fold.cut))
    return [r.until(cuts[r.site]) for r in case.records if key(r.site) not in leaving]


def _case(
    name: str,
    sites: Sequence[Record],
    horizon: int,
    steps: int,
    naive: str,
    refit: int | None = None,
) -> Case:
    return Case(
        name, "", folds(sites, horizon=horizon, origins=last_steps(steps), refit=refit), naive
    )


def _from_the_studies() -> list[Case]:
    def study(name: str) -> Chapter:
        return Chapter(name, "thesis")

    grid = study("bma")
    network = SubBasins(grid.params.files(*grid.settings.data.files))
    held_out = [key(name) for plant in _HELD_OUT for name in network.areas(plant).index]
    basins = before_the_test(cases.basin_inflows(grid, 3), held_out)
    plants = cases.plant_inflows(study("fuzzy"), ["Itumbiara", "São Simão", "Três Marias"])
    wells = before_the_test(cases.well_levels(study("ensembles")))
    given = [
        with_perfect_forecast(r.replace(inputs=r.inputs[["rain"]]), "rain", 1) for r in basins[::8]
    ]
    return [
        _case("wells", [well for well in wells if len(well) >= 72], 12, 36, "seasonal naive", 12),
        _case("plants, rain given", before_the_test(plants), 1, 180, "persistence", 90),
        _case("sub-basins", basins, 11, 730, "persistence"),
        _case("sub-basins, rain given", given, 1, 730, "persistence"),
        _case(
            "10-day rain",
            before_the_test(cases.ten_day_rain(study("decomposition"))),
            1,
            150,
            "climatology",
        ),
        _case(
            "seasonal rain",
            before_the_test(cases.seasonal_rain(study("seasonal"))),
            7,
            60,
            "climatology",
        ),
        _case(
            "prices",
            before_the_test(cases.forward_prices(study("prices"))),
            1,
            150,
            "persistence",
            75,
        ),
    ]


def _from_the_sample() -> list[Case]:
    def study(name: str) -> Chapter:
        return Chapter(name, "sample")

    inflows = [r for r in study("seasonal").records() if key(r.site) not in _HELD_OUT_SAMPLES]
    return [
        _case(
            "Var wells", cases.well_levels(study("ensembles")).records, 12, 48, "seasonal naive", 24
        ),
        _case("Var wells, daily", study("ensembles").records(), 30, 1000, "persistence"),
        replace(cases.basin_inflows(study("bma"), 5), name="three basins"),
        replace(cases.flood_flows(study("clustering")), name="Delaware floods"),
        replace(cases.ten_day_rain(study("decomposition")), name="Leaf 10-day rain"),
        _case("monthly inflows", inflows, 6, 180, "climatology"),
        replace(cases.forward_prices(study("prices")), name="gas prices"),
    ]


def _from_aquidauana() -> list[Case]:
    params = Chapter("bma", "thesis").params
    flows, rains = (
        records(read(*params.files(f"registry:aquidauana/*_{kind}.csv")))
        for kind in ("Vazoes", "Chuvas")
    )
    by_site = {record.site: record for record in flows}
    outlet = by_site[_OUTLET].replace(
        inputs=pd.DataFrame({s: by_site[s].target for s in _UPSTREAM})
    )
    return [
        _case("Aquidauana flow", flows, 7, 3000, "persistence"),
        _case("Aquidauana from upstream", [outlet], 1, 3000, "persistence"),
        _case(
            "Aquidauana monthly flow", [aggregate(r, "MS") for r in flows], 6, 120, "climatology"
        ),
        _case("Aquidauana daily rain", rains[:2], 3, 2000, "climatology"),
        _case(
            "Aquidauana monthly rain",
            [aggregate(r, "MS", "sum") for r in rains],
            6,
            120,
            "climatology",
        ),
    ]


def load() -> list[Case]:
    return _from_the_studies() + _from_the_sample() + _from_aquidauana()
