"""Verdicts on the eleven claims of Rocha (2026).

Both protocols are judged on one-day forecasts, scored in windows of fourteen days as the thesis
does. Intervals are of a bootstrap over time, since the basins share their dates and their weather.
As published, pairs are settled by the thesis's two tests. Those take days as independent, which
years of consecutive days are not, so without leaks a pair is settled by its interval of MAPE.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import pandas as pd

from afluente.evaluation.differences import Difference, mean_difference
from afluente.report.claims import Claim, Finding, ProtocolName, all_of, listed, share_of
from afluente.studies.fuzzy.basins import DAYS, Basin, of_case
from afluente.studies.fuzzy.outcome import ERRORS, Outcome
from afluente.studies.fuzzy.tables import BENCHMARKS, FAMILY, NEW, per_fold

_NAIVE = ["persistence", "WMA"]
_ADJACENT_WINDOWS = 4  # drawn together where windows follow each other: two months of one weather
_SMALL_BIAS = 1.0  # per cent; the thesis calls its 0.26 near zero
_FEW_RULES = 10  # the thesis calls a model with tens of rules complex


@dataclass(frozen=True)
class Evidence:
    """One run.

    Attributes:
        folds: As `per_fold` gives them.
        pairs: `case`, `model`, `rival`, and whether the model significantly `won` or `lost`.
        block: Windows that the bootstrap draws together.
    """

    protocol: ProtocolName
    folds: pd.DataFrame
    pairs: pd.DataFrame
    block: int = 1

    @cached_property
    def scores(self) -> pd.DataFrame:
        return self.folds.groupby(["case", "site", "model"]).mean()

    @cached_property
    def losses(self) -> pd.DataFrame:
        """The errors by window and model, signed so that lower is better."""
        means = self.scores["pbias"].groupby(["case", "model"]).mean()
        sign = means.reindex(self.folds.index.droplevel(["site", "fold"])).to_numpy() < 0
        errors = self.folds[ERRORS].assign(nse=-self.folds["nse"])
        return errors.assign(pbias=errors["pbias"].mask(sign, -errors["pbias"])).unstack("model")

    def mean(self, values: pd.Series) -> Difference:
        """Over windows, after averaging the basins in each."""
        return mean_difference(values.groupby("fold").mean(), self.block)

    def beats(self, model: str, rival: str, metric: str, *where: int | str) -> bool | None:
        """Whether its mean is better in a case, or at one site of a case."""
        losses = self.losses[metric].xs(where, level=["case", "site"][: len(where)])
        return self.mean(losses[rival] - losses[model]).positive

    def reaches(self, values: pd.Series, floor: float) -> bool | None:
        """Met if the mean is above `floor`, and not met only if its whole interval is below."""
        mean = self.mean(values)
        return True if mean.mean > floor else mean.above(floor)

    def of(self, case: int, rivals: Sequence[str]) -> pd.DataFrame:
        return self.pairs[(self.pairs["case"] == case) & self.pairs["rival"].isin(rivals)]


def as_published(folds: pd.DataFrame, tests: pd.DataFrame) -> Evidence:
    tests = tests[tests["model"].isin(NEW)]
    won, lost = tests["better"] == tests["model"], tests["better"] == tests["rival"]
    return Evidence("published", folds, tests.assign(won=won, lost=lost))


def without_leaks(
    by_case: Mapping[int, Outcome], basins: Sequence[Basin], repeat: int = 0, suffix: str = ""
) -> Evidence:
    """From one `repeat`. Models whose names end in `suffix` stand in for those without it."""
    windows = []
    for case, fair in by_case.items():
        rows = fair.next_day[fair.next_day["repeat"] == repeat]
        names = {
            name: name for name in rows["model"].unique() if name in [*BENCHMARKS, *NEW, *_NAIVE]
        }
        others = {n + suffix: n for n in FAMILY if n + suffix in set(rows["model"])}
        names = {old: new for old, new in names.items() if new not in others.values()} | others
        rows = rows.assign(model=rows["model"].map(names)).dropna(subset="model")
        for basin in of_case(basins, case):
            own = rows[rows["site"] == basin.site]
            day = (own["origin"] - own["origin"].min()).dt.days
            whole = day < (day.max() + 1) // DAYS * DAYS
            windows.append(own.assign(case=case, fold=day // DAYS + 1)[whole])
    folds = per_fold(pd.concat(windows))
    evidence = Evidence("leak_free", folds, pd.DataFrame(), _ADJACENT_WINDOWS)
    pairs = pd.DataFrame(
        [
            (case, site, new, rival, evidence.beats(new, rival, "mape", case, site))
            for case, site, rival in evidence.scores.index
            for new in NEW
            if rival in BENCHMARKS
        ],
        columns=["case", "site", "model", "rival", "won"],
    )
    return replace(evidence, pairs=pairs.assign(won=pairs["won"].eq(1), lost=pairs["won"].eq(0)))


def _tally(pairs: pd.DataFrame) -> str:
    return f"{pairs['won'].sum()} won and {pairs['lost'].sum()} lost of {len(pairs)}"


def _wins(pairs: pd.DataFrame, share: float = 1.0) -> bool | None:
    results = zip(pairs["won"], pairs["lost"], strict=True)
    return share_of((won if won or lost else None for won, lost in results), share)


def about_accuracy(evidence: Evidence, sizes: pd.Series) -> Iterator[Finding]:
    """Claims 1-5 and 8-11. `sizes` is each site's mean flow."""
    yield from against_benchmarks(evidence)
    yield from within_the_family(evidence, sizes)


