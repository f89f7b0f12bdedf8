"""Verdicts on the eleven claims of Rocha (2026).

Both protocols are judged on one-day forecasts with the day's rain given, the thesis's own task.
Its pairs are settled by its two tests; those of the leak-free one by Diebold-Mariano with Holm.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from afluente.report.claims import Claim, Finding, ProtocolName, listed
from afluente.studies.fuzzy.basins import Basin, of_case
from afluente.studies.fuzzy.outcome import ERRORS, Outcome
from afluente.studies.fuzzy.tables import BENCHMARKS, FAMILY, NEW


@dataclass(frozen=True)
class Evidence:
    """`scores` by case, site and model; `pairs` with case, model, rival, and `won` or `lost`."""

    protocol: ProtocolName
    scores: pd.DataFrame
    pairs: pd.DataFrame

    def of(self, case: int, rivals: Sequence[str]) -> pd.DataFrame:
        return self.pairs[(self.pairs["case"] == case) & self.pairs["rival"].isin(rivals)]


def as_published(folds: pd.DataFrame, tests: pd.DataFrame) -> Evidence:
    pairs = tests.assign(
        won=tests["better"] == tests["model"], lost=tests["better"] == tests["rival"]
    )
    return Evidence("published", folds.groupby(["case", "site", "model"]).mean(), pairs)


def without_leaks(by_case: Mapping[int, Outcome], basins: Sequence[Basin]) -> Evidence:
    scores, pairs = {}, []
    for case, fair in by_case.items():
        sites = [basin.site for basin in of_case(basins, case)]
        if sites:
            scores[case] = fair.by_lead.xs(1, level="lead").loc[sites]
        rivals = [name for name in BENCHMARKS if name in set(fair.next_day["model"])]
        for site in sites:
            tests = fair.tests([(new, rival) for new in NEW for rival in rivals], sites=[site])
            pairs.append(
                tests.assign(
                    case=case, won=tests["result"] == "better", lost=tests["result"] == "worse"
                )
            )
    return Evidence("leak_free", pd.concat(scores, names=["case"]), pd.concat(pairs))


def _tally(pairs: pd.DataFrame) -> str:
    return f"{pairs['won'].sum()} won and {pairs['lost'].sum()} lost of {len(pairs)}"


def _wins(pairs: pd.DataFrame, share: float = 1.0) -> bool | None:
    """Met with that share of significant wins; refuted if losses leave no room for them."""
    if pairs["won"].mean() >= share:
        return True
    return False if pairs["lost"].mean() > 1 - share else None


def about_accuracy(evidence: Evidence, sizes: pd.Series) -> Iterator[Finding]:
    """Claims 1-5 and 8-11. `sizes` is each site's mean flow."""
    protocol, scores = evidence.protocol, evidence.scores
    mean = scores.loc[1].groupby("model").mean()
    loss = mean[ERRORS].assign(pbias=mean["pbias"].abs(), nse=-mean["nse"])

    rivals = {rival: evidence.of(1, [rival]) for rival in BENCHMARKS[:3]}
    yield Claim(
        1, "In Case 1 the new models beat SMAP/ONS, FIG-FTS and LSTM.", "36 of 36 pairs"
    ).judge(
        protocol,
        "; ".join(f"{rival}: {_tally(pairs)}" for rival, pairs in rivals.items()),
        {
            f"every pair against {rival} is a significant win": _wins(p)
            for rival, p in rivals.items()
        },
    )
    adaptive = FAMILY[1:]
    yield Claim(
        2,
        "All four adaptive variants improve on eMG.",
        "MAPE 2.32-2.50 against 3.14; NSE at least 0.73 against 0.062",
    ).judge(
        protocol,
        f"MAPE {listed(mean.loc[FAMILY, 'mape'])}; NSE {listed(mean.loc[FAMILY, 'nse'], '.3f')}",
        {
            "each has a lower mean MAPE": (
                loss.loc[adaptive, "mape"] < loss.loc["eMG", "mape"]
            ).all(),
            "and a higher mean NSE": (loss.loc[adaptive, "nse"] < loss.loc["eMG", "nse"]).all(),
            "with |PBIAS| under 1%": (loss.loc[adaptive, "pbias"] < 1).all(),
        },
    )
    best = loss.loc[[*BENCHMARKS, *NEW, "persistence", "WMA"], ["mape", "rmspe", "nse"]].idxmin()
    yield Claim(3, "MVS-eMG is the best model in Case 1.", "MAPE 2.32, NSE 0.788").judge(
        protocol,
        f"best on {listed(best, 's')}",
        {
            f"of the thesis's ten it has the best mean {m}": name == "MVS-eMG"
            for m, name in best.items()
        },
        "Its speed is judged in claim 7.",
    )
    ahead = loss.loc[NEW] < loss.loc[["persistence", "WMA"]].min()
    yield Claim(
        4,
        "The new models beat persistence and WMA on all four errors.",
        "MAPE 2.32-2.50 against 3.31 and 6.58",
    ).judge(
        protocol,
        f"MAPE {listed(mean.loc[[*NEW, 'persistence', 'WMA'], 'mape'])}",
        {f"all three have the better mean {metric}": ahead[metric].all() for metric in ERRORS},
    )
    older = evidence.of(1, FAMILY[:2])
    yield Claim(
        5,
        "The new models mostly differ from eMG and VS-eMG, for the better.",
        "15 wins and 5 losses in 24",
    ).judge(
        protocol,
        _tally(older),
        {
            "over half of the pairs differ significantly": (older["won"] | older["lost"]).mean()
            > 0.5,
            "wins outnumber losses": older["won"].sum() > older["lost"].sum(),
        },
    )
    yield from _about_transfer(evidence)

    error = scores["mape"].unstack("model")[FAMILY]
    by_site = error.drop(2, errors="ignore").groupby("site").mean().mean(axis=1)
    claim = Claim(
        10,
        "Large basins have lower errors than small ones.",
        "Itaipu, Tucuruí below Furnas, Três Marias",
    )
    if len(sizes) < 4:
        yield claim.untestable(protocol, "four basins or more, with their flows in m³/s")
    else:
        large, small = by_site[sizes.nlargest(2).index], by_site[sizes.nsmallest(2).index]
        rule = "the family's MAPE is lower in the two largest than in the two smallest"
        yield claim.judge(
            protocol, listed(pd.concat([large, small])), {rule: large.max() < small.min()}
        )
    first = error["MVS-eMG"] <= error.min(axis=1)
    better = error[NEW].lt(error["eMG"], axis=0)
    yield Claim(
        11,
        "MVS-eMG is best in most settings, and the new models usually beat eMG.",
        "best in 5 of 10 basin-cases",
    ).judge(
        protocol,
        f"best in {first.sum()} of {len(first)}; below eMG in {better.to_numpy().sum()} of "
        f"{better.size}",
        {
            "it has the family's lowest MAPE in over half of the basin-cases": first.mean() > 0.5,
            "the new models' MAPE is below eMG's in over half": better.mean(axis=None) > 0.5,
        },
    )


