"""Verdicts on the twelve claims of Cunha Júnior (2022).

On substitute data a claim's question is asked again; its printed numbers are required only of
the thesis's own wells. Intervals are of a bootstrap over the wells.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from afluente.data.record import Record
from afluente.evaluation.differences import group_difference, mean_difference, mean_ratio
from afluente.evaluation.metrics import correlation
from afluente.models.prepared import fitted_attribute
from afluente.report.claims import Claim, Finding, ProtocolName, all_of, counted
from afluente.studies.ensembles import tables
from afluente.studies.ensembles.outcome import NAIVE, Outcome, firsts
from afluente.studies.ensembles.protocols import COMBINERS, SINGLES
from afluente.studies.ensembles.wells import YEAR, describe

_WEAK_CORRELATION = 0.3  # the customary upper end of "weak"
_NEAR_PRINTED = 1.25  # errors up to this multiple of the thesis's count as equally satisfactory
_PURE_TREND, _REPEATING = 0.95, 0.7  # a year's correlation with time, and with the year before
_POOR_MEMBER = 2.0  # times the RMSE of the median member
_SHARE_MARGIN = 0.25  # two standard errors of a share of 21 wells, rounded up


def about_wells(
    filled: Sequence[Record], pairs: pd.DataFrame, depth: bool, substitute: bool
) -> Iterator[Finding]:
    """Claims 1-4."""
    table = describe(filled)

    def printed(ours: Sequence[float], theirs: Sequence[float], within: float) -> dict[str, bool]:
        rule = f"the printed numbers are matched within {within}"
        return {} if substitute else {rule: bool(np.allclose(ours, theirs, rtol=0, atol=within))}

    gaps = table["filled_pct"]
    low, high = gaps.min(), gaps.max()
    yield Claim(1, "Every series has gaps.", "4.0% (P11) to 35.9% (P17)").judge(
        "published",
        f"{low:.1f}% ({gaps.idxmin()}) to {high:.1f}% ({gaps.idxmax()})",
        {"no series is complete": low > 0} | printed([low, high], [4.0, 35.9], 0.05),
    )

    fall = table["change"] if depth else -table["change"]
    fallen = fall[fall > 0]
    yield Claim(2, "The water table fell in nearly all wells.", "20 of 21; mean fall 5.1 m").judge(
        "published",
        f"{len(fallen)} of {len(fall)}; mean fall {fall.mean():.1f} m",
        {"it fell in at least 90% of wells": len(fallen) >= 0.9 * len(fall)}
        | printed([fall.mean()], [5.1], 0.05),
    )

    memory = min(well.target.autocorr() for well in filled)
    quartiles, positive = pairs["r"].quantile([0.25, 0.5, 0.75]), (pairs["r"] > 0).mean()
    yield Claim(
        3,
        "The series are strongly autocorrelated, and most pairs of wells move together.",
        "quartiles of R 0.365, 0.716, 0.883; 87.1% positive",
    ).judge(
        "published",
        f"lowest lag-1 autocorrelation {memory:.2f}; quartiles of R "
        f"{', '.join(f'{q:.3f}' for q in quartiles)}; {positive:.1%} positive",
        {
            "every lag-1 autocorrelation exceeds 0.7": memory > 0.7,
            "over 75% of pairs have R > 0": positive > 0.75 if len(pairs) else None,
        }
        | printed(quartiles, [0.365, 0.716, 0.883], 0.002),
    )

    claim = Claim(4, "Correlation is unrelated to distance.", "Spearman -0.099, p = 0.1505")
    if "distance_km" not in pairs or len(pairs) < 3:
        yield claim.untestable("published", "the coordinates of three wells or more")
    else:
        test = stats.spearmanr(pairs["distance_km"], pairs["r"], nan_policy="omit")
        from_each = pairs.melt(["r", "distance_km"], ["a", "b"]).groupby("value")
        relation = mean_difference(
            [own["r"].corr(own["distance_km"], "spearman") for _, own in from_each]
        )
        yield claim.judge(
            "published",
            f"Spearman {test.statistic:.4f}, p = {test.pvalue:.4f}; from each well {relation:.2f}",
            {
                "Spearman's test does not reject at 5%": test.pvalue >= 0.05,
                f"its mean over the wells, each against the rest, is within {_WEAK_CORRELATION} of "
                "zero": relation.within(_WEAK_CORRELATION),
            },
        )


def about_accuracy(outcome: Outcome, printed: pd.DataFrame | None = None) -> Iterator[Finding]:
    """Claims 5-9, under one protocol. `printed` is Appendix E, where the wells are the thesis's."""
    protocol, yearly = outcome.protocol, outcome.by_year["rmse"].unstack("model")
    stepped = [
        (fit.site, fit.fold.cut)
        for fit in outcome.fits
        if fit.model == "ELM" and not fit.failure
        if fitted_attribute(fit.fitted, "settings_")["activation"].startswith("hardlim")
    ]
    records = {fit.site: fit.fold.record for fit in outcome.fits}
    shapes = [year_shape(records[site], origin) for site, origin in yearly.index]
    naive = mean_ratio(outcome.rmse[SINGLES + COMBINERS].median(axis=1), outcome.rmse[NAIVE])
    yield winners(protocol, outcome.ranks)
    yield worst(protocol, outcome.ranks, yearly[yearly.index.isin(stepped)])
    yield satisfactory(protocol, outcome.twelve, outcome.last_year, printed, f"{naive:.2f}")
    yield growth(protocol, outcome.by_lead["rmse"].unstack("model"))
    yield when_combiners_win(protocol, yearly, pd.Series(shapes, yearly.index))


