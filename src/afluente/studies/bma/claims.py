"""Verdicts on the fourteen claims of Torres (2024), chapter 2, asked of our own members.

As in the thesis, scores are means over the sites, and a difference counts only outside its 95%
interval over them. Its two groups of sites become two runs over all, with and without SMAP/ONS.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from afluente.evaluation.differences import (
    Difference,
    group_difference,
    mean_difference,
    mean_ratio,
)
from afluente.evaluation.metrics import multicriteria_distance
from afluente.report.claims import Claim, Finding, ProtocolName, all_of, counted, listed, share_of
from afluente.studies.bma.averaging import BMA, FIXED, LEADS, razor_name
from afluente.studies.bma.evidence import Evidence, Trial
from afluente.studies.bma.members import NETWORK
from afluente.studies.bma.outcome import DISTANCE, SMAP, Outcome

Run = Outcome | Evidence
Cell = tuple[str, int]
"""A measure and a lead."""
PLANT = "Água Vermelha"
_SOUTH, _NORTH = "SUL", ["Norte", "NE"]
_EXCEPTIONS = 2  # members that the thesis's BMA does not beat at most sites
_HIGHEST_CHAIN = 0.25
_DRAWS = 1000
_FIRST_DAY = [("mape", 1), ("nse", 1)]
_LATE = [("mape", 7), ("mape", 11)]
_HEADLINE = [(measure, lead) for measure in (DISTANCE, "nse") for lead in LEADS]
_STAND_INS = (
    "GR4J stands in for MGB's chains, and our other members, which the rule leaves out, also take "
    "weight. Our SMAP/ONS lacks ONS's rain forecast, so the part about it can hold but not fail."
)


def every(trial: Trial, places: pd.DataFrame | None) -> Iterator[Finding]:
    yield from about_accuracy(trial.protocol, trial.full, trial.reduced)
    yield about_regions(trial.protocol, trial.full, places)
    yield about_showcase(trial.protocol, trial.plant)
    yield from about_weights(trial.full, trial.reduced, trial.protocol)


def with_weather(findings: Iterable[Finding], run: Run) -> list[Finding]:
    """Claims 1 and 2 with the standing at the one plant that has weather forecasts in the note."""
    site, cells = run.scores.index.unique("site")[0], {1: _HEADLINE, 2: _FIRST_DAY}
    beside = (
        f"It is a claim about many sites, so it rests on the grid. At {site}, with real weather"
    )
    return [
        replace(one, note=f"{one.note} {beside} forecasts: {_standing(run, cells[one.claim])}.")
        if one.claim in cells
        else one
        for one in findings
    ]


def _losses(run: Run, cell: Cell) -> pd.DataFrame:
    """Sites by models, where lower is better."""
    measure, lead = cell
    wide = run.scores[measure].xs(lead, level="lead").unstack("model")
    return pd.DataFrame(-wide if measure == "nse" else wide)


def _gains(run: Run, cell: Cell) -> dict[str, Difference]:
    """How much better than each member BMA is."""
    losses = _losses(run, cell)
    return {member: mean_difference(losses[member] - losses[BMA]) for member in run.members}


def _word(cell: Cell) -> str:
    return f"{'distance' if cell[0] == DISTANCE else cell[0].upper()} at day {cell[1]}"


def _standing(run: Run, cells: Sequence[Cell]) -> str:
    parts = []
    for cell in cells:
        means = _losses(run, cell).mean()
        rival, values = means[run.members].idxmin(), -means if cell[0] == "nse" else means
        parts.append(f"{_word(cell)}: BMA {values[BMA]:.3g}, {rival} {values[rival]:.3g}")
    return "; ".join(parts)


def _best(claim: Claim, protocol: ProtocolName, run: Run, cells: Sequence[Cell]) -> Finding:
    rules = {
        f"BMA has the best {_word(cell)}": all_of(g.positive for g in _gains(run, cell).values())
        for cell in cells
    }
    return claim.judge(protocol, _standing(run, cells), rules)


def about_accuracy(protocol: ProtocolName, full: Run, reduced: Run) -> Iterator[Finding]:
    """Claims 1-7, 9, 13 and 14."""
    claim = Claim(1, "With SMAP, BMA has the best distance and NSE at days 1, 7 and 11.", "all six")
    yield _best(claim, protocol, full, _HEADLINE)
    printed = "MAPE 15% against 16%; NSE 0.77 against 0.74"
    yield _best(Claim(2, "With SMAP, BMA is best at day 1.", printed), protocol, full, _FIRST_DAY)
    yield _late_against_smap(protocol, full)
    claim = Claim(4, "Without SMAP, BMA is best at day 1.", "MAPE 19% against 20%; NSE 0.73")
    yield _best(claim, protocol, reduced, _FIRST_DAY)
    statement = "Without SMAP, BMA has the best distance and NSE at days 1 and 7."
    early = [cell for cell in _HEADLINE if cell[1] != LEADS[-1]]
    yield _best(Claim(5, statement, "all four; not at day 11"), protocol, reduced, early)
    yield _beaten_late(protocol, reduced)
    yield _skill_falls(protocol, full)
    yield _wins_at_most_sites(protocol, full)
    yield _no_best_member(protocol, full)
    yield _pruning_and_moving(protocol, full)


def _late_against_smap(protocol: ProtocolName, run: Run) -> Finding:
    """The thesis puts SMAP/ONS's edge down to the very input that ours lacks."""
    gains = [f"day {cell[1]} {_gains(run, cell)[SMAP]:.1f}" for cell in _LATE]
    statement = "With SMAP, BMA's late MAPE is no better than SMAP/ONS's."
    claim = Claim(3, statement, "24% at day 7, 30% at day 11")
    finding = claim.untestable(protocol, "SMAP/ONS with ONS's bias-corrected rain forecast")
    return replace(finding, measured=f"BMA's gain in points over ours: {'; '.join(gains)}")


