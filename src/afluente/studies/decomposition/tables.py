"""The chapter's tables. Numbers refer to Bolonhez (2025), who calls the test period validation."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from afluente.evaluation.metrics import nse
from afluente.models.stl import COMPONENTS
from afluente.report.fidelity import compared
from afluente.report.findings import in_words
from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.decomposition.outcome import Outcome, statistics
from afluente.studies.decomposition.protocols import HYBRIDS, NETWORKS
from afluente.studies.decomposition.samples import Decomposed

_PRINTED_METRICS = {
    6: "table_06_hybrid_metrics",
    7: "table_07_baseline_metrics",
    8: "table_08_recomposition_metrics",
}


def decomposition_statistics(stations: Sequence[Decomposed]) -> pd.DataFrame:
    """Tables 1 and 2, with the NSE of each stepwise component against the full one."""
    blocks = {}
    for parts in stations:
        for name, values in {"full": parts.full, "stepwise": parts.stepwise}.items():
            frame = pd.DataFrame(values.T, columns=COMPONENTS)
            block = statistics(frame.assign(rain=frame.sum(axis=1, skipna=False)))
            agreement = [nse(a[2:], b[2:]) for a, b in zip(parts.full, values, strict=True)]
            blocks[parts.site, name] = block.assign(nse_against_full=[*agreement, np.nan])
    return pd.concat(blocks, names=["site", "stl", "component"])


def differences(scores: pd.DataFrame) -> pd.DataFrame:
    """Tables D1-D6: each comparator minus each hybrid, and that as a share of the hybrid."""
    long = (
        scores[["nse", "rmse", "mae"]]
        .rename_axis(columns="metric")
        .stack()
        .reset_index(name="value")
    )
    hybrid = long["model"].isin(HYBRIDS)
    pairs = long[~hybrid].merge(long[hybrid], on=["site", "metric"], suffixes=("", "_hybrid"))
    pairs["delta"] = pairs["value"] - pairs["value_hybrid"]
    pairs["delta_pct"] = 100 * pairs["delta"] / pairs["value_hybrid"]
    return pairs.sort_values(["metric", "site"], kind="stable")


def printed_nse(chapter: Chapter) -> pd.DataFrame:
    """The thesis's test NSE, models by its two stations."""
    rows = pd.concat(map(chapter.published, _PRINTED_METRICS.values())).query(
        "split == 'validation'"
    )
    return rows.pivot(index="model", columns="station", values="nse").add_prefix("thesis nse ")


def literature_means(chapter: Chapter, outcome: Outcome) -> pd.DataFrame:
    """Table 10, with our twelve networks as the first row."""
    printed = chapter.published("table_10_literature_means").drop(columns="r2")
    printed = printed.rename(columns=lambda name: name.removesuffix("_mm"))
    ours = outcome.scores[outcome.scores.index.isin(NETWORKS, level="model")].mean()
    row = {"source": "ours", "time_scale": "ten_day", **ours[["mae", "rmse", "nse"]]}
    return pd.concat([pd.DataFrame([row]), printed]).set_index(["source", "time_scale"])


def save_results(chapter: Chapter, outcome: Outcome) -> None:
    """Tables 3-8 and Appendices B-E, each group as one long table for all stations."""
    note = "One long table; the first seed."
    parts = outcome.per_split("metrics", COMPONENTS)
    chapter.table("component_metrics", parts, ["Table 3", "Table 4"], note)
    if len(outcome.sites) < 2:
        chapter.skip("Table 5", "It compares two stations, and this profile has one.")
    else:
        a, b = outcome.sites[:2]
        test = parts.xs("test", level="split").rename_axis(columns="metric").stack()
        both = test.unstack("site")[[a, b]]
        chapter.table(
            "station_comparison", both.assign(change_pct=100 * (1 - both[b] / both[a])), "Table 5"
        )
    chapter.table("rain_metrics", outcome.per_split("metrics"), numbered("Table ", 6, 8), note)
    chapter.table("settings_and_seconds", outcome.costs, ["Table B1", "Table B2"], note)
    chapter.table(
        "component_statistics",
        outcome.per_split("statistics", COMPONENTS),
        numbered("Table C", 1, 4),
        note,
    )
    chapter.table(
        "rain_statistics", outcome.per_split("statistics"), numbered("Table C", 5, 8), note
    )
    first_seed = outcome.by_seed.xs(0, level="repeat")
    chapter.table("differences", differences(first_seed), numbered("Table D", 1, 6), note)
    chapter.table("metrics_by_season", outcome.by_season, ["Table E1", "Table E2"], note)


def answer(tests: pd.DataFrame) -> str:
    """Whether any network beats climatology, in words."""
    by_site = tests.groupby("site", sort=False)
    return "\n".join(in_words(str(site), rows.droplevel("site")) for site, rows in by_site)


def fidelity(chapter: Chapter, outcome: Outcome) -> Iterator[pd.DataFrame]:
    """Tables 6-8, at any of our stations that the thesis has too."""
    seeds = [own.droplevel("repeat") for _, own in outcome.by_seed.groupby("repeat")]
    for number, name in _PRINTED_METRICS.items():
        table = chapter.published(name).query("split == 'validation'")
        table["site"] = table["station_code"].map("{:08d}".format)
        theirs = table.set_index(["site", "model"]).rename(columns=lambda c: c.split("_mm")[0])
        yield compared(f"Table {number}", seeds, theirs, "random", chapter.data_kind)