def _ahead(table: pd.DataFrame, leaders: Sequence[str]) -> bool | None:
    """Whether each of `leaders` has a higher mean over the rows than each other column."""
    return all_of(
        mean_difference(table[leader] - table[other]).positive
        for leader in leaders
        for other in table.columns.drop(leaders)
    )


def _by_well(values: pd.Series) -> pd.Series:
    return values.groupby("site").mean()


def winners(protocol: ProtocolName, ranks: pd.DataFrame) -> Finding:
    won = firsts(ranks)
    singles, combiners = won[SINGLES].sum(axis=1), won[COMBINERS].sum(axis=1)
    share = mean_difference(singles)
    return Claim(
        5,
        "Single models win more wells than combiners, led by ARIMA and LSTM.",
        "singles 13 (ARIMA 5, LSTM 5), combiners 8",
    ).judge(
        protocol,
        f"singles {singles.sum():.3g}, combiners {combiners.sum():.3g}, a share of {share:.2f}: "
        f"{counted(won.sum())}",
        {
            "singles win over half of the wells": share.above(0.5),
            "ARIMA and LSTM each win more than any other model": _ahead(won, ["ARIMA", "LSTM"]),
        },
        "The thesis's own table is too close to settle these rules.",
    )


def worst(protocol: ProtocolName, ranks: pd.DataFrame, stepped: pd.DataFrame) -> Finding:
    """`stepped` has the models' RMSE in the years where the ELM has a step activation."""
    rank, others = ranks.mean(), stepped[SINGLES].drop(columns="ELM").median(axis=1)
    spoilt = mean_ratio(_by_well(stepped["ELM"]), _by_well(others))
    single, combiner = rank[SINGLES].idxmax(), rank[COMBINERS].idxmax()
    return Claim(
        6,
        "ELM is the worst single model and cCP the worst combiner; step activations spoil ELM.",
        "no wins for either; step activations in 6 wells",
    ).judge(
        protocol,
        f"worst mean ranks: {single} {rank[single]:.1f}, {combiner} {rank[combiner]:.1f}; in the "
        f"{len(_by_well(others))} wells with a step activation, ELM has {spoilt:.2f} times the "
        "RMSE of the median other single",
        {
            "ELM ranks below every other single": _ahead(ranks[SINGLES], ["ELM"]),
            "cCP ranks below every other combiner": _ahead(ranks[COMBINERS], ["cCP"]),
            "with a step activation its RMSE exceeds the median other single's": spoilt.above(1),
        },
        "The thesis's own tables meet the last two rules, and leave the first unsettled.",
    )


