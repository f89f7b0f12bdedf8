"""Verdicts on the ten claims of Steffen (2024).

On another river a claim's question is asked again; printed counts are required only of the
Iguaçu. Where the thesis prints the numbers behind a claim, they meet the limits in its rules.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from afluente.data.events import INITIAL, PEAK
from afluente.report.claims import Claim, Finding, ProtocolName, all_of, listed, significant
from afluente.studies.clustering import describe, measures
from afluente.studies.clustering.floods import COMPLETE, CONFIGURATIONS, EVENTS, Floods
from afluente.studies.clustering.outcome import Board, Outcome
from afluente.studies.clustering.printed import LARGE, Printed
from afluente.studies.clustering.selection import Selection

C1, C2, C3, C4 = CONFIGURATIONS
_PRINTED_THRESHOLD = 700


def _shares_agree(ours: pd.Series, theirs: list[int]) -> bool:
    if len(ours) != len(theirs):
        return False
    return bool(np.allclose(ours / ours.sum(), np.divide(theirs, sum(theirs)), rtol=0, atol=0.05))


def about_events(floods: Floods, printed: Printed) -> Iterator[Finding]:
    """Claims 1-3."""
    peaks, group = floods.described[PEAK], floods.events["group"]
    claim = Claim(
        1, "The rules give 194 events.", "89 peaks up to 1000 m³/s, 48 up to 1387, 57 above"
    )
    if printed:
        events = replace(floods.rule, threshold=_PRINTED_THRESHOLD).find(floods.record)
        classes = describe.peak_classes(
            floods.record.target[events["peak"]], printed.chapter.settings
        )
        found = printed.matches(events)["event"] > 0
        yield claim.judge(
            "published",
            f"{len(events)} events: {'/'.join(map(str, classes))}; {found.sum()} dates matched",
            {
                "the count is within 5% of 194": abs(len(events) / 194 - 1) <= 0.05,
                "each class's share is within 5 points": _shares_agree(classes, [89, 48, 57]),
                "90% of the printed peaks are matched within 2 days": found.mean() >= 0.9,
            },
            f"Counted above the printed {_PRINTED_THRESHOLD} m³/s. The chapter's own threshold, "
            f"{floods.rule.threshold:.0f} m³/s, gives {len(peaks)}.",
        )
    else:
        yield claim.untestable("published", "the flows of the Iguaçu at União da Vitória")

    top, sizes = floods.memberships.max(axis=1), group.value_counts().sort_index()
    starts = floods.groups.clusterer.restart_labels_
    same = sum(adjusted_rand_score(floods.groups.labels, labels) == 1 for labels in starts)
    rules: dict[str, bool | None] = {
        "every start gives the same groups": same == len(starts) if len(starts) > 1 else None,
        "over 2/3 of events have a membership of 0.95 or more": (top >= 0.95).mean() > 2 / 3,
        "under 15% have none of 0.70": (top < 0.7).mean() < 0.15,
    }
    note = ""
    if printed:
        rules["each group's share is within 5 points"] = _shares_agree(sizes, [70, 102, 22]) or None
        note = "One indicator comes from another gauge, so other shares cannot refute the claim."
    yield Claim(
        2,
        "The groups are crisp, and do not depend on the random start.",
        "70/102/22 events; 153 memberships ≥ 0.95, 17 < 0.70",
    ).judge(
        "published",
        f"{'/'.join(map(str, sizes))} events in {same} of {len(starts)} starts; "
        f"{(top >= 0.95).sum()} memberships ≥ 0.95, {(top < 0.7).sum()} < 0.70",
        rules,
        note,
    )

    centres, last = floods.groups.scaled_centres, len(floods.groups)
    gap, means = (centres.loc[2] - centres.loc[1]).abs(), top.groupby(group).mean()
    largest = (group[peaks.nlargest(min(10, sizes[last])).index] == last).mean()
    yield Claim(
        3,
        "Groups 1 and 2 differ mainly in initial flow; the last has the large floods and the "
        "weakest memberships.",
        "mean memberships 0.956, 0.948, 0.883",
    ).judge(
        "published",
        f"widest gap in {gap.idxmax()}; the last group holds {largest:.0%} of the largest peaks; "
        f"mean memberships {', '.join(f'{mean:.3f}' for mean in means)}",
        {
            "the scaled centres of groups 1 and 2 differ most in initial flow": gap.idxmax()
            == INITIAL,
            "the last group holds the ten largest peaks, or nothing but the largest": largest == 1,
            "it has the lowest mean membership": means.idxmin() == last,
        },
    )


def about_grid(selection: Selection) -> Finding:
    """Claim 4, which is about the thesis's own search."""
    nse = selection.means["train"]["nse"]
    gains, rules = [], {}
    for setting in ("C", "gamma"):
        curve = nse.groupby(setting).mean().to_numpy()
        early, late = curve[len(curve) // 2] - curve[0], curve[-1] - curve[len(curve) // 2]
        gains.append(f"{setting} {early:+.3f} then {late:+.3f}")
        rule = (
            f"mean NSE rises over the lower half of {setting}, and by under a fifth as much after"
        )
        rules[rule] = bool(early > 0 and abs(late) < early / 5)
    spread = nse.groupby("model").std().sort_values(ascending=False)
    widest = set(spread.index[:2]) == {"Model 3", spread.index.max()}
    return Claim(
        4,
        "Training accuracy rises with C and γ, then levels off; Models 3 and 5 vary most.",
        "Tables 4.11-4.14",
    ).judge(
        "published",
        f"NSE gains: {'; '.join(gains)}. Sd over the grid: {listed(spread, '.3f')}",
        rules | {"Model 3 and the last model have the largest sd of NSE": widest},
    )


def about_models(
    protocol: ProtocolName, table: pd.DataFrame, own: dict[str, str]
) -> Iterator[Finding]:
    """Claims 5-7, from the metrics by `period, series, model` and each series' own model."""
    table = table[measures.METRICS]
    better = (table * [1, 1, 1, -1]).round(3)
    best = better == better.groupby(["period", "series"]).transform("max")
    is_own = [own[series] == model for _, series, model in table.index]
    wins, cases = (best[is_own].stack().groupby("period").agg(how) for how in ("sum", "size"))
    yield Claim(
        5,
        "A series' own model is competitive but not always the best (H1 fails).",
        "best or tied in 14 of 20 cases in each period",
    ).judge(
        protocol,
        "; ".join(f"{period}: {wins[period]} of {cases[period]}" for period in wins.index),
        {
            "in each period it is best or tied, to 3 decimals, in at least half of the cases of "
            "series and metric": (wins >= cases / 2).all(),
            "in neither period in all of them": (wins < cases).all(),
        },
        "The group series are known only once their events have ended.",
    )

    nse = table["nse"].loc["forecast"].unstack("model")
    leaders = nse[["Model 1", "Model 2", nse.columns.max()]]
    spread = (leaders.max(axis=1) - leaders.min(axis=1)).max()
    behind = (leaders.min(axis=1) - nse["Model 3"])[[COMPLETE, EVENTS]]
    yield Claim(
        6,
        "Models 1, 2 and 5 are about equal; Model 3 is far worse outside its group.",
        "Model 3's NSE: 0.794 on the complete series, 0.903 on all events",
    ).judge(
        protocol,
        f"the three differ by up to {spread:.3f}; Model 3's NSE: "
        f"{listed(nse['Model 3'][[COMPLETE, EVENTS]], '.3f')}",
        {
            "Models 1, 2 and the last are within 0.01 of NSE on every series": spread <= 0.01,
            "Model 3 is 0.05 below them on the complete series and all events": behind.min()
            >= 0.05,
        },
    )

    diagonal = table[is_own]
    change = (diagonal.loc["forecast"] - diagonal.loc["fit"]).abs().max()
    yield Claim(
        7,
        "Accuracy in the forecast period is close to that in the fitting period.",
        "own models change by up to 0.024 in NSE and 0.102 in skill",
    ).judge(
        protocol,
        f"own models change by up to {change['nse']:.3f} in NSE and {change['skill']:.3f} in skill",
        {
            "each model's NSE on its own series changes by at most 0.05": change["nse"] <= 0.05,
            "its skill by at most 0.15": change["skill"] <= 0.15,
        },
    )


def about_order(outcome: Outcome, draws: int, seed: int) -> Finding:
    """Claim 8. As published, by the scores alone; without leaks, by the bootstrap."""
    singles = ["Model 1", "Model 2", list(outcome.floods.models.values())[-1]]
    order = list(itertools.pairwise([C1, C3, C4, C2]))
    pairs = [*order, *itertools.product(singles, CONFIGURATIONS)]
    tests = Board(outcome.floods, outcome.forecasts, draws, seed).tests(pairs, outcome.days)
    skills = outcome.metrics["skill"][[C1, C3, C4, C2, *singles]]
    tested = outcome.protocol == "leak_free"
    met = [significant(t.skill, t.p_holm if tested else 0) for t in tests.itertuples()]

    return Claim(
        8,
        "More complex combinations are no better (H2 fails), and none beats Models 1, 2 or 5.",
        "skill: C1 0.072, C3 -0.087, C4 -0.456, C2 -0.497; Model 2 0.152",
    ).judge(
        outcome.protocol,
        f"skill on {outcome.days}: {listed(skills, '.3f')}",
        {
            "skill falls in the order C1, C3, C4, C2": all_of(met[: len(order)]),
            "Models 1, 2 and the last each beat every configuration": all_of(met[len(order) :]),
        },
        "A difference counts if the bootstrap over floods, Holm-adjusted, finds it at 5%." * tested,
    )


def about_flows(outcome: Outcome, printed: Printed) -> Iterator[Finding]:
    """Claims 9 and 10, on the event windows."""
    lowest, highest = outcome.errors["min"], outcome.errors["max"]
    q5 = outcome.series_errors["Q5"].abs().max()
    yield Claim(
        9,
        "Every forecast overestimates the lowest flow; the highest and Q5 are close.",
        "minimum +20 to +270%; maximum -3.9 to +1.5%; Q5 within ±4%",
    ).judge(
        outcome.protocol,
        f"minimum {lowest.min():+.0f} to {lowest.max():+.0f}%; maximum {highest.min():+.1f} to "
        f"{highest.max():+.1f}%; Q5 within ±{q5:.1f}%",
        {
            "all nine overestimate the minimum of the events": lowest.min() > 0,
            "all are within 5% of the maximum": highest.abs().max() <= 5,
            "Q5 is within 5% for every model, series and period": q5 <= 5,
        },
    )

    combined, reference = outcome.on_events[list(CONFIGURATIONS)], outcome.floods.reference
    place = reference["observed"][combined.index].rank(pct=True)
    low, high = (
        measures.accuracy(combined[d], reference)["mare"] for d in (place <= 1 / 3, place > 2 / 3)
    )
    volumes = outcome.event_errors["volume"].unstack("model")[list(CONFIGURATIONS)]
    volume = volumes.reindex(printed.events(outcome.floods, LARGE)).abs().max().max()
    yield Claim(
        10,
        "The configurations get more accurate as flow rises, and keep the volume of large floods.",
        "events 15, 24, 33 and 38 within ±3%",
    ).judge(
        outcome.protocol,
        f"MARE {low.min():.3f}-{low.max():.3f} at low flows, {high.min():.3f}-{high.max():.3f} at "
        f"high; volumes within ±{volume:.1f}%",
        {
            "each has a lower MARE on the highest third of flows than on the lowest": (
                high < low
            ).all(),
            "each is within 3.5% of the volume of four large events": volume <= 3.5,
        },
        "The events are the thesis's." if printed else "The events are the four largest.",
    )


def about_accuracy(outcome: Outcome, printed: Printed) -> Iterator[Finding]:
    """Claims 5-10, under one protocol."""
    settings = printed.chapter.settings
    yield from about_models(outcome.protocol, outcome.series_metrics, outcome.floods.models)
    yield about_order(outcome, settings.leak_free.draws, settings.seed)
    yield from about_flows(outcome, printed)
