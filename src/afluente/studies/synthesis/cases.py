"""Each study's data and test period, in the one form that every method can take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from afluente.data.errors import InputError
from afluente.data.record import Record
from afluente.evaluation.backtesting import Fold, folds
from afluente.models.runoff.outlook import with_perfect_forecast
from afluente.studies.bma import inputs as bma_inputs
from afluente.studies.chapter import Chapter
from afluente.studies.clustering import describe
from afluente.studies.clustering import gauges as flood_gauges
from afluente.studies.clustering.floods import WINDOWS, prepare
from afluente.studies.decomposition import gauges
from afluente.studies.ensembles import wells
from afluente.studies.fuzzy import basins
from afluente.studies.prices import market
from afluente.studies.seasonal import domain

WELLS, PLANTS, BASINS, FLOODS = "wells", "plants, rain given", "sub-basins", "floods"
DEKADS, SEASONS, PRICES = "10-day rain", "seasonal rain", "prices"


@dataclass(frozen=True)
class Case:
    """One data set and its test.

    Attributes:
        data: Where the series come from, with the mark of a substitute.
        naive: The forecast that skill is measured against.
        events: If set, only these times are scored; each is labelled with its event.
    """

    name: str
    data: str
    plan: Sequence[Fold]
    naive: str
    events: pd.Series | None = None

    @property
    def records(self) -> list[Record]:
        return list({fold.record.site: fold.record for fold in self.plan}.values())

    @property
    def sites(self) -> list[str]:
        return [record.site for record in self.records]

    @property
    def substitute(self) -> bool:
        return self.data.endswith("(substitute data)")

    @property
    def horizon(self) -> int:
        return self.plan[0].horizon

    def at(self, sites: Sequence[str]) -> "Case":
        return replace(self, plan=[fold for fold in self.plan if fold.record.site in sites])

    def thinned(self, most: int) -> "Case":
        """At most so many sites, evenly spaced through the list."""
        places = np.linspace(0, len(self.sites) - 1, min(most, len(self.sites))).round()
        return self.at([self.sites[int(place)] for place in places])


def last_steps(count: int) -> Callable[[Record], pd.DatetimeIndex]:
    """The origins whose next step is one of a record's last `count`."""
    return lambda record: record.times[-1 - count : -1]


def well_levels(study: Chapter) -> Case:
    """One forecast of each well's last twelve months."""
    monthly = [wells.monthly(well) for well in wells.load(study)[0]]
    return Case(WELLS, study.data, folds(monthly, horizon=12, origins=1), "seasonal naive")


def plant_inflows(study: Chapter, sites: Sequence[str] = ()) -> Case:
    """The thesis's windows of one-day forecasts. As there, the target day's rain is given."""
    ordinary = {basin.site: basin for basin in basins.of_case(basins.load(study)[0], 3, 1)}
    if unknown := set(sites) - ordinary.keys():
        raise InputError(f"There is no plant {min(unknown)!r}, only {', '.join(ordinary)}.")
    plan = []
    for basin in (ordinary[site] for site in sites or ordinary):
        record = with_perfect_forecast(
            basin.record.replace(inputs=basin.record.inputs[["rain"]]), "rain", 1
        )
        for first in record.positions(basin.windows):
            plan.append(Fold(record, record.times[first - 1 : first - 1 + basins.DAYS], 1))
    return Case(PLANTS, study.data, plan, "persistence")


def basin_inflows(study: Chapter, years: int) -> Case:
    """Eleven leads from every day of the last years, with no future rain."""
    records = [fold.record for fold in bma_inputs.grid(study)[0]]

    def origins(record: Record) -> pd.DatetimeIndex:
        times = record.times
        return times[times >= times[-1] - pd.DateOffset(years=years)][:-1]

    return Case(
        BASINS, study.data, folds(records, horizon=11, origins=origins, refit=None), "persistence"
    )