def against_benchmarks(evidence: Evidence) -> Iterator[Finding]:
    """Claims 1, 3, 8 and 9, which rest on the LSTM's and SMAP's seeds."""
    protocol, mean = evidence.protocol, evidence.scores.loc[1].groupby("model").mean()
    rivals = {rival: evidence.of(1, [rival]) for rival in BENCHMARKS[:3]}
    yield Claim(
        1, "In Case 1 the new models beat SMAP/ONS, FIG-FTS and LSTM.", "36 of 36 pairs"
    ).judge(
        protocol,
        "; ".join(f"{rival}: {_tally(pairs)}" for rival, pairs in rivals.items()),
        {f"every pair against {name} is a significant win": _wins(p) for name, p in rivals.items()},
    )
    others = [*BENCHMARKS, *NEW[:-1], *_NAIVE]
    best = mean.loc[[*others, "MVS-eMG"], "mape"].nsmallest(3)
    ahead = {
        metric: {other: evidence.beats("MVS-eMG", other, metric, 1) for other in others}
        for metric in ("mape", "rmspe", "nse")
    }
    behind = [
        f"{other} ({metric})"
        for metric, own in ahead.items()
        for other, won in own.items()
        if won is False
    ]
    yield Claim(3, "MVS-eMG is the best model in Case 1.", "MAPE 2.32, NSE 0.788").judge(
        protocol,
        f"lowest MAPE {listed(best)}; MVS-eMG has {mean.loc['MVS-eMG', 'mape']:.2f}, and is "
        f"clearly behind {', '.join(behind) or 'none'}",
        {
            f"its mean {metric} beats that of each of the thesis's other nine": all_of(own.values())
            for metric, own in ahead.items()
        },
        "Its speed is the matter of claim 7.",
    )
    yield from _about_transfer(evidence)


def _about_transfer(evidence: Evidence) -> Iterator[Finding]:
    drought = Claim(
        8,
        "In drought, untuned, the new models stay accurate and beat LSTM.",
        "MAPE < 10%, NSE > 0; 9 of 12 pairs",
    )
    elsewhere = Claim(
        9,
        "In new basins, untuned, the new models stay accurate and beat LSTM.",
        "NSE > 0.80 in 5 of 6; 6 of 6 pairs",
    )
    for case, claim in (2, drought), (3, elsewhere):
        if case not in evidence.scores.index:
            yield claim.untestable(evidence.protocol, f"the basins of case {case}")
            continue
        folds, pairs = evidence.folds.loc[case].query("model in @NEW"), evidence.of(case, ["LSTM"])
        each = [own for _, own in folds.groupby(["site", "model"])]
        if case == 2:
            rules = {
                "every MAPE is under 10%": all_of(evidence.reaches(-e["mape"], -10) for e in each),
                "every NSE is positive": all_of(evidence.reaches(e["nse"], 0) for e in each),
                "three quarters of the pairs are significant wins": _wins(pairs, 0.75),
            }
        else:
            high = [evidence.reaches(own["nse"], 0.8) for own in each]
            rules = {
                "five sixths of the NSEs exceed 0.8": share_of(high, 5 / 6),
                "every pair is a significant win": _wins(pairs),
            }
        means = folds.groupby(["site", "model"]).mean()
        yield claim.judge(
            evidence.protocol,
            f"MAPE up to {means['mape'].max():.1f}%, NSE from {means['nse'].min():.2f} to "
            f"{means['nse'].max():.2f}; {_tally(pairs)}",
            rules,
            "NSE is that of fourteen-day windows, which one flat window can sink.",
        )


