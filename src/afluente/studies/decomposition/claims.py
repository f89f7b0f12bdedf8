"""Verdicts on the fourteen claims of Bolonhez (2025). Its R² is the NSE.

Pairs of printed values are Maringá / Colônia Vitória; ours follow the order of `stations`.
"""

from collections.abc import Iterator, Sequence

import pandas as pd

from afluente.evaluation.significance import compare
from afluente.models.stl import COMPONENTS
from afluente.report.claims import Claim, Finding, significant
from afluente.studies.decomposition.outcome import Outcome
from afluente.studies.decomposition.protocols import BASES, HYBRIDS, NETWORKS, SUMS


def _each(values: pd.Series, form: str = ".3f") -> str:
    return " / ".join(format(value, form) for value in values)


def about_stl(statistics: pd.DataFrame) -> Finding:
    """Claim 1, from `decomposition_statistics`."""
    agreement = statistics["nse_against_full"].xs("stepwise", level="stl").dropna()
    by_part = {part: agreement.xs(part, level="component") for part in COMPONENTS}
    return Claim(
        1,
        "Stepwise and full STL disagree, though both add up to the rain.",
        "R² trend 0.133 / -0.108, seasonal -1.27 / -0.92, residual 0.68 / 0.68",
    ).judge(
        "published",
        "R² " + ", ".join(f"{part} {_each(values)}" for part, values in by_part.items()),
        {
            "R² between them is below 0.5 for trend and season": (
                pd.concat([by_part["trend"], by_part["seasonal"]]) < 0.5
            ).all(),
            "and below 0.9 for the residual": (by_part["residual"] < 0.9).all(),
        },
    )


def _beats(outcome: Outcome, model: str, rivals: Sequence[str]) -> bool | None:
    """Lower error than every rival at every site; only a significant loss refutes it."""
    tests = outcome.tests(rivals, rival=model)
    if (tests["skill"] <= 0).all():
        return True
    return False if (tests["result"] == "better").any() else None


def about_accuracy(outcome: Outcome) -> Iterator[Finding]:
    """Claims 2-6 and 8-13, under one protocol."""
    protocol, nse = outcome.protocol, outcome.wide("nse")
    chance = "A ranking that the errors do not show is unsettled unless a test refutes it."

    parts = outcome.per_split("metrics", COMPONENTS).xs("test", level="split")["nse"]
    trend = parts.xs("trend", level="series")
    others = parts.drop("trend", level="series")
    yield Claim(
        2, "Only the trend is predictable.", "trend R² 0.32-0.45; others at most 0.044"
    ).judge(
        protocol,
        f"trend R² {trend.min():.2f}-{trend.max():.2f}; others at most {others.max():.3f}",
        {
            "every trend R² exceeds 0.2": trend.min() > 0.2,
            "no other exceeds 0.1": others.max() <= 0.1,
        },
        "Part of a trend's R² is overlap between smoothing windows, not skill at forecasting rain.",
    )

    hybrids = nse.loc[HYBRIDS]
    yield Claim(
        3, "The hybrids explain almost none of the rain.", "best R² 0.029 (H3) / -0.016 (H2)"
    ).judge(
        protocol,
        f"best R² {_each(hybrids.max())} ({_each(hybrids.idxmax(), 's')})",
        {"no hybrid's R² exceeds 0.1 at any station": hybrids.max(axis=None) <= 0.1},
    )
    yield Claim(4, "The plain GRU, B3, beats every hybrid.", "B3 R² 0.039 / -0.005").judge(
        protocol,
        f"B3 R² {_each(nse.loc['B3'])}; best hybrid {_each(hybrids.max())}",
        {"B3 has the lower error at every station": _beats(outcome, "B3", HYBRIDS)},
        chance,
    )
    yield Claim(5, "H5 is worse than each network that it stacks.", "H5 R² 0.021 / -0.051").judge(
        protocol,
        f"H5 R² {_each(nse.loc['H5'])}; worst of B1-B3 {_each(nse.loc[BASES].min())}",
        {f"{base} beats H5 at every station": _beats(outcome, base, ["H5"]) for base in BASES},
        chance,
    )
    yield Claim(
        6, "R4 is the best plain sum, and H1 does not improve on it.", "R4 R² 0.029 / -0.053"
    ).judge(
        protocol,
        f"R4 R² {_each(nse.loc['R4'])}; best of R1-R3 {_each(nse.loc[SUMS[:3]].max())}; "
        f"H1 {_each(nse.loc['H1'])}",
        {
            "no other sum has a lower error": _beats(outcome, "R4", SUMS[:3]),
            "nor has H1": _beats(outcome, "R4", ["H1"]),
        },
        chance,
    )

    spread = outcome.per_split("statistics").xs("test", level="split")["sd"].unstack("model")
    shrunk = spread[NETWORKS].div(spread["observed"], axis=0)
    yield Claim(
        8, "The networks shrink to the mean.", "forecast sd is 6-30% of the observed"
    ).judge(
        protocol,
        f"forecast sd is {shrunk.min(axis=None):.0%} to {shrunk.max(axis=None):.0%} of the "
        "observed",
        {"every network's sd is under half the observed": shrunk.max(axis=None) < 0.5},
    )
    fit = outcome.per_split("metrics")["nse"].unstack("split")
    gap = (fit["calibration"] - fit["test"]).abs()[fit.index.isin(HYBRIDS, level="model")].max()
    yield Claim(9, "The hybrids do not overfit.", "calibration and test R² differ by < 0.08").judge(
        protocol, f"they differ by up to {gap:.3f}", {"no hybrid's differ by 0.08": gap < 0.08}
    )
    yield from _about_stations(outcome)

    total = outcome.costs["total_s"].unstack("site").loc[NETWORKS]
    costly = [name for name in HYBRIDS + SUMS if name != "H5"]
    gains = [(outcome.tests(costly, rival=base)["result"] == "better") for base in BASES]
    bought = pd.concat(gains, axis=1).all(axis=1)
    yield Claim(12, "More computing buys no skill.", "B 8-22 min; H1-H4 2 to 4 h").judge(
        protocol,
        f"B {total.loc[BASES].mean(axis=None):.0f} s, H1-H4 "
        f"{total.loc[HYBRIDS[:4]].mean(axis=None):.0f} s "
        f"on average; {bought.sum()} of {len(bought)} costlier fits beat all of B1-B3",
        {"no sum or hybrid on STL significantly beats all of B1-B3 at a station": not bought.any()},
    )
    mean = nse.loc[NETWORKS].mean(axis=None)
    yield Claim(
        13, "Skill is far below the literature's.", "mean R² -0.016 against 0.65-0.71"
    ).judge(
        protocol,
        f"mean R² {mean:.3f}",
        {"the networks' mean R² is under half of 0.65": mean < 0.325},
    )


