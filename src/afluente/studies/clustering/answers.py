"""The chapter's two questions, answered in sentences made from the results."""

from collections.abc import Mapping

import pandas as pd

from afluente.studies.clustering.floods import CONFIGURATIONS, WINDOWS
from afluente.studies.clustering.leak_free import MEMBERSHIPS, Lineup, named
from afluente.studies.clustering.outcome import Board


def steps(board: Board, changes: Mapping[str, tuple[str, str]]) -> pd.DataFrame:
    """What each change is worth on the event windows, from a pair of (before, after) models."""
    skill = board.metrics(WINDOWS)["skill"]
    changes = {change: pair for change, pair in changes.items() if set(pair) <= set(board.table)}
    tests = board.tests([(after, before) for before, after in changes.values()], WINDOWS)
    rows = [
        (before, after, skill[before], skill[after], skill[after] - skill[before], result)
        for (before, after), result in zip(changes.values(), tests["result"], strict=True)
    ]
    columns = ["from", "to", "skill_before", "skill_after", "gain", "result"]
    return pd.DataFrame(rows, pd.Index(changes, name="change"), columns)


def why(table: pd.DataFrame) -> str:
    """The changes of `steps`, from the one that gains most."""
    lines = [
        f"- {change}: from {row.skill_before:.3f} to {row.skill_after:.3f} ({row.result})"
        for change, row in table.sort_values("gain", ascending=False).iterrows()
    ]
    lead = f"**What gains most is to {table['gain'].idxmax()}.** Skill on the event windows:"
    return "\n".join([lead, "", *lines])


def clustering_tests(board: Board, lineup: Lineup) -> pd.DataFrame:
    """Every clustered forecast against the same regressor fitted once on all events."""
    pairs = [(family, name) for family in lineup.families for name in CONFIGURATIONS]
    pairs += [(lineup.regrouped, name) for name in (*lineup.groupings, MEMBERSHIPS)]
    models = [(named(family, name), named(family, "Model 2")) for family, name in pairs]
    return board.tests(pair for pair in models if pair[0] in board.table).set_index("model")


def does_clustering_help(tests: pd.DataFrame, skills: pd.Series) -> str:
    """A verdict by the count of clear differences, then each family's range."""
    better, worse = ((tests["result"] == result).sum() for result in ("better", "worse"))
    verdict = "In some cases." if better else "There is no evidence that it does."
    lines = [
        f"**{verdict}** Of {len(tests)} clustered forecasts, {better} are clearly better than one "
        f"model fitted on all events, and {worse} clearly worse.",
        "",
    ]
    for rival, rows in tests.groupby("rival", sort=False):
        best = rows["skill"].idxmax()
        gain, low, high = rows.loc[best, ["skill", "lower", "upper"]]
        lines.append(
            f"- *{rival}* has a skill of {skills[rival]:.3f}. Its best rival, "
            f"*{best.rpartition(': ')[2]}*, has {skills[best]:.3f}: it changes the squared error "
            f"by {-gain:+.1%} (95% interval {-high:+.1%} to {-low:+.1%}; {rows['result'][best]})."
        )
    losers = skills.index[skills < 0]
    lines += [
        "",
        f"The best of all {len(skills)} forecasts is *{skills.idxmax()}* ({skills.max():.3f}), a "
        f"choice made with hindsight. Persistence beats {len(losers)} of them"
        + (f": {'; '.join(losers)}." if len(losers) else "."),
    ]
    return "\n".join(lines)
