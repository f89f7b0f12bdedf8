"""Verdicts on the claims of Torres (2024), chapter 3, that concern MLR and the SVM.

Parts of a claim that need an absent dynamical model stay unsettled. Where a real hindcast from
elsewhere can be asked the same question, it is, and the note says so.
"""

from collections.abc import Iterator

import pandas as pd

from afluente.data.regions import BRAZIL
from afluente.evaluation.metrics import correlation
from afluente.report.claims import Claim, Finding, listed, significant
from afluente.studies.seasonal.methods import CLIMATOLOGY, CORRECTED
from afluente.studies.seasonal.outcome import FORCED, LINEAR, MODELS, Outcome
from afluente.studies.seasonal.predictors import DYNAMICAL, PAST
from afluente.studies.seasonal.tables import ranking

SEAS5 = "SEAS5, or another dynamical hindcast, over Brazil's five regions"
TROPICS = ["N", "SE", "CO"]
_ENSO = {"NINO12", "NINO3", "NINO34", "NINO4", "ONI", "SOI", "TNI", "BEST", "MEI"}
_ATLANTIC = {"TNA", "TSA", "SAODI", "SASDI", "ITSRMG2"}


def in_brazil(outcome: Outcome) -> bool:
    return set(outcome.domain.regions) == set(BRAZIL)


def about_accuracy(own: Outcome, stand_in: Outcome | None = None) -> Iterator[Finding]:
    """Claims 4-9 and 12, under one protocol."""
    rival = own if own.domain.dynamical else stand_in
    note = ""
    if rival and rival is not own:
        note = (
            f"The dynamical model's part is asked of substitute data, {rival.domain.label}, at one "
            f"lead in {rival.domain.season_name}; it says nothing of SEAS5 or Brazil."
        )
    yield _lower_errors(own, rival, note)
    yield _northeast(own)
    yield _svm_best(own, rival, note)
    yield _smaller_bias(own, rival, note)
    yield _annual_cycle(own)
    yield _significance(own, rival, note)
    tests = {linear: own.pooled_test("SVM", linear) for linear in (LINEAR, "ridge")}
    yield Claim(12, "The SVM's advantage reflects non-linear relations.", "not tested").judge(
        own.protocol,
        f"MAE {listed(own.scores()['mae'][['SVM', *tests, 'MLR']], '.2f')}",
        {
            f"its MAE is below that of {linear} (Diebold-Mariano, 5%)": significant(*test)
            for linear, test in tests.items()
        },
        "Ridge is there because the sigmoid's offset also shrinks, which is not curvature.",
    )


def _lower_errors(own: Outcome, rival: Outcome | None, note: str) -> Finding:
    claim = Claim(
        4,
        "MLR and SVM have a lower DJF MAE than SEAS5 in N, SE, CO and S, most of all in CO.",
        "at all leads, except MLR in S at lead 7",
    )
    if rival is None:
        return claim.untestable(own.protocol, SEAS5)
    season = rival.domain.season
    mae = rival.wide("mae", "region", "lead", season=season)
    gain = mae[MODELS].rsub(mae[DYNAMICAL], axis=0).stack()
    in_centre = None
    if in_brazil(rival):
        in_centre = gain.groupby("region").mean().idxmax() == "CO"
        gain = gain.drop(index="NE", level="region").drop(("S", 7, "MLR"), errors="ignore")
    means = rival.scores(season=season)["mae"][[DYNAMICAL, *MODELS, CORRECTED, CLIMATOLOGY]]
    rules = {
        "both have the lower MAE in every such region and lead": (gain > 0).all(),
        "the mean gain is largest in CO": in_centre,
    }
    return claim.judge(own.protocol, f"MAE {listed(means, '.1f')}", rules, note)


def _northeast(own: Outcome) -> Finding:
    claim = Claim(5, "In NE, MLR is worse than SEAS5; only SVM improves both NE and S.", "by eye")
    if not (own.domain.dynamical and in_brazil(own)):
        return claim.untestable(own.protocol, SEAS5)
    mae = own.wide("mae", "region", season="DJF")[[DYNAMICAL, *MODELS]]
    return claim.judge(
        own.protocol,
        f"DJF MAE in NE: {listed(mae.loc['NE'], '.1f')}; in S: {listed(mae.loc['S'], '.1f')}",
        {
            "MLR has the higher MAE in NE": mae.loc["NE", "MLR"] > mae.loc["NE", DYNAMICAL],
            "SVM has the lower in NE and S": (mae["SVM"] < mae[DYNAMICAL])[["NE", "S"]].all(),
        },
    )


