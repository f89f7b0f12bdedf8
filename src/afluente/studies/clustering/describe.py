"""Tables that describe the gauges, events, groups and samples (Steffen 2024, §3.1, §4.1)."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
from sklearn.base import clone

from afluente.data.errors import InputError
from afluente.data.events import PEAK
from afluente.data.record import Record
from afluente.models.regimes import EventGroups
from afluente.studies.chapter import Chapter
from afluente.studies.clustering import gauges, measures, samples
from afluente.studies.clustering.floods import COMPLETE, DAY, Floods
from afluente.studies.clustering.settings import Settings

_MULTIPLIERS = [1.15, 1.48, 1.78, 2.10, 2.41]
_MEMBERSHIP_CLASSES = [0, 0.7, 0.8, 0.9, 0.95, np.inf]
_EXTREMES = 10
_GROUP_COUNTS, _FUZZINESS = range(2, 11), [1.25, 1.5, 1.75, 2.0]
_FEW_RESTARTS = 10  # for each of those 36 clusterings


def load(chapter: Chapter) -> tuple[Record, pd.DataFrame | None]:
    """The record as read, and its gauges' locations if the profile has them."""
    settings = chapter.settings
    record = gauges.assemble(chapter.read(), settings)
    if settings.locations is None:
        return record, None
    places = pd.read_csv(chapter.params.files(settings.locations)[0])
    if missing := {"station_code", "latitude", "longitude"} - set(places):
        raise InputError(f"{settings.locations} lacks the column {missing.pop()}.")
    codes = {gauge.name: gauge.code for gauge in (settings.outlet, *settings.upstream)}
    if unknown := [n for n, code in codes.items() if code not in set(places["station_code"])]:
        raise InputError(f"{settings.locations} has no row with the code of {unknown[0]}.")
    places = places.set_index("station_code", drop=False).loc[list(codes.values())]
    kept = places.filter(["station_code", "river", "latitude", "longitude", "area_km2"])
    return record, kept.set_axis(pd.Index(codes, name="gauge"))


def whole_records(chapter: Chapter) -> pd.DataFrame:
    """Table 3.2: each gauge's statistics from its first day, whatever `first_year` is."""
    record = gauges.assemble(
        chapter.read(), chapter.settings.model_copy(update={"first_year": 1700})
    )
    return measures.statistics(gauges.flows(record)).rename_axis("gauge")


def stations(record: Record, locations: pd.DataFrame | None) -> pd.DataFrame:
    """Table 3.1."""
    flows = gauges.flows(record)
    table = pd.DataFrame(
        {
            "first_day": flows.apply(pd.Series.first_valid_index),
            "last_day": flows.apply(pd.Series.last_valid_index),
            "days_missing": flows.isna().sum(),
            "best_donor": {name: others[0] for name, others in gauges.donors(record).items()},
        }
    )
    return (table if locations is None else locations.join(table)).rename_axis("gauge")


def peak_classes(peaks: pd.Series, settings: Settings) -> pd.Series:
    """How many peaks lie between the limits of `peak_classes`."""
    limits = settings.peak_classes
    inner = [f"{a:g}_to_{b:g}" for a, b in pairwise(limits)]
    names = [f"below_{limits[0]:g}", *inner, f"above_{limits[-1]:g}"] if limits else ["any_size"]
    counts = np.bincount(np.searchsorted(limits, peaks), minlength=len(names))
    return pd.Series(counts, names).add_prefix("peaks_")


def thresholds(floods: Floods, settings: Settings) -> pd.DataFrame:
    """Tables 3.7-3.10: the events that each multiplier of the standard deviation gives."""
    flow, rows = floods.record.target, {}
    for multiplier in sorted({*_MULTIPLIERS, settings.multiplier}):
        rule = replace(floods.rule, threshold=multiplier * flow.std())
        events = rule.find(floods.record)
        rows[multiplier] = {
            "threshold": rule.threshold,
            "exceedance_pct": 100 * (flow > rule.threshold).mean(),
            "events": len(events),
            "mean_interval_days": events["peak"].diff().mean() / DAY,
            "overlaps": (events["crossing"] - rule.lead * DAY <= events["end"].shift()).sum(),
            **peak_classes(flow[events["peak"]], settings),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("multiplier")


def events(floods: Floods, settings: Settings) -> pd.DataFrame:
    """Table A.1, with the rank of each fitted event's peak in its group and its sample phases."""
    table = floods.events.assign(membership=floods.memberships.max(axis=1))
    table["peak_rank"] = _ranks(floods, ascending=False).astype("Int64")
    phases = samples.event_phases(floods, settings).map(
        lambda trains: "train" if trains else "test"
    )
    return table.join(phases.add_prefix("sample_"))


def _ranks(floods: Floods, ascending: bool) -> pd.Series:
    fitted = floods.events.query("period == 'fit'")
    peaks = floods.described.loc[fitted.index, PEAK]
    return peaks.groupby(fitted["group"]).rank(method="first", ascending=ascending)


def group_counts(floods: Floods) -> pd.DataFrame:
    """Section 3.2: the clusterings that the thesis compared, by `groups` and `fuzziness`.

    The partition coefficient, the mean of Σu², is 1 for crisp groups and 1 / groups for none.
    """
    rows = {}
    for count, fuzziness in product(_GROUP_COUNTS, _FUZZINESS):
        if count <= len(floods.described):
            settings = {"n_clusters": count, "fuzziness": fuzziness, "restarts": _FEW_RESTARTS}
            groups = EventGroups(
                clone(floods.groups.clusterer).set_params(**settings), floods.described
            )
            shares, sizes = (
                groups.weights(floods.described, "membership"),
                groups.labels.value_counts(),
            )
            rows[count, fuzziness] = {
                "partition_coefficient": (shares**2).sum(axis=1).mean(),
                "crisp_pct": 100 * (shares.max(axis=1) >= _MEMBERSHIP_CLASSES[-2]).mean(),
                "events_in_top_group": sizes.get(groups.centres[PEAK].idxmax(), 0),
            }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["groups", "fuzziness"])


