"""The numbers that Steffen (2024) prints, beside ours, and why some differ."""

from collections.abc import Iterator, Mapping

import pandas as pd

from afluente.data.record import Record
from afluente.report.fidelity import ResultKind, compared
from afluente.studies.clustering import annexes, describe, gauges, measures, tables
from afluente.studies.clustering.floods import Floods
from afluente.studies.clustering.outcome import Outcome
from afluente.studies.clustering.printed import Printed
from afluente.studies.clustering.selection import Selection

# Each is said on thousands of rows, so docs/studies/clustering.md has the evidence.
_FLOWS = "Other files of these gauges, with no backwater correction."
_EVENTS = "Other files give other events."
_GROUPS = "São Mateus replaces São Bento, which moves events between groups."
_MODELS = "Other flows, gauges and events."
_SCALERS = "The swapped scalers magnify each group's other extremes."
_OF_MODELS = {"Model [34] |C[1-4] ": _SCALERS, "": _MODELS}
_ANNEX = "The annex has other years, events and indicators."


def _rows(
    printed: Printed,
    ours: pd.DataFrame,
    theirs: pd.DataFrame,
    item: str,
    causes: Mapping[str, str],
    kind: ResultKind = "deterministic",
) -> pd.DataFrame:
    """`item` is used where the printed table has no `table` column to say where each row is."""
    theirs = theirs.set_index(ours.index.names).iloc[: None if printed else 0]
    items = "Table " + theirs["table"] if "table" in theirs else item
    return compared(items, ours, theirs, kind, printed.chapter.data_kind, causes=causes)


def of_data(printed: Printed, raw: Record, floods: Floods) -> Iterator[pd.DataFrame]:
    """Tables 3.2, 3.3, 3.6-3.14 and 4.4-4.10."""
    settings = printed.chapter.settings
    splits = describe.split_statistics(floods, settings)
    lags = gauges.lag_correlations(raw).stack().to_frame("correlation")
    thresholds = describe.thresholds(floods, settings)
    outlet = measures.statistics(gauges.flows(raw)).rename_axis("gauge")
    events = {"group": _GROUPS, "complete": _FLOWS, "": _EVENTS}
    exceedance = {"exceedance": "Cause not found: the gap is wider than other files explain."}
    for ours, name, item, causes in (
        (describe.whole_records(printed.chapter), "station_statistics", "Table 3.2", {"": _FLOWS}),
        (lags, "lag_correlations", "Table 3.3", {"": _FLOWS}),
        (outlet, "outlet_statistics", "Table 3.6", {"": _FLOWS}),
        (thresholds, "event_thresholds", "Table 3.7 to 3.9", exceedance | events),
        (splits, "split_statistics", "", events),
        (splits, "split_ratios", "", events),
        (describe.series_statistics(floods), "series_statistics", "", events),
    ):
        yield _rows(printed, ours, printed.table(name), item, causes, "statistic")


def of_groups(printed: Printed, floods: Floods, blind: Floods) -> Iterator[pd.DataFrame]:
    """Tables 4.1-4.3, 4.17, 4.20, 4.28 and 4.30, and the annexes."""
    classes = describe.membership_classes(floods).rename(columns={"all": "all events"})
    classes = classes.rename_axis(index="max_membership_from", columns="series").stack()
    extremes = describe.extremes_by_split(floods, printed.chapter.settings)
    annual = annexes.annual_centres(annexes.annual_maxima(floods))
    for ours, name, item, cause in (
        (classes.to_frame("events"), "membership_classes", "Table 4.1", _GROUPS),
        (describe.membership_statistics(floods), "membership_statistics", "Table 4.2", _GROUPS),
        (floods.groups.centres, "centres", "Table 4.3", _GROUPS),
        (extremes, "split_extremes", "", _GROUPS),
        (annexes.autoregressions(blind), "annual_autoregressions", "Annex 1, Table 5", _ANNEX),
        (annual, "annual_centres", "Annex 2, Table 8", _ANNEX),
    ):
        yield _rows(printed, ours, printed.table(name), item, {"": cause})


def of_grid(printed: Printed, selection: Selection) -> pd.DataFrame:
    """Tables 4.11-4.14 and 4.23-4.26."""
    causes = {"Model [345] ": _GROUPS, "": _MODELS}
    return _rows(printed, selection.summary(), printed.table("grid_summary"), "", causes)


def of_forecasts(printed: Printed, outcome: Outcome) -> pd.DataFrame:
    """Tables 4.32-4.53 and Appendices F and G."""
    flows = measures.signatures(outcome.on_events, outcome.floods.reference)
    numbers = printed.numbers(outcome.floods)

    def by_event(table: pd.DataFrame) -> pd.DataFrame:
        known = table[table.index.isin(numbers.index, level="event")]
        return known.rename(numbers, level="event").rename_axis(["thesis_event", "model"])

    metrics = tables.spread(outcome.event_metrics).rename_axis(["metric", "model"])
    errors = tables.spread(outcome.event_errors).rename_axis(["statistic", "model"])
    parts = [
        _rows(printed, ours, printed.table(name), item, _OF_MODELS)
        for ours, name, item in (
            (outcome.series_metrics, "model_by_series", "Table 4.32, 4.35"),
            (outcome.series_errors, "statistic_errors", "Table 4.33, 4.36"),
            (outcome.series_errors, "quantile_errors", "Table 4.34, 4.37"),
            (outcome.metrics, "configuration_metrics", ""),
            (flows, "forecast_statistics", ""),
            (metrics, "event_metrics_summary", ""),
            (errors.add_suffix("_pct"), "event_errors_summary", ""),
            (by_event(outcome.event_metrics), "event_metrics", "Table F.1 to F.4"),
            (by_event(outcome.event_errors), "event_errors", "Table G.1 to G.6"),
        )
    ]
    return pd.concat(parts)
