"""The numbers that Cunha Júnior (2022) prints, beside ours, and why some differ."""

from collections.abc import Iterator, Sequence

import pandas as pd

from afluente.data.record import Record
from afluente.report.fidelity import compared, without_ratios
from afluente.studies.chapter import Chapter
from afluente.studies.ensembles import tables, wells
from afluente.studies.ensembles.outcome import Outcome, metric_ranks

_FIXED = ["ARIMA", "ETS", "SVR", "ELM"]  # with the printed settings, these have no random step
_SEARCHES = "Our searches and the thesis's are different random draws."
_CAUSES = {
    r"^\S+ ARIMA [pdqPDQ] ": "The stepwise search of statsforecast takes another path than R's.",
    r"^\S+ ETS (?:alpha|beta|gamma) ": (
        "R's optimiser stops short of the likelihood's maximum, which ours reaches."
    ),
    r"^\S+ ETS ": (
        "The damping and starting states are not printed. We take the likeliest, and R's "
        "optimiser stops short of them."
    ),
    r"^\S+ \S+ (?:p|P|C|gamma|epsilon|units|layers) ": _SEARCHES,
    r"^\S+ SVR ": (
        "The settings are printed to three decimals, and recursion magnifies that. With them, the "
        "thesis's own R package gives our errors."
    ),
    r"^\S+ ELM ": "Our filled months differ slightly from R's, and recursion magnifies that.",
    r"^\S+ (?:ANN|LSTM) ": "The printed value rests on random weights that are not given.",
    "": "A combiner rests on its members' random weights, which are not given.",
}
_RANK_CAUSES = {"": "A rank moves with the errors of all twelve models."}


def of_data(
    chapter: Chapter, filled: Sequence[Record], pairs: pd.DataFrame
) -> Iterator[pd.DataFrame]:
    """Tables 2, 3 and B.1."""
    data, table = chapter.data_kind, chapter.published("descriptive_statistics")
    theirs = tables.printed_statistics(table).assign(months=table["n_months"].to_numpy())
    yield compared("Table 2", wells.describe(filled), theirs, "statistic", data)
    theirs = chapter.published("splits").rename(columns={"n_months": "months"})
    theirs = theirs.set_index(["well", "subset"])[["months", "percent"]]
    ours = wells.splits(filled).set_index(["site", "subset"])
    yield compared("Table 3", ours, theirs, "statistic", data)
    if "distance_km" in pairs:
        theirs = chapter.published("well_distances").set_index(["well_a", "well_b"])
        yield compared("Table B.1", pairs.set_index(["a", "b"]), theirs, "statistic", data)


def of_scores(chapter: Chapter, runs: Sequence[Outcome]) -> pd.DataFrame:
    """Table 5 and Appendix E."""
    table, data = chapter.published("test_metrics"), chapter.data_kind
    theirs, scores = tables.printed_metrics(table), [run.twelve for run in runs]
    items = ("Table " + table["thesis_table"]).set_axis(theirs.index)
    fixed = theirs.index.isin(_FIXED, level="model")
    ranks = [metric_ranks(one).add_suffix(" rank") for one in (theirs, *scores)]
    ranked = "Table E." + (items.str.extract(r"(\d+)$")[0].astype(int) + 21).astype(str)
    medians = chapter.published("median_ranks").set_index(["well", "model"])[["median_rank"]]
    ours = [run.ranks.stack().to_frame("median_rank") for run in runs]
    places = [
        compared(ranked, ranks[1:], ranks[0], "random", data, causes=_RANK_CAUSES),
        compared("Table 5", ours, medians, "random", data, causes=_RANK_CAUSES),
    ]
    return pd.concat(
        [
            compared(items, scores[0], theirs[fixed], "deterministic", data, causes=_CAUSES),
            compared(items, scores, theirs[~fixed], "random", data, causes=_CAUSES),
            *map(without_ratios, places),
        ]
    )


def of_fits(
    chapter: Chapter, as_printed: Sequence[Outcome], searched: Sequence[Outcome]
) -> Iterator[pd.DataFrame]:
    """Appendix C: the settings that we `searched` for, and what is fitted given the printed."""
    theirs, data = _numbers(tables.printed_parameters(chapter)).dropna(), chapter.data_kind
    site, model, name = (theirs.index.get_level_values(level) for level in range(3))
    items = pd.Series("Table C." + site.str.lstrip("P0"), theirs.index)
    fitted = model.isin(["cMV", "cCP"]) | (name == "support vectors")
    fixed = model.isin(["ARIMA", "ETS"]) | (fitted & (model == "SVR"))
    for runs, rows in ((searched, ~fitted), (as_printed, fitted)):
        ours = [_numbers(tables.fitted_models(run.fits)) for run in runs]
        yield compared(items, ours[0], theirs[rows & fixed], "deterministic", data, causes=_CAUSES)
        random = compared(items, ours, theirs[rows & ~fixed], "random", data, causes=_CAUSES)
        yield without_ratios(random)


def _numbers(parameters: pd.DataFrame) -> pd.DataFrame:
    return parameters.apply(pd.to_numeric, errors="coerce")
