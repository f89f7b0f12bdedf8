"""The thesis's printed numbers, under this chapter's names and beside its results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from afluente.data.events import INITIAL, PEAK, TIME_TO_PEAK
from afluente.report.printed import with_printed
from afluente.studies.chapter import Chapter
from afluente.studies.clustering.floods import CONFIGURATIONS, DAY, WINDOWS, Floods

TOLERANCE = 2 * DAY
SHOWN, LARGE = [24, 38, 16, 7, 33, 27, 42, 15], [15, 24, 33, 38]
_THEIR_CONFIGURATIONS = ["1_mean", "2_group", "3_euclidean", "4_membership"]
_NAMES = (
    {f"model_{n}": f"Model {n}" for n in range(1, 6)}
    | {f"group_{n}": f"group {n}" for n in range(1, 4)}
    | {f"config_{a}": b for a, b in zip(_THEIR_CONFIGURATIONS, CONFIGURATIONS, strict=True)}
    | {"1964-2015": "whole", "1964-2004": "fit", "2005-2015": "forecast"}
    | {"kg": "kge", "ns": "nse", "nsm": "skill", "all_events": "all events", "std": "sd"}
)
_COLUMNS = {
    **{name: _NAMES[name] for name in ("kg", "ns", "nsm")},
    **{"forecast": "model", "std": "sd", "parameter_sets": "pairs"},
    **{"std_ratio": "sd_ratio", "forecast_event_id": "thesis_event"},
    **{"time_to_peak_days": TIME_TO_PEAK, "peak_flow": PEAK, "initial_flow": INITIAL},
    **{"peak_flow_scaled": "outlet", "second_indicator_scaled": "upstream"},
}
_LONG = {
    "model_by_series": ("metric", "value"),
    "statistic_errors": ("statistic", "relative_error_pct"),
    "quantile_errors": ("exceedance_pct", "relative_error_pct"),
    "event_metrics": ("metric", "value"),
    "event_errors": ("statistic", "relative_error_pct"),
}
"""Tables with one number to a row: the column that names the measure, and that of the number."""
_CENTRE_CODES = {"fluviopolis_lag1": 65220000, "rio_negro_lag2": 65100000}


@dataclass(frozen=True)
class Printed:
    """On another river nothing can be compared, and every method leaves our results alone."""

    chapter: Chapter

    def __bool__(self) -> bool:
        return bool(self.chapter.settings.same_river)

    def table(self, name: str) -> pd.DataFrame:
        """A printed table. Gauges that this profile has go by its names for them."""
        if name == "forecast_metrics":
            singles = self.table("model_by_series").query(
                "period == 'forecast' & series == 'all events'"
            )
            return pd.concat([singles, self.table("configuration_metrics")])
        settings = self.chapter.settings
        gauges = {g.code: g.name for g in (settings.outlet, *settings.upstream) if g.code}
        table = self.chapter.published(name, dtype={"table": str})
        table.columns = table.columns.str.removeprefix("n_").str.removesuffix("_m3s")
        known = {column: gauges[code] for column, code in _CENTRE_CODES.items() if code in gauges}
        table = table.rename(columns=_COLUMNS | known).map(lambda cell: _NAMES.get(cell, cell))
        if name == "outlet_statistics":
            table["gauge"] = settings.outlet.name
        if "second_indicator" in table:
            table["station_code"] = pd.to_numeric(table["second_indicator"].str[5:], "coerce")
        if "station_code" in table:
            table = table.assign(gauge=table["station_code"].map(gauges)).dropna(subset="gauge")
        if name in _LONG:
            measure, value = _LONG[name]
            keys = list(table.columns.intersection(["period", "series", "thesis_event", "model"]))
            wide = table.pivot(index=keys, columns=measure, values=value)
            return wide.rename(columns=lambda n: n if isinstance(n, str) else f"Q{n}").reset_index()
        if name == "annual_autoregressions":
            table = table.query("fitted_on == 'all'").assign(lead=lambda t: t["horizon_h"] // 24)
            first = table.assign(order=1, phi1=table["ar1_phi1"])
            second = table.assign(order=2, phi1=table["ar2_phi1"], phi2=table["ar2_phi2"])
            return pd.concat([first, second])
        return table

    def beside(self, ours: pd.DataFrame, name: str) -> pd.DataFrame:
        """`ours` with the thesis's value after each column that it also has."""
        if not self:
            return ours
        return with_printed(ours, self.table(name).set_index(ours.index.names).reindex(ours.index))

    def matches(self, events: pd.DataFrame) -> pd.DataFrame:
        """The printed events, with the number of our `event` that peaks within two days, or 0."""
        theirs = self.chapter.published("events")
        dates = pd.to_datetime(theirs["peak_date"])
        found = pd.DatetimeIndex(events["peak"]).get_indexer(dates, "nearest", tolerance=TOLERANCE)
        return theirs.assign(event=np.where(found < 0, 0, events.index[found]))

    def agreement(self, floods: Floods) -> tuple[pd.DataFrame, str]:
        """How many events of each printed group fall in each of ours, and that in a sentence."""
        theirs = self.matches(floods.events)
        ours = theirs["event"].map(floods.events["group"])
        labels = ours.map("our group {:.0f}".format, na_action="ignore").fillna("not found")
        table = pd.crosstab(theirs["group"].rename("thesis group"), labels.rename(None))
        both = ours.notna()
        same = (ours == theirs["group"]).sum()
        return table.rename_axis(columns=None), (
            f"Of {len(theirs)} printed peaks, {both.sum()} are within two days of one of our "
            f"{len(floods.events)}. {same} of those ({same / both.sum():.0%}) are in the same "
            f"group; the adjusted Rand index is "
            f"{adjusted_rand_score(theirs['group'][both], ours[both]):.2f}."
        )

    def numbers(self, floods: Floods) -> pd.Series:
        """For each of our events that holds a printed peak of the forecast period, its number."""
        theirs = self.chapter.published("events").dropna(subset="forecast_event_id")
        ours = floods.scored[WINDOWS].reindex(pd.to_datetime(theirs["peak_date"])).to_numpy()
        numbers = pd.Series(theirs["forecast_event_id"].to_numpy(), ours, "Int64", "thesis_event")
        numbers = numbers[numbers.index.notna() & ~numbers.index.duplicated(keep=False)]
        return numbers.set_axis(numbers.index.astype(int)).iloc[: None if self else 0]

    def events(self, floods: Floods, numbers: list[int]) -> list[int]:
        """Our events that hold the peaks of these; on another river, as many of the largest."""
        if self:
            dates = self.chapter.published("events").set_index("forecast_event_id")["peak_date"]
            ours = floods.scored[WINDOWS].reindex(pd.to_datetime(dates.loc[numbers]))
            return [int(number) for number in ours.dropna()]
        peaks = floods.described[PEAK][floods.events["period"] == "forecast"]
        return list(peaks.nlargest(len(numbers)).index)
