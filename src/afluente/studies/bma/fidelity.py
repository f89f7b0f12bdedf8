"""The numbers that the thesis's prose quotes from its figures, beside ours."""

from collections.abc import Sequence

import pandas as pd

from afluente.report.fidelity import compared
from afluente.studies.bma.averaging import BMA
from afluente.studies.bma.claims import showcase_distances
from afluente.studies.bma.evidence import Evidence, Trial
from afluente.studies.bma.outcome import DISTANCE
from afluente.studies.chapter import Chapter

_SKILL = ["figure_2_8_quoted_skill_with_smap", "figure_2_9_quoted_skill_without_smap"]
_WEIGHTS = ["figure_2_12_quoted_weights", "figure_2_13_14_quoted_weekly_weights"]
_OTHER_MEMBERS = "Our members are not the thesis's, and have no weather forecast."


def rows(chapter: Chapter, trials: Sequence[Trial]) -> list[pd.DataFrame]:
    """Every quoted value of a model that we have. Bounds, and ranges over MGB's chains, are not."""
    groups = [{"with_smap": trial.full, "without_smap": trial.reduced} for trial in trials]
    parts = []
    for names, keys, column, ours in (
        (_SKILL, ["model", "lead_day"], "metric", _skill),
        (_WEIGHTS, ["model"], "statistic", _weights),
    ):
        quoted = pd.concat(map(chapter.published, names)).query("relation in ['eq', 'approx']")
        for (figure, group), own in quoted.groupby(["figure", "site_group"]):
            printed = own.pivot(index=keys, columns=column, values="value")
            runs = [ours(run[str(group)]) for run in groups]
            parts.append(compared(f"Figure {figure}", runs, printed, "random", "substitute"))
    printed = chapter.published("figure_2_7_agua_vermelha").set_index(["site", "model"])
    distances = [showcase_distances(trial.plant) for trial in trials if trial.plant]
    if distances and (plant := (distances[0].name, BMA)) in printed.index:
        printed = printed[["value"]].set_axis([DISTANCE], axis=1)
        runs = [printed.loc[[plant]].assign(**{DISTANCE: one[BMA]}) for one in distances]
        causes = {".": _OTHER_MEMBERS}
        parts.append(compared("Figure 7", runs, printed, "random", "partly", causes=causes))
    return parts


def _skill(run: Evidence) -> pd.DataFrame:
    means = run.scores.groupby(["model", "lead"]).mean()
    return means.assign(mape=means["mape"] / 100)


def _weights(run: Evidence) -> pd.DataFrame:
    weights = run.weights
    weekly = weights.groupby(weights.groupby("site").cumcount()).mean()
    fence = 2.5 * weights.quantile(0.75) - 1.5 * weights.quantile(0.25)
    table = {
        "mean": weights.mean(),
        "upper_whisker": weights.where(weights <= fence).max(),
        "typical_weekly_mean": weekly.median(),
        "max_weekly_mean": weekly.max(),
        "high_weekly_mean": weekly.max(),
    }
    return pd.DataFrame(table).rename_axis("model")