def membership_classes(floods: Floods) -> pd.DataFrame:
    """Table 4.1."""
    top = pd.cut(floods.memberships.max(axis=1), _MEMBERSHIP_CLASSES, right=False)
    table = top.groupby(floods.events["group"]).value_counts().unstack("group").add_prefix("group ")
    table = table.sort_index().assign(all=table.sum(axis=1))
    table["all_pct"] = 100 * table["all"] / len(top)
    return table.set_axis(pd.Index(_MEMBERSHIP_CLASSES[:-1], name="membership_from"))


def membership_statistics(floods: Floods) -> pd.DataFrame:
    """Table 4.2."""
    top = floods.memberships.max(axis=1).groupby(floods.events["group"])
    return top.agg(events="size", min="min", max="max", mean="mean", sd="std")


def _statistics(floods: Floods, numbers: dict[tuple[object, ...], np.ndarray]) -> pd.DataFrame:
    """One row for each array of event numbers, on the days where it is above 0."""
    values = floods.record.values
    flows = pd.DataFrame({key: np.where(days > 0, values, np.nan) for key, days in numbers.items()})
    counts = [len(np.unique(days[days > 0])) for days in numbers.values()]
    sizes = pd.DataFrame({"events": counts, "days": flows.count()})
    return sizes.join(measures.statistics(flows))


def series_statistics(floods: Floods) -> pd.DataFrame:
    """Tables 4.4-4.6. An event that spans the cut counts in both periods."""
    periods = {
        "whole": np.ones_like(floods.fitting),
        "fit": floods.fitting,
        "forecast": ~floods.fitting,
    }
    numbers: dict[tuple[object, ...], np.ndarray] = {
        (period, name): days * inside
        for period, inside in periods.items()
        for name, days in floods.series.items()
        if name != COMPLETE
    }
    return _statistics(floods, numbers).rename_axis(["period", "series"])


def split_statistics(floods: Floods, settings: Settings) -> pd.DataFrame:
    """Tables 3.11-3.14 and 4.7-4.10: each phase, and its ratio to the whole fitting period."""
    numbers: dict[tuple[object, ...], np.ndarray] = {
        (name, phase, sample): floods.training[name] * days
        for (name, sample), phases in samples.phases(floods, settings).items()
        for phase, days in phases.items()
    }
    table = _statistics(floods, numbers).rename_axis(["series", "phase", "sample"])
    series = table.index.get_level_values("series")
    whole = _statistics(floods, {(name,): days for name, days in floods.training.items()})
    whole = whole.set_axis(list(floods.training)).loc[series, measures.STATISTICS]
    table["events"] = table["events"].astype("Int64").mask(series == COMPLETE)
    return table.join((table[measures.STATISTICS] / whole.to_numpy()).add_suffix("_ratio"))


def extremes_by_split(floods: Floods, settings: Settings) -> pd.DataFrame:
    """Tables 4.17, 4.20, 4.28, 4.30: where each group's ten largest and smallest peaks fall."""
    marks = pd.DataFrame(
        {
            "events": True,
            "largest": _ranks(floods, ascending=False) <= _EXTREMES,
            "smallest": _ranks(floods, ascending=True) <= _EXTREMES,
        }
    )
    parts = {
        (phase, sample): marks[trains == (phase == "train")].groupby(floods.events["group"]).sum()
        for phase in ("train", "test")
        for sample, trains in samples.event_phases(floods, settings).items()
    }
    table = pd.concat(parts, names=["phase", "sample"])
    shares = 100 * table[["largest", "smallest"]].div(table["events"], axis=0)
    return table.join(shares.add_suffix("_pct"))
