"""The default forecaster beside the best results known before it, and the aims set for it."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from afluente.report.claims import Claim, Finding, listed
from afluente.studies.synthesis import cases
from afluente.studies.synthesis.outcome import BLEND, Outcome

STATSFORECAST = ["AutoETS", "AutoARIMA", "Theta"]
AGAINST_NAIVE, AGAINST_STATSFORECAST = "skill over naive", "skill beside statsforecast's best"
RAIN_GIVEN = "target day's rain given"
_HARD = (cases.DEKADS, cases.SEASONS, cases.PRICES)
_LEADS, _SLACK = (1, 7, 11), 5
_AIMS = {
    1: ("rmse", "On the wells, its mean RMSE meets the aim"),
    2: ("mape", "With the target day's rain given, its MAPE meets the aim at each plant"),
    3: ("median skill", "On the sub-basins, its median skill meets the aim at leads 1, 7 and 11"),
    4: ("skill on event days", "On flood days, its skill meets the aim"),
}


def _measures(outcomes: Mapping[str, Outcome]) -> Iterator[tuple[str, str, pd.Series]]:
    """A case, a metric, and its value for each method that ran on all of the case's sites."""
    if wells := outcomes.get(cases.WELLS):
        yield cases.WELLS, "mean rmse", wells.scores()["rmse"].groupby("model").mean()
    if plants := outcomes.get(cases.PLANTS):
        mape = plants.scores(["mape"])["mape"]
        for site in plants.case.sites:
            yield f"{site}, {RAIN_GIVEN}", "mape", mape[site]
    if basins := outcomes.get(cases.BASINS):
        skill = basins.scores(["skill"], by_lead=True)["skill"].groupby(["lead", "model"]).median()
        for lead in _LEADS:
            yield cases.BASINS, f"median skill at lead {lead}", skill[lead]
    if floods := outcomes.get(cases.FLOODS):
        yield (
            floods.case.sites[0],
            "skill on event days",
            floods.scores()["skill"].droplevel("site"),
        )


def headline(
    outcomes: Mapping[str, Outcome],
    whole: pd.DataFrame,
    contest: pd.DataFrame,
    references: pd.DataFrame | None,
) -> pd.DataFrame:
    """`best_known` and `ours`, by case and metric.

    Args:
        outcomes, whole: On all sites, and their skill. `contest` is the skill of all methods.
        references: Results from elsewhere. Without one, the best other method here stands in.
    """
    rows = []
    for case, metric, values in _measures(outcomes):
        others = values.drop(BLEND)
        best = others.max() if "skill" in metric else others.min()
        if references is not None:
            best = references["best_known"].get((case, metric), best)
        rows.append((case, metric, best, values[BLEND]))
    rows += [
        (case, AGAINST_NAIVE, 0, whole["skill"][case, BLEND]) for case in _HARD if case in outcomes
    ]
    for case in outcomes:
        skill = contest["skill"][case]
        metric = f"{AGAINST_STATSFORECAST}, sites: {contest['sites'][case, BLEND]}"
        rows.append((case, metric, skill[STATSFORECAST].max(), skill[BLEND]))
    for case, outcome in outcomes.items():
        rows += [
            (case, f"coverage of the {n}% interval", n, c) for n, c in outcome.coverage().items()
        ]
    table = pd.DataFrame(rows, columns=["case", "metric", "best_known", "ours"])
    return table.set_index(["case", "metric"])


def judge(
    headline: pd.DataFrame, whole: pd.DataFrame, references: pd.DataFrame | None
) -> Iterator[Finding]:
    """A verdict on each aim. These are our own claims, not a thesis's."""
    for number, (metric, statement) in _AIMS.items():
        if references is None:
            yield Claim(number, statement, "").untestable("leak_free", "the data of the aim")
            continue
        aims = references[references.index.get_level_values("metric").str.contains(metric)]["aim"]
        ours = headline["ours"].reindex(aims.index)
        sign, word = (1, "at least") if "skill" in metric else (-1, "at most")
        rules = {
            f"{case}: {name} is {word} {aim:g}": None
            if np.isnan(value)
            else bool(sign * (value - aim) >= 0)
            for ((case, name), aim), value in zip(aims.items(), ours, strict=True)
        }
        stated, measured = ("; ".join(f"{v:.3g}" for v in values) for values in (aims, ours))
        yield Claim(number, statement, stated).judge("leak_free", measured, rules)

    upper = whole["upper"].xs(BLEND, level="model").filter(_HARD)
    claim = Claim(5, "On rain and prices, it is never significantly worse than naive", "")
    rules = {
        f"{case}: the skill's 95% interval reaches 0": bool(u >= 0) for case, u in upper.items()
    }
    yield (
        claim.judge("leak_free", f"upper ends: {listed(upper, '.3f')}", rules)
        if rules
        else claim.untestable("leak_free", "a rain or price study")
    )

    beside = headline[
        headline.index.get_level_values("metric").str.startswith(AGAINST_STATSFORECAST)
    ].droplevel("metric")
    lead = beside["ours"] - beside["best_known"]
    yield Claim(6, "Its error is below that of statsforecast's best model in each case", "").judge(
        "leak_free",
        f"skill gained: {listed(lead, '.3f')}",
        {f"{case}: its skill is higher": bool(gain > 0) for case, gain in lead.items()},
        "The best of AutoETS, AutoARIMA and Theta is picked with hindsight. They see one "
        "site's own past, and neither the inputs nor the other sites that the blend learns from.",
    )

    covered = headline.filter(like="coverage", axis=0)
    off = (covered["ours"] - covered["best_known"]).abs().groupby("case", sort=False).max()
    yield Claim(7, f"Its 80% and 95% intervals are within {_SLACK} points of nominal", "").judge(
        "leak_free",
        f"points off, at most: {listed(off, '.1f')}",
        {f"{case}: both are": bool(points <= _SLACK) for case, points in off.items()},
    )
