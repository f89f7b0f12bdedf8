"""The sampled fits in one table, and the chapter's answers."""

import pandas as pd

from afluente.studies.bma.averaging import razor_name
from afluente.studies.bma.outcome import coverage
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


def answer(
    tests: pd.DataFrame, best: str, calibration: pd.DataFrame, bayesian: pd.DataFrame
) -> str:
    """The chapter's four questions, in words."""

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
            "- **Calibration.** Over all sites the 90% interval covers "
            f"{', '.join(f'{share:.0%} at lead {lead}' for lead, share in inside.items())}: "
            f"{fair} five points of nominal at every lead.",
        ]
    )