def flood_flows(study: Chapter) -> Case:
    """Tomorrow's flow at the outlet from all gauges, scored on the days of flood events."""
    settings, raw = study.settings, describe.load(study)[0]
    floods = prepare(raw, settings, KMeans(1), look_ahead=False)
    record = flood_gauges.fill(raw, settings.cut, outlet=False)
    days = floods.scored[WINDOWS]
    origins = days.index - pd.Timedelta(days=1)
    return Case(FLOODS, study.data, [Fold(record, origins, 1)], "persistence", days)


def ten_day_rain(study: Chapter) -> Case:
    """The next block's total, through the thesis's test period."""
    stations, _ = gauges.clean(gauges.cropped(gauges.load(study), study.settings), study.settings)
    return Case(DEKADS, study.data, gauges.plan(stations, study.settings), "climatology")


def seasonal_rain(study: Chapter) -> Case:
    """Seven months ahead from every month of the test years, with the main climate indices."""
    main, first = study.settings.main_indices, study.settings.test[0]
    records = [
        record.replace(
            inputs=record.inputs[main],
            ahead=None,
            delays={name: delay for name, delay in record.delays.items() if name in main},
        )
        for record in domain.load(study).records
    ]
    origins = records[0].times[records[0].times >= f"{first - 1}-12"][:-1]
    return Case(
        SEASONS, study.data, folds(records, horizon=7, origins=origins, refit=None), "climatology"
    )


def forward_prices(study: Chapter) -> Case:
    """The next price of each maturity, over all test periods, refitted at the start of each.

    Each series adds up the changes within one contract, so that a roll is no move.
    """
    panel, plan = market.load(study).without_leaks(), []
    for name, level in panel.level.dropna().items():
        change = panel.change[name].shift().loc[level.index]
        path = level.iloc[0] + change.fillna(0).cumsum()
        # Holidays are skipped, so rows are dated as consecutive weeks or working days.
        weekly = panel.per_year < 100
        times = pd.date_range(end=level.index[-1], periods=len(path), freq="7D" if weekly else "B")
        record = Record(
            str(name),
            path.set_axis(times).rename("price"),
            units={"price": study.settings.unit},
            filled=change.isna().set_axis(times),
        )
        for first, last in study.settings.tests:
            tested = (level.index >= pd.Timestamp(first)) & (level.index <= pd.Timestamp(last))
            plan.append(Fold(record, times[:-1][tested[1:]], 1))
    return Case(PRICES, study.data, plan, "persistence")


def load(chapter: Chapter) -> list[Case]:
    """A case for each study that the profile has a block for."""
    settings = chapter.settings
    loaders: dict[str, Callable[[Chapter], Case]] = {
        "ensembles": well_levels,
        "fuzzy": lambda study: plant_inflows(study, settings.plants),
        "bma": lambda study: basin_inflows(study, settings.basin_test_years),
        "clustering": flood_flows,
        "decomposition": ten_day_rain,
        "seasonal": seasonal_rain,
        "prices": forward_prices,
    }
    present = [name for name in loaders if name in chapter.params.blocks]
    if not present:
        raise InputError("The synthesis takes its data from the profile's other blocks. Add one.")
    studies = [Chapter(name, chapter.params.profile) for name in present]
    found = [loaders[study.name](study) for study in studies]
    kinds = {study.data_kind for study in studies}
    chapter.data_kind = kinds.pop() if len(kinds) == 1 else "partly"
    return [case.thinned(settings.pool or len(case.sites)) for case in found]


def described(cases: Sequence[Case]) -> pd.DataFrame:
    rows = {
        case.name: {
            "series": case.data,
            "sites": len(case.sites),
            "step": case.records[0].step,
            "horizon": case.horizon,
            "origins": sum(len(fold.origins) for fold in case.plan) // len(case.sites),
            "fits": len(case.plan) // len(case.sites),
            "inputs": ", ".join([*case.records[0].inputs, *case.records[0].ahead]),
            "naive": case.naive,
        }
        for case in cases
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
