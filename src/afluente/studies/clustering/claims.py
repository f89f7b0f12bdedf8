"""Verdicts on the ten claims of Steffen (2024).

On another river a claim's question is asked again; printed counts are required only of the
Iguaçu. Where the thesis prints the numbers behind a claim, they meet the limits in its rules.
Intervals are of a bootstrap over floods.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from afluente.data.events import INITIAL, PEAK
from afluente.evaluation.differences import Difference
from afluente.report.claims import Claim, Finding, ProtocolName, all_of, listed, share_of
from afluente.studies.clustering import describe, measures
from afluente.studies.clustering.floods import COMPLETE, CONFIGURATIONS, EVENTS, WINDOWS, Floods
from afluente.studies.clustering.outcome import RANKED, Outcome
from afluente.studies.clustering.printed import LARGE, Printed
from afluente.studies.clustering.selection import Selection

C1, C2, C3, C4 = CONFIGURATIONS
_PRINTED_THRESHOLD = 700
_EQUAL_NSE = 0.01  # the thesis calls models equivalent that are up to 0.003 apart
_CLOSE_PERCENT = 4  # the thesis's own bound on its errors in Q5
_IN_HINDSIGHT = "It is about finished events, so it is scored on days that only hindsight can pick."
_CLOSE_NSE = 0.05  # twice the largest change between its periods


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
        "The thesis's text cites all four metrics, but its tables of skill and MARE do not agree.",
    )


def about_models(
    protocol: ProtocolName, table: pd.DataFrame, own: dict[str, str], draws: pd.DataFrame
) -> Iterator[Finding]:
    """Claims 5-7.

    Args:
        table: The metrics by `period, series, model`.
        own: Each series' own model.
        draws: As `Outcome.resampled_nse` gives them.
    """
    nse, table = table["nse"], table[measures.METRICS]

    def gap(a: tuple[str, ...], b: tuple[str, ...]) -> Difference:
        return Difference.of_draws(nse[a] - nse[b], draws[a] - draws[b])

    better = (table * [1, 1, 1, -1]).round(3)
    best = better == better.groupby(["period", "series"]).transform("max")
    is_own = np.array([own[series] == model for _, series, model in table.index])
    wins, cases = (best[is_own].stack().groupby("period").agg(how) for how in ("sum", "size"))
    leads = [gap((period, s, own[s]), (period, s, m)) for period, s, m in table.index[~is_own]]
    yield Claim(
        5,
        "A series' own model is competitive but not always the best (H1 fails).",
        "best or tied in 14 of 20 cases in each period",
    ).judge(
        protocol,
        "; ".join(f"{period}: {wins[period]} of {cases[period]}" for period in wins.index)
        + f"; its smallest lead in NSE is {min(leads):.4f}",
        {
            f"on no series is its NSE {_EQUAL_NSE} below another model's": all_of(
                lead.above(-_EQUAL_NSE) for lead in leads
            ),
            "on some series another model's is higher": _any(lead.below(0) for lead in leads),
        },
        _IN_HINDSIGHT,
    )

    later = nse.loc["forecast"].unstack("model")
    leaders = list(itertools.combinations(["Model 1", "Model 2", later.columns.max()], 2))
    alike = [gap(("forecast", s, a), ("forecast", s, b)) for s in later.index for a, b in leaders]
    behind = [
        gap(("forecast", series, other), ("forecast", series, "Model 3"))
        for series in (COMPLETE, EVENTS)
        for other in later.columns.drop("Model 3")
    ]
    yield Claim(
        6,
        "Models 1, 2 and 5 are about equal; Model 3 is the worst outside its group.",
        "Model 3's NSE: 0.794 on the complete series, 0.903 on all events",
    ).judge(
        protocol,
        f"the three differ by up to {max(abs(one.mean) for one in alike):.3f}; Model 3's NSE: "
        f"{listed(later['Model 3'][[COMPLETE, EVENTS]], '.3f')}; the next worst leads it by "
        f"{min(behind):.3f}",
        {
            f"Models 1, 2 and the last are within {_EQUAL_NSE} of NSE on every series": all_of(
                one.within(_EQUAL_NSE) for one in alike
            ),
            "Model 3 is below every other on the complete series and all events": all_of(
                one.positive for one in behind
            ),
        },
        _IN_HINDSIGHT,
    )

    changes = {s: gap(("forecast", s, own[s]), ("fit", s, own[s])) for s in later.index}
    widest = max(changes, key=lambda series: abs(changes[series].mean))
    yield Claim(
        7,
        "Accuracy in the forecast period is close to that in the fitting period.",
        "own models change by up to 0.024 in NSE",
    ).judge(
        protocol,
        f"NSE changes most on {widest}, by {changes[widest]:.3f}",
        {
            f"each model's NSE on its own series changes by at most {_CLOSE_NSE}": all_of(
                change.within(_CLOSE_NSE) for change in changes.values()
            )
        },
        f"The thesis itself excepts the skill over persistence. {_IN_HINDSIGHT}",
    )


def _any(rules: Iterable[bool | None]) -> bool | None:
    met = list(rules)
    return share_of(met, 1 / len(met))


def about_order(protocol: ProtocolName, skill: pd.Series, nse: pd.DataFrame, days: str) -> Finding:
    """Claim 8, from the nine forecasts' `skill`, and bootstrap draws of their NSE on those days."""
    singles = ["Model 1", "Model 2", skill.filter(like="Model").index.max()]

    def ahead(pairs: Iterable[tuple[str, str]]) -> bool | None:
        return all_of(Difference.of_draws(np.nan, nse[a] - nse[b]).positive for a, b in pairs)

    return Claim(
        8,
        "More complex combinations are no better (H2 fails), and none beats Models 1, 2 or 5.",
        "skill: C1 0.072, C3 -0.087, C4 -0.456, C2 -0.497; Model 2 0.152",
    ).judge(
        protocol,
        f"skill on {days}: {listed(skill[[C1, C3, C4, C2, *singles]], '.3f')}",
        {
            "H2 fails, in that C1 and C3 each beat C2 and C4": ahead(
                itertools.product([C1, C3], [C2, C4])
            ),
            "Models 1, 2 and the last each beat every configuration": ahead(
                itertools.product(singles, CONFIGURATIONS)
            ),
        },
    )