def _svm_best(own: Outcome, rival: Outcome | None, note: str) -> Finding:
    mae = own.wide("mae", "region", season=own.domain.season)
    overall = own.scores(season=own.domain.season).loc[[*MODELS, CLIMATOLOGY]]
    size, wins = overall["bias"].abs(), mae["SVM"] < mae["MLR"]
    ahead = None
    if rival:
        theirs = rival.scores(season=rival.domain.season)[["mae", "bias"]].abs()
        ahead = (theirs.loc["SVM"] < theirs.loc[DYNAMICAL]).all()
    return Claim(
        6, "SVM has the lowest MAE and bias, and beats MLR in every region.", "by eye, in DJF"
    ).judge(
        own.protocol,
        f"SVM beats MLR in {wins.sum()} of {len(wins)} regions; "
        f"MAE {listed(overall['mae'], '.1f')}; bias {listed(overall['bias'], '.1f')}",
        {
            "its MAE is below MLR's in every region": wins.all(),
            "its overall bias is nearer zero than MLR's": size["SVM"] < size["MLR"],
            "its MAE and bias are smaller than the dynamical model's": ahead,
        },
        note,
    )


def _smaller_bias(own: Outcome, rival: Outcome | None, note: str) -> Finding:
    claim = Claim(
        7,
        "Both models shrink the DJF bias, to near zero in N; it grows with lead in SE and S.",
        "by eye",
    )
    if not (rival or in_brazil(own)):
        return claim.untestable(own.protocol, SEAS5)
    measured, shrunk, small, grows = [], None, None, None
    if rival:
        size = rival.wide("bias", "region", season=rival.domain.season).abs()
        shrunk = size[MODELS].lt(size[DYNAMICAL], axis=0).all(axis=None)
        measured.append(f"size of bias: {listed(size[[DYNAMICAL, *MODELS]].mean(), '.1f')}")
    if in_brazil(own):
        bias = own.wide("bias", "region", "lead", season="DJF")[MODELS].sort_index()
        north = (
            bias.loc["N"].mean().abs() / own.wide("mae", "region", season="DJF").loc["N", MODELS]
        )
        trends = pd.Series(
            {
                f"{model} in {region}": correlation(series.index, series.abs())
                for region in ("SE", "S")
                for model, series in bias.loc[region].items()
            }
        )
        small, grows = (north < 0.2).all(), (trends > 0).all()
        measured += [f"bias over MAE in N: {listed(north, '.2f')}"]
        measured += [f"correlation with lead: {listed(trends, '.2f')}"]
    rules = {
        "both are less biased than the dynamical model in every region": shrunk,
        "in N the bias is under a fifth of the MAE": small,
        "in SE and S its size correlates positively with lead": grows,
    }
    return claim.judge(own.protocol, "; ".join(measured), rules, note)


def _annual_cycle(own: Outcome) -> Finding:
    claim = Claim(
        8,
        "At lead 1 all follow the annual cycle; SEAS5 overshoots; none tracks the months in S.",
        "by eye",
    )
    if not in_brazil(own):
        return claim.untestable(own.protocol, "sites in each of Brazil's five regions")
    models = MODELS + [DYNAMICAL] * bool(own.domain.dynamical)
    series = {region: own.regional_series(region) for region in BRAZIL}
    r = pd.DataFrame({name: s[models].corrwith(s["observed"]) for name, s in series.items()})
    overshoots = None
    if own.domain.dynamical:
        excess = {name: s[DYNAMICAL] - s["observed"] for name, s in series.items()}
        wet = {name: s[CLIMATOLOGY] > s[CLIMATOLOGY].median() for name, s in series.items()}
        parts = [*(excess[name][wet[name]] for name in TROPICS), excess["N"][~wet["N"]]]
        overshoots = all(part.mean() > 0 for part in parts)
    cyclic = r.drop(columns="S").min(axis=None)
    return claim.judge(
        own.protocol,
        f"correlation with the regional mean: at least {cyclic:.2f} outside S; in S "
        f"{listed(r['S'], '.2f')}",
        {
            "every correlation outside S exceeds 0.7": cyclic > 0.7,
            "none in S does": r["S"].max() <= 0.7,
            "the dynamical model is too wet in the wet half-year of N, SE and CO and the dry one "
            "of N": overshoots,
        },
    )