def _about_transfer(evidence: Evidence) -> Iterator[Finding]:
    protocol = evidence.protocol
    drought = Claim(
        8,
        "In drought, untuned, the new models stay accurate and beat LSTM.",
        "MAPE < 10%, NSE > 0; 9 of 12 pairs",
    )
    elsewhere = Claim(
        9,
        "In new basins the new models stay accurate and beat LSTM.",
        "NSE > 0.80 in 5 of 6; 6 of 6 pairs",
    )
    for case, claim in (2, drought), (3, elsewhere):
        if case not in evidence.scores.index:
            yield claim.untestable(protocol, f"the basins of case {case}")
            continue
        own, pairs = evidence.scores.loc[case].query("model in @NEW"), evidence.of(case, ["LSTM"])
        rules = {
            2: {
                "every MAPE is under 10%": own["mape"].max() < 10,
                "every NSE is positive": own["nse"].min() > 0,
                "three quarters of the pairs are significant wins": _wins(pairs, 0.75),
            },
            3: {
                "five sixths of the NSEs exceed 0.8": (own["nse"] > 0.8).mean() > 0.83,
                "every pair is a significant win": _wins(pairs),
            },
        }
        measured = (
            f"MAPE up to {own['mape'].max():.1f}%, NSE from {own['nse'].min():.2f}; {_tally(pairs)}"
        )
        yield claim.judge(protocol, measured, rules[case])


def about_cost(evidence: Evidence) -> Iterator[Finding]:
    """Claims 6 and 7."""
    rules = evidence.scores["rules"].unstack("model")[FAMILY]
    yield Claim(6, "Rule bases stay small.", "means 3.7-6.1; no basin above 8.9").judge(
        "published",
        f"Case 1 means {listed(rules.loc[1].mean(), '.1f')}; highest basin "
        f"{rules.max(axis=None):.1f}",
        {"no basin's mean exceeds 10 rules": rules.max(axis=None) <= 10},
    )
    seconds = evidence.scores["seconds"].unstack("model")
    fastest = seconds[FAMILY].idxmin(axis=1) == "MVS-eMG"
    yield Claim(
        7,
        "The new models are far faster than LSTM and SMAP/ONS, MVS-eMG most of all.",
        "under 1 s against 31 s and 135 s; fastest in 9 of 10",
    ).judge(
        "published",
        f"seconds {listed(seconds.loc[1].mean()[[*NEW, 'LSTM', 'SMAP/ONS']], '.2g')}; MVS-eMG "
        f"fastest in {fastest.sum()} of {len(fastest)}",
        {
            "each takes under 1 s a window": seconds[NEW].max(axis=None) < 1,
            "and under a tenth of LSTM's or SMAP's time": (
                10 * seconds.loc[1, NEW].mean().max()
                < seconds.loc[1, ["LSTM", "SMAP/ONS"]].mean().min()
            ),
            "MVS-eMG is the family's fastest in most basin-cases": fastest.mean() > 0.5,
        },
        "Timings depend on the implementation.",
    )
