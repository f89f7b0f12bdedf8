"""Saves the thesis's repeated tables, each form in one file, and the scores."""

import pandas as pd

from afluente.report.results import numbered
from afluente.studies.chapter import Chapter
from afluente.studies.clustering import describe, measures
from afluente.studies.clustering.floods import Floods
from afluente.studies.clustering.outcome import Board, Outcome
from afluente.studies.clustering.printed import Printed


def _chapter_4(*numbers: int) -> list[str]:
    return [f"Table 4.{number}" for number in numbers]


def save_groups(chapter: Chapter, floods: Floods) -> None:
    """The events, and the statistics of every series and sample."""
    settings, printed = chapter.settings, Printed(chapter)
    events = describe.events(floods, settings)
    if printed:
        theirs = printed.matches(events).drop_duplicates("event").set_index("event")
        events["thesis_number"] = theirs["event_number"].astype("Int64")
    chapter.table(
        "events",
        events,
        ["Table A.1", *_chapter_4(15, 16, 18, 19, 21, 22, 27, 29, 31)],
        "Each event's group, the rank of its peak there, and its phase in each sample.",
    )
    chapter.table("membership_classes", describe.membership_classes(floods), "Table 4.1")
    table = printed.beside(describe.series_statistics(floods), "series_statistics")
    chapter.table("series_statistics", table, _chapter_4(4, 5, 6))
    items = [*numbered("Table 3.", 11, 14), *_chapter_4(7, 8, 9, 10)]
    chapter.table("split_statistics", describe.split_statistics(floods, settings), items)
    table = describe.extremes_by_split(floods, settings)
    chapter.table("split_extremes", table, _chapter_4(17, 20, 28, 30))


def save_published(chapter: Chapter, outcome: Outcome) -> None:
    """Every model on every series, and every forecast on every event."""
    printed = Printed(chapter)
    table = printed.beside(outcome.series_metrics, "model_by_series")
    note = "A group's days are known only once its events have ended."
    chapter.table("model_by_series", table, _chapter_4(32, 35), note)
    note = "Relative errors, in percent."
    chapter.table("model_by_series_errors", outcome.series_errors, _chapter_4(33, 34, 36, 37), note)
    table = measures.signatures(outcome.on_events, outcome.floods.reference)
    chapter.table("forecast_statistics", table, _chapter_4(39, 41, 43, 45), "Volumes in hm³.")

    errors = outcome.event_errors[[*measures.STATISTICS, "volume"]]
    for name, scores, each, summary, remark in (
        ("event_metrics", outcome.event_metrics, numbered("Table F.", 1, 4), (46, 49), ""),
        ("event_errors", errors, numbered("Table G.", 1, 6), (50, 53), note),
    ):
        labels = outcome.floods.events[["peak", "group"]]
        labels = labels.join(printed.numbers(outcome.floods)) if printed else labels
        chapter.table(name, scores.round(3).join(labels), each, remark)
        chapter.table(f"{name}_summary", spread(scores), numbered("Table 4.", *summary), remark)


def spread(scores: pd.DataFrame) -> pd.DataFrame:
    long = scores.rename_axis(columns="measure").stack(future_stack=True)
    table = long.groupby(["measure", "model"], sort=False).agg(
        min="min", max="max", mean="mean", median="median", sd="std"
    )
    return table.assign(range=table["max"] - table["min"]).loc[list(scores)]


def own_and_others(outcome: Outcome, metric: str = "skill") -> pd.DataFrame:
    """One metric after the cut: a row per series, a column per model."""
    table = outcome.series_metrics[metric].loc["forecast"].unstack("model")
    return table.loc[[name for name in outcome.by_series if name in table.index]]


def save_scores(chapter: Chapter, published: Outcome, board: Board) -> None:
    """`scores.csv`, with a case for each choice of days."""
    site = board.floods.record.site

    def keyed(table: pd.DataFrame) -> pd.DataFrame:
        return pd.concat({(site, 1): table}, names=["site", "lead"])

    own = Board(published.floods, published.forecasts).metrics(published.days)
    chapter.scores(published.days, "published", keyed(own))
    for days in board.floods.scored:
        chapter.scores(days, "leak_free", keyed(board.metrics(days)))