def satisfactory(
    protocol: ProtocolName,
    metrics: pd.DataFrame,
    last_year: pd.DataFrame,
    printed: pd.DataFrame | None,
    against_naive: str,
) -> Finding:
    """`metrics` and `printed` are by site and model; `last_year` is RMSE as sites by models."""
    typical, direction = metrics.median(), mean_difference(_by_well(metrics["pocid"]))
    measured = (
        f"median RMSE {typical['rmse']:.3f} m, MAPE {typical['mape']:.2f}%, R² "
        f"{typical['r2']:.3f}; mean POCID {direction:.1f}%"
    )
    rules = {"over half of the monthly changes have the right sign": direction.above(50)}
    if printed is not None:
        theirs = printed["rmse"].unstack("model").reindex(last_year.index)
        ratio = mean_ratio(last_year[theirs.columns].median(axis=1), theirs.median(axis=1))
        measured += f"; in the thesis's test year, {ratio:.2f} times its RMSE"
        rule = f"the median model's RMSE in that year is below {_NEAR_PRINTED} times the printed"
        rules[rule] = ratio.below(_NEAR_PRINTED)
    return Claim(
        7,
        "The models can forecast the wells' behaviour.",
        "mean RMSE 0.777 m, MAE 0.647 m, MAPE 3.59%, U 23.85, R² 0.542, POCID 63.96%",
    ).judge(
        protocol,
        f"{measured}; {against_naive} times seasonal naive's",
        rules,
        "The thesis does not claim to beat a naive forecast, so that is reported but not judged.",
    )


def growth(protocol: ProtocolName, rmse: pd.DataFrame) -> Finding:
    """`rmse` is by site and lead, with a column for each model."""
    error = rmse[SINGLES + COMBINERS].median(axis=1)
    late = error.index.get_level_values("lead") > YEAR // 2
    ratio = mean_ratio(_by_well(error[late]), _by_well(error[~late]))
    return Claim(8, "Error grows with lead time.", "not quantified").judge(
        protocol,
        f"leads 7 to 12 have {ratio:.2f} times the error of leads 1 to 6",
        {"the median model's error is larger in the later half of the leads": ratio.above(1)},
    )


def year_shape(well: Record, origin: pd.Timestamp) -> str:
    """The year after `origin` as a pure "trend", a repeating "season", or "other"."""
    start = int(well.positions([origin])[0]) + 1
    values = well.target.interpolate(limit_direction="both").to_numpy()
    year, before = values[start : start + YEAR], values[start - YEAR : start]
    if abs(correlation(year, range(YEAR))) > _PURE_TREND:
        return "trend"
    return "season" if correlation(year, before) > _REPEATING else "other"