def within_the_family(evidence: Evidence, sizes: pd.Series) -> Iterator[Finding]:
    """Claims 2, 4, 5, 10 and 11, in which nothing is random."""
    protocol, mean = evidence.protocol, evidence.scores.loc[1].groupby("model").mean()
    adaptive, losses = FAMILY[1:], evidence.losses.loc[1]
    yield Claim(
        2,
        "All four adaptive variants improve on eMG.",
        "MAPE 2.32-2.50 against 3.14; NSE at least 0.73 against 0.062",
    ).judge(
        protocol,
        f"MAPE {listed(mean.loc[FAMILY, 'mape'])}; NSE {listed(mean.loc[FAMILY, 'nse'], '.3f')}",
        {
            "each has a lower mean MAPE": all_of(
                evidence.beats(name, "eMG", "mape", 1) for name in adaptive
            ),
            "and a higher mean NSE": all_of(
                evidence.beats(name, "eMG", "nse", 1) for name in adaptive
            ),
            f"with |PBIAS| under {_SMALL_BIAS:g}%": all_of(
                evidence.reaches(-losses["pbias", name], -_SMALL_BIAS) for name in adaptive
            ),
        },
    )
    yield Claim(
        4,
        "The new models beat persistence and WMA on all four errors.",
        "MAPE 2.32-2.50 against 3.31 and 6.58",
    ).judge(
        protocol,
        f"MAPE {listed(mean.loc[[*NEW, *_NAIVE], 'mape'])}",
        {
            f"all three have the better mean {metric}": all_of(
                evidence.beats(new, naive, metric, 1) for new, naive in product(NEW, _NAIVE)
            )
            for metric in ERRORS
        },
    )
    older = evidence.of(1, FAMILY[:2])
    mostly = (older["won"] | older["lost"]).mean() > 0.5
    yield Claim(
        5,
        "The new models mostly differ from eMG and VS-eMG, and more often for the better.",
        "15 wins and 5 losses in 24",
    ).judge(
        protocol,
        _tally(older),
        {
            "over half of the pairs differ significantly, with more wins than losses": (
                older["won"].sum() > older["lost"].sum() if mostly else None
            )
        },
    )
    yield _about_size(evidence, sizes)

    error = evidence.scores["mape"].unstack("model")[FAMILY]
    first = [
        all_of(evidence.beats("MVS-eMG", other, "mape", *where) for other in FAMILY[:-1])
        for where in error.index
    ]
    better = [evidence.beats(new, "eMG", "mape", *where) for where in error.index for new in NEW]
    yield Claim(
        11,
        "MVS-eMG is best in most settings, and the new models usually beat eMG.",
        "best in 5 of 10 basin-cases",
    ).judge(
        protocol,
        f"best in {(error.idxmin(axis=1) == 'MVS-eMG').sum()} of {len(error)}, and clearly beaten "
        f"in {first.count(False)}; below eMG in "
        f"{error[NEW].lt(error['eMG'], axis=0).sum().sum()} of {len(better)}",
        {
            "it has the family's lowest MAPE in half of the basin-cases": share_of(first, 0.5),
            "the new models' MAPE is below eMG's in half": share_of(better, 0.5),
        },
        "The thesis's text says most, but its tables show half, so the rule asks for half.",
    )


def _about_size(evidence: Evidence, sizes: pd.Series) -> Finding:
    claim = Claim(
        10,
        "Large basins have lower errors than small ones.",
        "Itaipu, Tucuruí below Furnas, Três Marias",
    )
    if len(sizes) < 4:
        return claim.untestable(evidence.protocol, "four basins or more, with their flows in m³/s")
    family = evidence.losses["mape"][FAMILY].mean(axis=1).drop(2, errors="ignore")
    error = family.groupby(["fold", "site"]).mean().unstack("site")
    large, small = list(sizes.nlargest(2).index), list(sizes.nsmallest(2).index)
    gap = evidence.mean(error[small].mean(axis=1) - error[large].mean(axis=1))
    return claim.judge(
        evidence.protocol,
        f"MAPE {listed(error[large + small].mean())}; the gap is {gap:.2f}",
        {"the family's MAPE is lower in the two largest than in the two smallest": gap.positive},
    )


def about_cost(evidence: Evidence) -> Iterator[Finding]:
    """Claims 6 and 7."""
    rules = evidence.folds["rules"].xs(1).unstack("model")[FAMILY]
    yield Claim(6, "Rule bases stay small.", "means 3.7-6.1; no basin above 8.9").judge(
        "published",
        f"Case 1 means {listed(rules.mean(), '.1f')}; highest basin "
        f"{evidence.scores['rules'].max():.1f}",
        {
            f"each model's mean in Case 1 is under {_FEW_RULES} rules": all_of(
                evidence.reaches(-rules[name], -_FEW_RULES) for name in FAMILY
            )
        },
    )
    work = evidence.scores.loc[1, "operations"].groupby("model").mean()
    ratio = work["LSTM"] / work[NEW].max()
    yield Claim(
        7,
        "The new models train far faster than the LSTM.",
        "under 1 s against 31 s",
    ).judge(
        "published",
        f"the LSTM takes {ratio:.0f} times the multiplications of the costliest new model",
        {"training each takes under a tenth of the LSTM's multiplications": ratio > 10},
        "Seconds measure an implementation, so work is counted instead. The thesis also finds "
        "them faster than SMAP/ONS, and MVS-eMG the fastest. That is not testable without its "
        "programs: SMAP's optimiser is not named, and the variants differ by one comparison a "
        "sample.",
    )