def _beaten_late(protocol: ProtocolName, run: Run) -> Finding:
    statement = "Without SMAP, some member beats BMA's MAPE at days 7 and 11."
    rules = {
        f"one does at day {cell[1]}": share_of(
            (gain.below(0) for gain in _gains(run, cell).values()), 1 / len(run.members)
        )
        for cell in _LATE
    }
    claim = Claim(6, statement, "the lowest chain and ANN")
    return claim.judge(protocol, _standing(run, _LATE), rules)


def _skill_falls(protocol: ProtocolName, run: Run) -> Finding:
    by_lead = [_losses(run, (DISTANCE, lead)) for lead in LEADS]
    rises = [
        all_of(
            mean_difference(late[model] - soon[model]).positive for soon, late in pairwise(by_lead)
        )
        for model in [*run.members, BMA]
    ]
    return Claim(7, "Every model loses skill as the lead grows.", "all nine").judge(
        protocol,
        f"{rises.count(True)} of {len(rises)} clearly do",
        {"each one's distance rises from day 1 to 7 to 11": all_of(rises)},
    )


def _wins_at_most_sites(protocol: ProtocolName, run: Run) -> Finding:
    met, counts = set(), {}
    for reading, won in (run.wins > 0).groupby("reading", sort=False):
        most = [mean_difference(won[member]).above(0.5) for member in run.members]
        met.add(share_of(most, max(len(most) - _EXCEPTIONS, 1) / len(most)))
        counts[reading] = int((won.mean() > 0.5).sum())
    rule = "against all members but two, it wins the thesis's test at over half of the sites"
    return Claim(9, "BMA significantly beats most members at most sites.", "6 of 8 members").judge(
        protocol,
        f"members beaten at most sites, of {len(run.members)}: {listed(pd.Series(counts), 'd')}",
        {rule: met.pop() if len(met) == 1 else None},
        "The four readings of that test must agree.",
    )


def _mean_distance(run: Run) -> pd.DataFrame:
    return pd.DataFrame(run.scores[DISTANCE].groupby(["site", "model"]).mean().unstack())


def _no_best_member(protocol: ProtocolName, run: Run) -> Finding:
    winners = _mean_distance(run)[run.members].dropna().idxmin(axis=1)
    differ = winners.nunique() > 1 if len(winners) > 1 else None
    return Claim(13, "No member is best at all sites.", "stated").judge(
        protocol,
        counted(winners.value_counts()),
        {"the lowest distance goes to different members": differ},
    )


def _pruning_and_moving(protocol: ProtocolName, run: Run) -> Finding:
    distance = _mean_distance(run)
    rivals = {"no pruning": razor_name(None), "fixed weights": FIXED}
    ratios = {name: mean_ratio(distance[BMA], distance[rival]) for name, rival in rivals.items()}
    statement = "Pruning helps, and moving weights beat fixed ones."
    return Claim(14, statement, "asserted, not tested").judge(
        protocol,
        "; ".join(f"distance {ratio:.3f} times that with {name}" for name, ratio in ratios.items()),
        {f"the distance is lower than with {name}": r.below(1) for name, r in ratios.items()},
        "The thesis expects pruning to help where many members are poor, and none of ours is.",
    )


def about_places(
    protocol: ProtocolName, outcome: Outcome, places: pd.DataFrame | None, showcase: str | None
) -> Iterator[Finding]:
    """Claims 8 and 12, where one run holds both the grid and the plant."""
    yield about_regions(protocol, outcome, places)
    site = outcome.shown(showcase)
    yield about_showcase(protocol, Outcome({site: outcome.averaged[site]}))


def about_regions(protocol: ProtocolName, run: Run, places: pd.DataFrame | None) -> Finding:
    statement = "BMA scores worst in the South, and best further north."
    claim = Claim(8, statement, "day-1 MAPE often under 10% there")
    if places is None:
        return claim.untestable(protocol, "sites spread over Brazil")
    error = _losses(run, ("mape", 1))[BMA]
    region = places["region"].reindex(error.index)
    south, north = (
        group_difference(np.log(error), region.isin(names), error.index)
        for names in ([_SOUTH], _NORTH)
    )
    return claim.judge(
        protocol,
        f"median day-1 MAPE (%): {counted(error.groupby(region).median())}",
        {
            "the MAPE is higher in ONS's southern group than elsewhere": south.positive,
            "it is lower in its northern and north-eastern groups": north.below(0),
        },
        "The groups are compared by their geometric means.",
    )


