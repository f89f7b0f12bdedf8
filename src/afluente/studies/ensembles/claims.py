"""Verdicts on the twelve claims of Cunha Júnior (2022).

On substitute data a claim's question is asked again; its printed numbers are required only of
the thesis's own wells.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from afluente.data.record import Record
from afluente.evaluation.metrics import correlation
from afluente.models.prepared import fitted_attribute
from afluente.report.claims import Claim, Finding, counted, significant
from afluente.studies.ensembles import tables
from afluente.studies.ensembles.outcome import NAIVE, Outcome
from afluente.studies.ensembles.protocols import COMBINERS, SINGLES
from afluente.studies.ensembles.wells import YEAR, describe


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
        yield claim.judge(
            "published",
            f"Spearman {test.statistic:.4f}, p = {test.pvalue:.4f}",
            {"Spearman's test does not reject at 5%": test.pvalue >= 0.05},
            "Failing to reject does not prove that there is no relation.",
        )


def about_accuracy(outcome: Outcome) -> Iterator[Finding]:
    """Claims 5-9, under one protocol."""
    protocol, wins = outcome.protocol, outcome.wins
    singles, combiners = wins[SINGLES].sum(), wins[COMBINERS].sum()
    yield Claim(
        5,
        "Single models win more wells than combiners, led by ARIMA and LSTM.",
        "singles 13 (ARIMA 5, LSTM 5), combiners 8",
    ).judge(
        protocol,
        f"singles {singles:.3g}, combiners {combiners:.3g}: {counted(wins)}",
        {
            "singles win more wells": singles > combiners,
            "ARIMA or LSTM wins the most": wins[["ARIMA", "LSTM"]].max() == wins.max(),
        },
    )

    rank = outcome.ranks.mean()
    worst = rank[SINGLES].idxmax(), rank[COMBINERS].idxmax()
    elm = pd.DataFrame(
        (fit.site, fitted_attribute(fit.fitted, "settings_")["activation"])
        for fit in outcome.fits
        if fit.model == "ELM" and not fit.failure
    )
    stepped = (
        outcome.ranks.loc[elm[0], "ELM"].groupby(elm[1].str.startswith("hardlim").to_numpy()).mean()
    )
    yield Claim(
        6,
        "ELM is the worst single model and cCP the worst combiner; step activations spoil ELM.",
        "no wins for either; step activations in 6 wells",
    ).judge(
        protocol,
        f"worst mean ranks: {worst[0]} {rank[worst[0]]:.1f}, {worst[1]} {rank[worst[1]]:.1f}; ELM "
        f"ranks {stepped.get(True, np.nan):.1f} with a step activation, else "
        f"{stepped.get(False, np.nan):.1f}",
        {
            "ELM has the worst mean rank of the singles": worst[0] == "ELM",
            "cCP has the worst of the combiners": worst[1] == "cCP",
            "ELM ranks worse with a step activation": (
                stepped[True] > stepped[False] if len(stepped) == 2 else None
            ),
        },
    )

    mean, naive = outcome.twelve.mean(), outcome.rmse[NAIVE].mean()
    yield Claim(
        7,
        "The models forecast satisfactorily.",
        "mean RMSE 0.777 m, MAE 0.647 m, MAPE 3.59%, U 23.85, R² 0.542, POCID 63.96%",
    ).judge(
        protocol,
        f"mean RMSE {mean['rmse']:.3f} m, MAE {mean['mae']:.3f} m, MAPE {mean['mape']:.2f}%, "
        f"U {mean['theil_u']:.2f}, R² {mean['r2']:.3f}, POCID {mean['pocid']:.2f}%; "
        f"seasonal naive {naive:.3f} m",
        {"the twelve models' mean RMSE is below seasonal naive's": mean["rmse"] < naive},
        "The thesis sets no standard for satisfactory; this one is ours.",
    )

    error = outcome.by_lead["rmse"].unstack("model")[SINGLES + COMBINERS].mean(axis=1)
    growth = (error / error.groupby("site").transform("mean")).groupby("lead").mean()
    trend = stats.spearmanr(growth.index, growth)
    yield Claim(8, "Error grows with lead time.", "not quantified").judge(
        protocol,
        f"lead {growth.index[-1]} has {growth.iloc[-1] / growth.iloc[0]:.1f} times the error of "
        f"lead {growth.index[0]}; Spearman {trend.statistic:.2f}",
        {
            "error relative to each well's mean rises with lead (Spearman, 5%)": significant(
                trend.statistic, trend.pvalue
            )
        },
    )
    yield _when_combiners_win(outcome)


def _when_combiners_win(outcome: Outcome) -> Finding:
    rmse = outcome.by_year["rmse"].unstack("model")
    shapes = {}
    for fit in outcome.fits:
        start = int(fit.fold.record.positions([fit.fold.cut])[0]) + 1
        values = fit.fold.record.target.interpolate(limit_direction="both").to_numpy()
        year, before = values[start : start + YEAR], values[start - YEAR : start]
        shapes[fit.site, fit.fold.cut] = correlation(year, range(YEAR)), correlation(year, before)
    line, repeat = np.array([shapes[key] for key in rmse.index]).T
    trending, patterned = np.abs(line) > 0.95, (np.abs(line) > 0.95) | (repeat > 0.7)
    learnt = rmse[COMBINERS].idxmin(axis=1).isin(["cANN", "cSVR"])[trending]
    helped = (rmse["cMV"] < rmse["cSA"])[patterned]
    typical = rmse[SINGLES].median(axis=1)
    harm = stats.spearmanr(
        rmse[SINGLES].max(axis=1) / typical, rmse[COMBINERS].mean(axis=1) / typical
    )
    return Claim(
        9,
        "cANN and cSVR win on pure trends; cMV helps with trend or season; poor members do harm.",
        "by inspection",
    ).judge(
        outcome.protocol,
        f"cANN or cSVR best in {learnt.sum()} of {len(learnt)} trend years; cMV beats cSA in "
        f"{helped.sum()} of {len(helped)} patterned years; Spearman {harm.statistic:.2f}",
        {
            "cANN or cSVR is the best combiner in most test years with |r| > 0.95 against time": (
                learnt.mean() > 0.5 if len(learnt) else None
            ),
            "cMV beats cSA in most years with such a trend or r > 0.7 with the year before": (
                helped.mean() > 0.5 if len(helped) else None
            ),
            "the combiners' RMSE rises with the worst member's, both over the median member's "
            "(Spearman, 5%)": significant(harm.statistic, harm.pvalue),
        },
    )


def about_fits(outcome: Outcome) -> Iterator[Finding]:
    """Claims 10-12, on the fits of the `published` protocol."""
    values = tables.fitted_models(outcome.fits)["value"]
    wide = values.unstack(["model", "parameter"])
    shape = ["p", "P", "units"]
    shares = {
        "ARIMA seasonal": (wide["ARIMA"][["P", "D", "Q"]].ne("0").any(axis=1), 11),
        "ETS seasonal": (wide["ETS", "season"] != "N", 7),
        "ANN with 2-3 layers": (wide["ANN", "layers"].isin(["2", "3"]), 20),
        "ANN logistic": (wide["ANN", "activation"] == "logistic", 17),
        "LSTM shaped as ANN": (wide["LSTM"][shape].eq(wide["ANN"][shape]).all(axis=1), 11),
    }
    yield Claim(
        10,
        "The searches choose certain forms.",
        ", ".join(f"{name} {count}" for name, (_, count) in shares.items()) + " of 21",
    ).judge(
        "published",
        ", ".join(f"{name} {ours.sum()}" for name, (ours, _) in shares.items())
        + f" of {len(wide)}",
        {
            f"the share of {name} is within 25 points": abs(ours.mean() - count / 21) <= 0.25
            for name, (ours, count) in shares.items()
        },
    )

    copulas = wide["cCP", "copula"].value_counts()
    marginals = wide["cCP"].filter(like="family").stack().value_counts()
    yield Claim(
        11,
        "The copula is mostly Gaussian, and the commonest marginal is Laplace.",
        "gaussian 18, clayton 3; laplace 64, normal 30, cauchy 16, skew normal 16",
    ).judge(
        "published",
        f"{counted(copulas)}; {counted(marginals)}",
        {
            "most copulas are Gaussian": copulas.get("gaussian", 0) > copulas.sum() / 2,
            "Laplace is the commonest marginal": marginals.get("laplace", 0) == marginals.max(),
        },
    )

    seconds = tables.seconds(outcome.fits)
    quickest = (seconds[SINGLES].idxmin(axis=1) == "ETS").mean()
    slowest = seconds.median().nlargest(3)
    yield Claim(
        12,
        "ETS is the fastest single model, cMV the fastest combiner; LSTM, ANN, cANN are slowest.",
        "ETS fastest in 17 of 21; means LSTM 136 s, ANN 97 s, cANN 37 s",
    ).judge(
        "published",
        f"ETS fastest in {quickest:.0%} of wells; median seconds {counted(slowest)}",
        {
            "ETS is the fastest single in most wells": quickest > 0.5,
            "cMV is always the fastest fitted combiner": (
                seconds.drop(columns=SINGLES).idxmin(axis=1) == "cMV"
            ).all(),
            "LSTM, ANN and cANN are the slowest": set(slowest.index) == {"LSTM", "ANN", "cANN"},
        },
        "Timings depend on the implementation and on the effort set in params.yaml.",
    )
