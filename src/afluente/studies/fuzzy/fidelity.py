"""The numbers that Rocha (2026) prints, beside ours, and why some differ."""

from collections.abc import Mapping, Sequence

import pandas as pd

from afluente.data.io.text import key
from afluente.evaluation.search import Settings
from afluente.report.fidelity import compared, without_ratios
from afluente.studies.chapter import Chapter
from afluente.studies.fuzzy import tables
from afluente.studies.fuzzy.basins import Basin, statistics
from afluente.studies.fuzzy.outcome import ERRORS

_NAIVE, _RANDOM = ["persistence", "WMA"], ["LSTM", "SMAP/ONS"]
_MEASURES = [f"{name}{ending}" for name in (*ERRORS, "rules") for ending in ("", "_sd")]
_SMALLEST_P = 0.001  # the thesis prints anything lower as "< 0.001"
_REBUILT = "This flow is rebuilt from ONS's sub-basins, and is smoother than the thesis's."
_CAUSES = {
    " rain ": "Our rain is ONS's satellite product over the catchment, not the thesis's MERGE.",
    " flow ": _REBUILT,
    " all (?:persistence|WMA) .*_sd": "The thesis took this spread over 4 basins, not 28 windows.",
    " (?:persistence|WMA) ": _REBUILT,
    "SMAP/ONS": "The thesis gives no SMAP parameters; ours are calibrated, and err less.",
    "FIG-FTS": "The thesis gives no equations or input partitions for FIG-FTS; ours is a reading.",
    "LSTM": "The rain differs, and the thesis does not say how its LSTM is scaled or fed.",
    "": (
        "The rain, one of eMG's inputs, differs, and so do four of the six flows. eMG creates "
        "rules at thresholds, so a small change in its inputs sends it down another path."
    ),
}


def _whose(chapter: Chapter, rows: pd.DataFrame, flow_alone: pd.Series) -> pd.Series:
    """`own` for a number that needs nothing but a flow that we hold as the thesis had it."""
    gauged = (
        {key(record.site) for record in chapter.records()} if chapter.data_kind == "partly" else ()
    )
    own = flow_alone & rows.index.get_level_values("site").map(key).isin(gauged)
    return pd.Series("own", rows.index).where(own, chapter.data_kind)


def of_data(chapter: Chapter, basins: Sequence[Basin]) -> pd.DataFrame:
    """Tables 7, 15 and 21."""
    ours = statistics(basins)
    theirs = tables.shaped_as(tables.printed_rows(chapter, "*descriptive*", basins), ours)
    data = _whose(chapter, theirs, theirs.index.isin(["flow"], level="variable"))
    return compared(theirs["item"], ours, theirs, "statistic", data, causes=_CAUSES)


def of_scores(
    chapter: Chapter, basins: Sequence[Basin], seeds: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """Tables 9-13, 16-19, 22 and 23, from `per_fold` of each seed."""
    ours = []
    for folds in seeds:
        overall = pd.concat(
            {(1, "all"): tables.summary(folds.loc[1], by=())}, names=["case", "site"]
        )
        ours.append(pd.concat([tables.summary(folds), overall])[_MEASURES])
    theirs = tables.shaped_as(tables.printed_rows(chapter, "*metrics*", basins), ours[0])
    data = _whose(chapter, theirs, theirs.index.isin(_NAIVE, level="model"))
    random, items = theirs.index.isin(_RANDOM, level="model"), theirs["item"]
    return pd.concat(
        [
            compared(items, ours[0], theirs[~random], "deterministic", data, causes=_CAUSES),
            compared(items, ours, theirs[random], "random", data, causes=_CAUSES),
        ]
    )


def of_tests(
    chapter: Chapter, basins: Sequence[Basin], seeds: Sequence[pd.DataFrame]
) -> pd.DataFrame:
    """The p-values of Tables 14, 20 and 24, from `pair_tests` of each seed."""
    pair, values = ["case", "site", "model", "rival"], ["mgn_p", "wilcoxon_p"]
    theirs = tables.printed_rows(chapter, "*significance*", basins)
    theirs = theirs.rename(columns={"model_1": "model", "model_2": "rival"}).set_index(pair)
    ours = [tests.set_index(pair)[values].clip(lower=_SMALLEST_P) for tests in seeds]
    random, items, data = (
        theirs.index.isin(_RANDOM, level="rival"),
        theirs["item"],
        chapter.data_kind,
    )
    rows = [
        compared(items, ours[0], theirs[~random], "deterministic", data, causes=_CAUSES),
        without_ratios(compared(items, ours, theirs[random], "random", data, causes=_CAUSES)),
    ]
    return pd.concat(rows)


def of_settings(chapter: Chapter, found: Mapping[str, tuple[Settings, pd.Series]]) -> pd.DataFrame:
    """Table 8."""
    both = tables.chosen_settings(chapter, found)
    ours, theirs = both.loc["ours"].dropna(axis=1, how="all"), both.loc["thesis"]
    cause = {"": "The grid's best setting moves with the data, which differs."}
    theirs = theirs.where(ours.notna())
    return compared("Table 8", ours, theirs, "deterministic", chapter.data_kind, causes=cause)