def _paths(outcome: Outcome) -> pd.DataFrame:
    """Figure 7's series: each issue's mean over the leads."""
    return outcome.averaged[outcome.shown(None)].by_origin.dropna().groupby("origin").mean()


def showcase_distances(outcome: Outcome) -> pd.Series:
    paths, models = _paths(outcome), [*outcome.members, BMA]
    distances = {model: multicriteria_distance(paths["observed"], paths[model]) for model in models}
    return pd.Series(distances, name=outcome.shown(None))


def about_showcase(protocol: ProtocolName, outcome: Outcome | None) -> Finding:
    claim = Claim(12, f"At {PLANT} BMA's distance is below every member's.", "0.084")
    if outcome is None or outcome.shown(None) != PLANT:
        return claim.untestable(protocol, f"the total flow at {PLANT}")
    paths, distance = _paths(outcome), showcase_distances(outcome)
    drawn = [paths.iloc[rows] for rows in _months_drawn(len(paths))]
    draws = pd.DataFrame(
        {m: [multicriteria_distance(d["observed"], d[m]) for d in drawn] for m in distance.index}
    )
    gains = {
        member: Difference.of_draws(distance[member] - distance[BMA], draws[member] - draws[BMA])
        for member in outcome.members
    }
    rival = str(distance.drop(BMA).idxmin())
    return claim.judge(
        protocol,
        f"BMA {distance[BMA]:.3f}, {rival} {distance[rival]:.3f}; gain {gains[rival]:.3f}",
        {"it is, on each issue's mean over the leads": all_of(g.positive for g in gains.values())},
        "The plant's flow is rebuilt from its sub-basins, and the intervals are over months.",
        "partly",
    )


def _months_drawn(days: int, month: int = 30) -> np.ndarray:
    """The rows of each draw of a circular block bootstrap."""
    starts = np.random.default_rng(0).integers(days, size=(_DRAWS, max(days // month, 1), 1))
    return np.reshape((starts + np.arange(month)) % days, (_DRAWS, -1))


def about_weights(
    full: Run, reduced: Run, protocol: ProtocolName = "published"
) -> Iterator[Finding]:
    """Claims 10 and 11."""
    means, fewer = (run.weights.groupby("site").mean() for run in (full, reduced))
    chains = [member for member in full.members if member.startswith("GR4J")]

    def outweighs(weights: pd.DataFrame, first: str, others: Sequence[str]) -> bool | None:
        return all_of(mean_difference(weights[first] - weights[m]).positive for m in others)

    statement = "SMAP/ONS gets the most weight, then ANN; without SMAP, ANN does."
    yield Claim(10, statement, "0.45 and 0.23; 0.38").judge(
        protocol,
        f"{counted(means.mean().round(2))}. Without SMAP: {counted(fewer.mean().round(2))}",
        {
            "SMAP/ONS outweighs ANN": outweighs(means, SMAP, [NETWORK]) or None,
            "ANN outweighs the runoff chains": outweighs(means, NETWORK, chains),
            "it does so without SMAP too": outweighs(fewer, NETWORK, chains),
        },
        _STAND_INS,
    )
    link, highest = _weekly(full.weights, chains)
    statement = (
        "The weekly weights of ANN and SMAP/ONS move in opposite ways; the other chains stay low."
    )
    yield Claim(11, statement, "no chain reaches 0.25").judge(
        protocol,
        f"correlation {link:.2f}; highest weekly mean of a runoff chain {highest:.2f}",
        {
            "their correlation is negative": link.below(0) or None,
            f"no runoff chain reaches {_HIGHEST_CHAIN}": highest.below(_HIGHEST_CHAIN),
        },
        f"Weights sum to one, which by itself favours a negative correlation. {_STAND_INS}",
    )


def _weekly(weights: pd.DataFrame, chains: Sequence[str]) -> tuple[Difference, Difference]:
    """Of the weekly means, with the sites resampled: SMAP/ONS's correlation with ANN, and the
    highest of any chain."""
    sites = weights.index.unique("site")
    drawn = np.random.default_rng(0).multinomial(len(sites), [1 / len(sites)] * len(sites), _DRAWS)
    counts = np.vstack([np.ones(len(sites)), drawn])

    def means(member: str) -> pd.DataFrame:
        wide = weights[member].unstack("day")
        return pd.DataFrame(counts @ wide.fillna(0)) / pd.DataFrame(counts @ wide.notna())

    link = means(SMAP).corrwith(means(NETWORK), axis=1).to_numpy()
    highest = np.max([means(chain).max(axis=1) for chain in chains], axis=0)
    return Difference.of_draws(link[0], link[1:]), Difference.of_draws(highest[0], highest[1:])
