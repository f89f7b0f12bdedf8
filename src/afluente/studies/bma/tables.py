"""The sampled fits in a few tables, and the chapter's answers."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from afluente.evaluation.differences import mean_ratio
from afluente.report.claims import listed
from afluente.studies.bma.averaging import BMA, razor_name
from afluente.studies.bma.evidence import Evidence
from afluente.studies.bma.intervals import BEFORE, PYMC
from afluente.studies.bma.outcome import DISTANCE, Outcome, coverage
from afluente.studies.bma.sampling import Sampled


def bayesian_summary(sampled: Sampled) -> pd.DataFrame:
    """Each form on the same rows; errors are shares of the window's mean flow."""
    rows = sampled.forecasts.dropna(subset="observed")
    relative = {"crps": rows["crps"], "mae": (rows["forecast"] - rows["observed"]).abs()}
    errors = pd.DataFrame(relative).div(rows["typical"], axis=0).groupby(rows["model"]).mean()
    fits = sampled.fits.reindex(columns=["model", "converged", "r_hat", "ess", "divergences"])
    health = fits.groupby("model", sort=False).agg(
        fits=("converged", "size"),
        converged=("converged", "sum"),
        worst_r_hat=("r_hat", "max"),
        least_ess=("ess", "min"),
        divergences=("divergences", "sum"),
    )
    return health.join(errors).join(coverage(rows, ["model"]))


def by_window(sampled: Mapping[int, Sampled], reference: str) -> pd.DataFrame:
    """For each window in days: every form's CRPS over the reference's, with its 95% interval over
    the sites, and its coverage before calibration."""
    tables = {}
    for days, one in sampled.items():
        crps = one.forecasts.pivot_table("crps", "site", "model", sort=False)
        ratios = {model: mean_ratio(crps[model], crps[reference]) for model in crps}
        table = pd.DataFrame(ratios, ["crps_ratio", "low", "high"]).T
        tables[days] = table.join(bayesian_summary(one)[["within_90", "fits", "converged"]])
    return pd.concat(tables, names=["window", "model"])


def convergence(fits: pd.DataFrame) -> pd.DataFrame:
    """How the sampler fared, from the rows of `sampling_fits.csv`."""
    at_once = fits["converged"] & (fits["attempts"] == 1)
    return (
        fits.assign(at_once=at_once)
        .groupby("model")
        .agg(
            fits=("converged", "size"),
            converged=("converged", "mean"),
            at_first_attempt=("at_once", "mean"),
            worst_r_hat=("r_hat", "max"),
            least_ess_bulk=("ess_bulk", "min"),
            median_seconds=("seconds", "median"),
        )
    )


def side_board(mean: Evidence, first: Outcome) -> pd.DataFrame:
    """Medians over the sites, each member's weight, and BMA's pooled test against each row."""
    scores = mean.scores.query("not model.str.startswith('BMA,')")
    medians = scores.groupby(["model", "lead"]).median().unstack("lead")
    shown = {"distance": DISTANCE, "skill": "skill"}
    board = pd.concat(
        [medians[metric].add_prefix(f"median {name} ") for name, metric in shown.items()], axis=1
    )
    tests = first.tests(list(board.index.drop(BMA)))[["skill", "p_holm"]]
    board = board.assign(mean_weight=mean.weights.mean())
    order = medians[DISTANCE].mean(axis=1).sort_values().index
    return board.join(tests.rename(columns={"skill": "bma_skill_over_it"})).loc[order]


def interval_answer(by_lead: pd.DataFrame, fits: pd.DataFrame, windows: pd.DataFrame) -> str:
    """What calibration and the Bayesian form gave, in words."""

    def covers(model: str) -> str:
        inside = by_lead.loc[model, "coverage_90"]
        return f"{np.min(inside):.0f} to {np.max(inside):.0f}%"

    def crps(model: str, rival: str) -> float:
        ratios = by_lead["crps_ratio"].unstack("model")
        return float((ratios[model] / ratios[rival]).mean())

    days = windows.index.get_level_values("window").min()
    short = windows.xs(days)["crps_ratio"].drop("EM")
    return "\n".join(
        [
            f"- **Calibration.** Over the leads, EM's 90% interval holds {covers(BMA + BEFORE)} "
            f"before calibration and {covers(BMA)} after it, with "
            f"{crps(BMA, BMA + BEFORE):.2f} times the CRPS. PyMC's holds {covers(PYMC + BEFORE)} "
            f"before and {covers(PYMC)} after.",
            f"- **PyMC.** {fits['converged'].sum()} of {len(fits)} fits converged. Its CRPS is "
            f"{crps(PYMC, 'BMA, monthly'):.2f} times that of EM on the same schedule.",
            f"- **A window of {days} days.** Over EM's, the CRPS is: {listed(short)}.",
        ]
    )


def answer(
    tests: pd.DataFrame, best: str, calibration: pd.DataFrame, bayesian: pd.DataFrame
) -> str:
    """The chapter's questions in words, as copies of the first release's notebook ask them."""

    def against(rival: str) -> str:
        row = tests.loc[rival]
        strength = "significant" if row["p_holm"] < 0.05 else "not significant"
        return f"{abs(row['skill']):.1%} {'lower' if row['skill'] > 0 else 'higher'} ({strength})"

    em, inside = bayesian.iloc[0], calibration["within_90"]
    forms = "; ".join(
        f"{name} has {row['crps'] / em['crps']:.2f} times EM's CRPS and covers "
        f"{row['within_90']:.0%} ({row['converged']:.0f} of {row['fits']:.0f} fits converged)"
        for name, row in bayesian.iloc[1:].iterrows()
    )
    fair = "within" if (inside - 0.9).abs().max() <= 0.05 else "**not** within"
    return "\n".join(
        [
            f"- **Members and mean.** BMA's squared error is {against(best)} than that of {best}, "
            f"the best member in hindsight, and {against('mean')} than the plain mean's.",
            f"- **Pruning.** It is {against(razor_name(None))} than without pruning.",
            f"- **Moving weights.** It is {against('BMA, fixed weights')} than with fixed weights.",
            "- **The Bayesian fit.** On the rows sampled, EM's 90% interval covers "
            f"{em['within_90']:.0%}; {forms}.",
            "- **Calibration.** With the leads pooled, as in the thesis, the 90% interval covers "
            f"{', '.join(f'{share:.0%} at lead {lead}' for lead, share in inside.items())}: "
            f"{fair} five points of nominal at every lead.",
        ]
    )