def _about_stations(outcome: Outcome) -> Iterator[Finding]:
    first = "Asked of the first station, which stands in for Maringá."
    nse = outcome.wide("nse").loc[NETWORKS]
    claim = Claim(10, "R² is higher at Maringá for nearly every model.", "11 of 12")
    if len(outcome.sites) < 2:
        yield claim.untestable(outcome.protocol, "a second station")
    else:
        higher = int((nse.iloc[:, 0] > nse.iloc[:, 1]).sum())
        yield claim.judge(
            outcome.protocol, f"{higher} of 12", {"it is for 11 or more": higher >= 11}, first
        )
    seasons = (
        outcome.by_season.xs(outcome.sites[0], level="site")["nse"].unstack("season").loc[NETWORKS]
    )
    best, worst = seasons.idxmax(axis=1), seasons.idxmin(axis=1)
    yield Claim(
        11,
        "The networks do best in spring and worst in summer.",
        "spring up to 0.054; summer -0.417 to -0.066",
    ).judge(
        outcome.protocol,
        f"best season mostly {best.mode()[0]}, worst mostly {worst.mode()[0]}",
        {
            "spring is best for most networks": (best == "spring").mean() > 0.5,
            "summer is worst for most": (worst == "summer").mean() > 0.5,
        },
        f"{first} Seasons are those of the southern hemisphere. ECMWF's are not tested.",
    )


def about_weather(
    outcomes: Sequence[Outcome], models: Sequence[str], data: str
) -> Iterator[Finding]:
    """Claim 7, asked of the profile's own weather models."""
    claim = Claim(
        7, "A weather model beats every network.", "ECMWF R² 0.198 / 0.031; CPTEC 0.117 / -0.192"
    )
    if not outcomes:
        yield claim.untestable("published", "archived weather forecasts")
        yield claim.untestable("leak_free", "archived weather forecasts")
    for outcome in outcomes:
        nse = outcome.wide("nse").mean(axis=1)
        model, network = nse[list(models)].idxmax(), nse[NETWORKS].idxmax()
        test = compare(outcome.table, [(model, network)]).iloc[0]
        yield claim.judge(
            outcome.protocol,
            ", ".join(f"{name} {nse[name]:.3f}" for name in [*models, network])
            + f" (mean R²); p = {test['p_value']:.2g}",
            {
                "the best of them beats the best network (Diebold-Mariano, 5%)": significant(
                    -test["statistic"], test["p_value"]
                )
            },
            f"Judged on {data}.",
        )


def about_pilot(metrics: pd.DataFrame) -> Finding:
    """Claim 14."""
    nse = metrics.loc["test", "nse"]
    margin = nse["C"] - nse.drop("C").max()
    return Claim(
        14, "Z-scores with tanh (C) win the pilot.", "R² A 0.420, B 0.407, C 0.455, D 0.445"
    ).judge(
        "published",
        "R² " + ", ".join(f"{name} {value:.3f}" for name, value in nse.items()),
        {
            "C has the highest R², where a shortfall under 0.01 is unsettled": None
            if -0.01 < margin <= 0
            else margin > 0
        },
    )
