"""Verdicts on the fourteen claims of Torres (2024), chapter 2, asked of our own members.

As in the thesis, scores are means over the sites. Its two groups of sites become two runs over
all sites, with and without SMAP/ONS.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from afluente.evaluation.metrics import multicriteria_distance
from afluente.report.claims import Claim, Finding, ProtocolName, counted, significant
from afluente.studies.bma.averaging import BMA, razor_name
from afluente.studies.bma.members import NETWORK
from afluente.studies.bma.outcome import DISTANCE, SMAP, Outcome

_SOUTH = "SUL"


def _means(outcome: Outcome) -> pd.DataFrame:
    return outcome.across_sites().loc[[*outcome.members, BMA]]


def _best(means: pd.DataFrame, measure: str, lead: int) -> str:
    column = means[measure, lead]
    return str(column.idxmax() if measure == "nse" else column.idxmin())


def _standing(means: pd.DataFrame, *cells: tuple[str, int]) -> str:
    parts = []
    for measure, lead in cells:
        rival = _best(means.drop(BMA), measure, lead)
        values = means[measure, lead]
        parts.append(
            f"{_word(measure)} day {lead}: BMA {values[BMA]:.3g}, {rival} {values[rival]:.3g}"
        )
    return "; ".join(parts)


def _word(measure: str) -> str:
    return "distance" if measure == DISTANCE else measure.upper()


def _leads(
    claim: Claim, protocol: ProtocolName, means: pd.DataFrame, cells: list[tuple[str, int]]
) -> Finding:
    rules = {
        f"BMA has the best {_word(m)} at day {lead}": _best(means, m, lead) == BMA
        for m, lead in cells
    }
    return claim.judge(protocol, _standing(means, *cells), rules)


def about_accuracy(protocol: ProtocolName, full: Outcome, reduced: Outcome) -> Iterator[Finding]:
    """Claims 1-7, 9, 13 and 14."""
    means, fewer = _means(full), _means(reduced)
    first_day, late = [("mape", 1), ("nse", 1)], [("mape", 7), ("mape", 11)]
    yield _leads(
        Claim(1, "With SMAP, BMA has the best distance and NSE at days 1, 7 and 11.", "all six"),
        protocol,
        means,
        [(measure, lead) for measure in (DISTANCE, "nse") for lead in (1, 7, 11)],
    )
    yield _leads(
        Claim(2, "With SMAP, BMA is best at day 1.", "MAPE 15% against 16%; NSE 0.77 against 0.74"),
        protocol,
        means,
        first_day,
    )
    yield Claim(
        3, "With SMAP, BMA's late MAPE is no better than SMAP/ONS's.", "24% at day 7, 30% at day 11"
    ).judge(
        protocol,
        "; ".join(
            f"day {lead}: BMA {means.loc[BMA, (m, lead)]:.1f}%, {SMAP} "
            f"{means.loc[SMAP, (m, lead)]:.1f}%"
            for m, lead in late
        ),
        {
            f"it is no lower at day {cell[1]}": means.loc[BMA, cell] >= means.loc[SMAP, cell]
            for cell in late
        },
    )
    yield _leads(
        Claim(4, "Without SMAP, BMA is best at day 1.", "MAPE 19% against 20%; NSE 0.73"),
        protocol,
        fewer,
        first_day,
    )
    yield _leads(
        Claim(
            5,
            "Without SMAP, BMA has the best distance and NSE at days 1 and 7.",
            "all four; not at day 11",
        ),
        protocol,
        fewer,
        [(measure, lead) for measure in (DISTANCE, "nse") for lead in (1, 7)],
    )
    yield Claim(
        6,
        "Without SMAP, some member beats BMA's MAPE at days 7 and 11.",
        "the lowest chain and ANN",
    ).judge(
        protocol,
        _standing(fewer, *late),
        {f"one does at day {cell[1]}": _best(fewer, *cell) != BMA for cell in late},
    )
    worsening = (means[DISTANCE].diff(axis=1).iloc[:, 1:] > 0).all(axis=1)
    yield Claim(7, "Every model loses skill as the lead grows.", "all nine").judge(
        protocol,
        f"{worsening.sum()} of {len(worsening)}",
        {"each one's distance rises from day 1 to 7 to 11": worsening.all()},
    )
    won = (full.site_tests > 0).mean()
    yield Claim(9, "BMA significantly beats most members at most sites.", "6 of 8 members").judge(
        protocol,
        f"share of sites won: {counted(won.round(2)) or 'none'}",
        {
            "for three quarters of the members, it wins at over half of the sites": (
                won > 0.5
            ).mean()
            >= 0.75
        },
    )
    winners = (
        full.scores[DISTANCE]
        .groupby(["site", "model"])
        .mean()
        .unstack()[full.members]
        .idxmin(axis=1)
    )
    yield Claim(13, "No member is best at all sites.", "stated").judge(
        protocol,
        counted(winners.value_counts()),
        {
            "the lowest distance goes to different members": winners.nunique() > 1
            if len(winners) > 1
            else None
        },
    )
    tests = full.tests([razor_name(None), "BMA, fixed weights"])
    yield Claim(
        14, "Pruning helps, and moving weights beat fixed ones.", "asserted, not tested"
    ).judge(
        protocol,
        "; ".join(
            f"skill over {rival} {row['skill']:.3f}, p = {row['p_holm']:.2g}"
            for rival, row in tests.iterrows()
        ),
        {
            f"BMA beats {rival} (Diebold-Mariano, Holm, 5%)": significant(
                row["skill"], row["p_holm"]
            )
            for rival, row in tests.iterrows()
        },
    )


def about_places(
    protocol: ProtocolName, outcome: Outcome, places: pd.DataFrame | None, showcase: str | None
) -> Iterator[Finding]:
    """Claims 8 and 12."""
    claim = Claim(
        8,
        "BMA scores worst in the South, and best further north.",
        "day-1 MAPE often under 10% there",
    )
    if places is None:
        yield claim.untestable(protocol, "sites spread over Brazil")
    else:
        error = (
            outcome.scores["mape"]
            .xs((1, BMA), level=["lead", "model"])
            .groupby(places["region"])
            .median()
        )
        north = error.reindex(["Norte", "NE"])
        yield claim.judge(
            protocol,
            f"median day-1 MAPE (%): {counted(error)}",
            {
                "ONS's southern group has the highest": error.idxmax() == _SOUTH,
                "its northern and north-eastern groups are at or under 10%": north.max() <= 10,
            },
        )
    showcase = outcome.shown(showcase)
    paths = outcome.averaged[showcase].by_origin.dropna().groupby("origin").mean()
    distance = pd.Series(
        {m: multicriteria_distance(paths["observed"], paths[m]) for m in [*outcome.members, BMA]}
    )
    rival = distance.drop(BMA).idxmin()
    yield Claim(12, "At Água Vermelha BMA's distance is below every member's.", "0.084").judge(
        protocol,
        f"at {showcase}: BMA {distance[BMA]:.3f}, {rival} {distance[rival]:.3f}",
        {"it is, on each issue's mean over the leads": distance[BMA] < distance[rival]},
    )


def about_weights(full: Outcome, reduced: Outcome) -> Iterator[Finding]:
    """Claims 10 and 11."""
    means, fewer = full.weights.mean(), reduced.weights.mean()
    yield Claim(
        10,
        "SMAP/ONS gets the most weight, then ANN; without SMAP, ANN does.",
        "0.45 and 0.23; 0.38",
    ).judge(
        "published",
        f"{counted(means.round(2))}. Without SMAP: {counted(fewer.round(2))}",
        {
            "they are the first two, in that order": list(means.nlargest(2).index)
            == [SMAP, NETWORK],
            "ANN leads without SMAP": fewer.idxmax() == NETWORK,
        },
    )
    weekly = full.weights.groupby(full.weeks).mean()
    link, chains = (
        np.corrcoef(weekly[SMAP], weekly[NETWORK])[0, 1],
        weekly.filter(like="GR4J").max(axis=None),
    )
    yield Claim(
        11,
        "The weekly weights of ANN and SMAP/ONS move in opposite ways; the other chains stay low.",
        "no chain reaches 0.25",
    ).judge(
        "published",
        f"correlation {link:.2f}; highest weekly mean of a GR4J chain {chains:.2f}",
        {"their correlation is negative": link < 0, "no GR4J chain reaches 0.25": chains < 0.25},
        "Weights sum to one, which by itself favours a negative correlation.",
    )