def when_combiners_win(protocol: ProtocolName, rmse: pd.DataFrame, shapes: pd.Series) -> Finding:
    """`rmse` has a row for each test year and a column for each model."""
    trend, singles = shapes == "trend", rmse[SINGLES]
    relative = np.log(rmse[["cANN", "cSVR"]].min(axis=1) / singles.median(axis=1))
    gain = group_difference(relative, ~trend, relative.index.get_level_values("site"))
    helped = (rmse["cMV"] < singles.min(axis=1))[shapes != "other"]
    poor = rmse[singles.max(axis=1) > _POOR_MEMBER * singles.median(axis=1)]
    harm = mean_ratio(_by_well(poor["cSA"]), _by_well(poor["cSM"]))
    return Claim(
        9,
        "cANN and cSVR do best on pure trends; cMV can help with trend or season; poor members "
        "can harm combiners.",
        "by inspection",
    ).judge(
        protocol,
        f"the better of cANN and cSVR gains {gain:.2f} in log RMSE in the {trend.sum()} trend "
        f"years; cMV beats every single in {helped.sum()} of {len(helped)} patterned years; with "
        f"a poor member the mean has {harm:.2f} times the median's RMSE",
        {
            "against the median single, the better of cANN and cSVR does better in years with "
            f"|r| > {_PURE_TREND} against time than in the others": gain.positive,
            f"cMV beats every single in some year with such a trend or r > {_REPEATING} with the "
            "year before": True if helped.any() else None,
            f"where a member has over {_POOR_MEMBER:g} times the median member's RMSE, the mean "
            "does worse than the median": harm.above(1),
        },
    )


def about_fits(outcome: Outcome) -> Iterator[Finding]:
    """Claims 10-12, on the fits of the `published` protocol."""
    yield from about_searches(outcome)
    yield from about_copulas(outcome)


def about_copulas(outcome: Outcome) -> Iterator[Finding]:
    """Claim 11."""
    yield copulas(tables.fitted_models(outcome.fits))


def about_searches(outcome: Outcome) -> Iterator[Finding]:
    """Claims 10 and 12."""
    yield chosen_forms(tables.fitted_models(outcome.fits))
    yield Claim(
        12,
        "ETS is the fastest single model, cMV the fastest combiner; LSTM, ANN, cANN are slowest.",
        "ETS fastest in 17 of 21; means LSTM 136 s, ANN 97 s, cANN 37 s",
    ).untestable(
        "published",
        "the thesis's R packages and computer: seconds measure an implementation, not a method",
    )


def chosen_forms(parameters: pd.DataFrame) -> Finding:
    wide = parameters["value"].unstack(["model", "parameter"])
    shape = ["p", "P", "units"]
    shares = {
        "ARIMA seasonal": (wide["ARIMA"][["P", "D", "Q"]].ne("0").any(axis=1), 11),
        "ETS seasonal": (wide["ETS", "season"] != "N", 7),
        "ANN with 2-3 layers": (wide["ANN", "layers"].isin(["2", "3"]), 20),
        "ANN logistic": (wide["ANN", "activation"] == "logistic", 17),
        "LSTM shaped as ANN": (wide["LSTM"][shape].eq(wide["ANN"][shape]).all(axis=1), 11),
    }
    return Claim(
        10,
        "The searches choose certain forms.",
        ", ".join(f"{name} {count}" for name, (_, count) in shares.items()) + " of 21",
    ).judge(
        "published",
        ", ".join(f"{name} {ours.sum()}" for name, (ours, _) in shares.items())
        + f" of {len(wide)}",
        {
            f"the share of {name} is within {100 * _SHARE_MARGIN:g} points": (
                abs(ours.mean() - count / 21) <= _SHARE_MARGIN
            )
            for name, (ours, count) in shares.items()
        },
    )


def copulas(parameters: pd.DataFrame) -> Finding:
    wide = parameters["value"].xs("cCP", level="model").unstack("parameter")
    families = wide.filter(like="family").stack().droplevel("parameter")
    marginals = pd.get_dummies(families).groupby("site").sum()
    marginals["laplace"] = marginals.get("laplace", 0)
    gaussian = mean_difference(wide["copula"] == "gaussian")
    return Claim(
        11,
        "The copula is mostly Gaussian, and the commonest marginal is Laplace.",
        "gaussian 18, clayton 3; laplace 64, normal 30, cauchy 16, skew normal 16",
    ).judge(
        "published",
        f"{counted(wide['copula'].value_counts())}; {counted(marginals.sum())}",
        {
            "most copulas are Gaussian": gaussian.above(0.5),
            "Laplace is commoner than each other marginal": _ahead(marginals, ["laplace"]),
        },
    )