def about_extremes(
    protocol: ProtocolName,
    errors: pd.DataFrame,
    q5: pd.Series,
    interval: Callable[[str, str, str, float], Difference],
) -> Finding:
    """Claim 9.

    Args:
        errors: Of the nine forecasts on the event windows.
        q5: The error of Q5 by `period, series, model`.
        interval: As `Outcome.error_interval`.
    """
    lowest, highest = errors["min"], errors["max"]

    def close(error: float, *where: Any) -> bool | None:
        """An error beyond the limit refutes the claim only if its whole interval is beyond."""
        return abs(error) <= _CLOSE_PERCENT or interval(*where).within(_CLOSE_PERCENT)

    return Claim(
        9,
        "Every forecast overestimates the lowest flow; the highest and Q5 are close.",
        "minimum +20 to +270%; maximum -3.9 to +1.5%; Q5 within ±4%",
    ).judge(
        protocol,
        f"minimum {lowest.min():+.0f} to {lowest.max():+.0f}%; maximum {highest.min():+.1f} to "
        f"{highest.max():+.1f}%; Q5 within ±{q5.abs().max():.1f}%",
        {
            "all nine overestimate the minimum of the events": lowest.min() > 0,
            f"all are within {_CLOSE_PERCENT}% of the maximum": all_of(
                close(error, "forecast", WINDOWS, model, 1.0) for model, error in highest.items()
            ),
            "and of Q5, for every model, series and period": all_of(
                close(error, *where, 0.95) for where, error in q5.items()
            ),
        },
        f"The thesis mostly underestimates the maximum; the rule ignores the sign. {_IN_HINDSIGHT}",
    )


def about_large_flows(
    protocol: ProtocolName, gain: Mapping[str, Difference], volumes: pd.DataFrame, note: str
) -> Finding:
    """Claim 10.

    Args:
        gain: `Outcome.gain_at_high_flow` of the configurations that the thesis names.
        volumes: Each configuration's error in the volume of four large events, in per cent.
    """
    volume = volumes.abs().max(axis=None)
    return Claim(
        10,
        "The configurations get more accurate as flow rises, and keep the volume of large floods.",
        "events 15, 24, 33 and 38 within ±3%",
    ).judge(
        protocol,
        f"from Q70 to Q5 the error falls by at least {min(gain.values()):.1f} points; volumes "
        f"within ±{volume:.1f}%",
        {
            "C2, C3 and C4 each err less in Q5 than in Q70": all_of(
                one.positive for one in gain.values()
            ),
            "each is within 3.5% of the volume of four large events": volume <= 3.5,
        },
        f"{note} {_IN_HINDSIGHT}",
    )


def about_accuracy(outcome: Outcome, printed: Printed) -> Iterator[Finding]:
    """Claims 5-10, under one protocol."""
    settings, protocol, floods = printed.chapter.settings, outcome.protocol, outcome.floods
    draws = outcome.resampled_nse(settings.leak_free.draws, settings.seed)
    yield from about_models(protocol, outcome.series_metrics, floods.models, draws)
    yield about_order(protocol, outcome.metrics["skill"], draws["forecast", RANKED], outcome.days)
    yield about_extremes(
        protocol, outcome.errors, outcome.series_errors["Q5"], outcome.error_interval
    )

    gains = {name: outcome.gain_at_high_flow(name) for name in (C2, C3, C4)}
    volumes = outcome.event_errors["volume"].unstack("model")[list(CONFIGURATIONS)]
    note = "The events are the thesis's." if printed else "The events are the four largest."
    yield about_large_flows(protocol, gains, volumes.reindex(printed.events(floods, LARGE)), note)