def _significance(own: Outcome, rival: Outcome | None, note: str) -> Finding:
    column = "plain" if own.protocol == "published" else "controlled"
    duel = own.site_tests.query("rival == 'MLR'")[column]
    won, lost = (duel == 1).mean(), (duel == -1).mean()
    measured, most, more = (
        f"SVM beats MLR at {won:.0%} of sites and loses at {lost:.0%}",
        None,
        None,
    )
    if rival:
        tests = rival.site_tests.query("rival == @DYNAMICAL")
        tests = tests[tests["region"].isin(TROPICS)] if in_brazil(rival) else tests
        shares = (tests[column] == 1).groupby(tests["model"]).mean()
        most, more = (shares > 0.5).all(), shares["SVM"] > shares["MLR"]
        measured += f"; sites won from the dynamical model: {listed(shares, '.0%')}"
    level = "at 5% each" if column == "plain" else "at a false-discovery rate of 5%"
    return Claim(
        9,
        "Both significantly beat SEAS5 in N, SE and CO; SVM beats MLR in half the cells.",
        "about half, and ties in the rest",
    ).judge(
        own.protocol,
        measured,
        {
            "both beat the dynamical model at most of those sites": most,
            "SVM does so at more": more,
            "SVM beats MLR at 35-65% of sites and loses at under 5%": 0.35 <= won <= 0.65
            and lost < 0.05,
        },
        f"Sites are tested {level}. {note}".strip(),
    )


def about_predictors(outcome: Outcome) -> Iterator[Finding]:
    """Claims 10 and 11, on the terms that the `published` protocol selects."""
    top = ranking(outcome)["predictor"]
    stated = top[top.index.isin(MODELS, level="model")]
    first = (top.xs(1, level="rank") == PAST).groupby("model").mean()
    share = outcome.shares.xs(PAST, level="predictor").groupby("model").agg(["min", "max"])
    close = (stated == DYNAMICAL) & stated.index.isin([2, 3], level="rank")
    yield Claim(
        10,
        "Past rain ranks first for every model, region and season, and SEAS5 second or third.",
        "shares: MLR 24.2-55.6%, SVM 34.5-67.3%",
    ).judge(
        "published",
        "; ".join(
            f"{model}: first in {first[model]:.0%} of rankings, share {low:.1f}-{high:.1f}%"
            for model, (low, high) in share.filter([*MODELS, FORCED], axis=0).iterrows()
        ),
        {
            "the site's own past is first in every ranking": (first[MODELS] == 1).all(),
            "the dynamical model is second or third in each": (
                close.groupby(["season", "model", "region"]).any().all()
                if outcome.domain.dynamical
                else None
            ),
        },
        "Judged on the selection as the thesis states it, not on the forced one.",
    )

    claim = Claim(
        11,
        "In DJF, ITSRMG2, TNA and PSA1 recur in SE and CO; ENSO in S and N; all kinds in NE.",
        "Table 4",
    )
    if not (in_brazil(outcome) and {"ITSRMG2", "TNA", "PSA1"} <= set(outcome.domain.indices)):
        yield claim.untestable("published", "the thesis's indices, and Brazil's five regions")
        return
    seen = stated.loc["DJF"].groupby("region").agg(set)
    inland = {"ITSRMG2", "TNA", "PSA1"}
    yield claim.judge(
        "published",
        "; ".join(f"{region}: {' '.join(sorted(seen[region] - {PAST}))}" for region in BRAZIL),
        {
            "either model's top seven hold ITSRMG2, TNA and PSA1, in SE and in CO": all(
                inland <= seen[region] for region in ("SE", "CO")
            ),
            "they hold an ENSO index in S and in N": all(seen[r] & _ENSO for r in ("S", "N")),
            "they hold PSA1, an Atlantic and an ENSO index in NE": all(
                seen["NE"] & kind for kind in ({"PSA1"}, _ATLANTIC, _ENSO)
            ),
        },
    )
