"""Uncertainty of skill when errors come in bursts, such as floods."""

import numpy as np
import pandas as pd

from afluente.data.errors import InputError
from afluente.evaluation.arguments import Pairs, model_pairs, names
from afluente.evaluation.pooling import pooled_rows
from afluente.evaluation.scoring import scorable_rows
from afluente.evaluation.significance import with_results

_FEWEST_BLOCKS = 5


def bootstrap_skill(
    forecasts: pd.DataFrame,
    pairs: Pairs,
    blocks: pd.Series,
    *,
    draws: int = 4000,
    alpha: float = 0.05,
    seed: int = 0,
) -> pd.DataFrame:
    """Skill of each (model, rival) pair, 1 - MSE / rival's MSE, resampling whole blocks.

    Blocks are drawn with replacement, the same ones for every model. The interval is the
    percentile one, and the p-value is twice the share of draws on the rarer side of zero. With
    fewer than five blocks both are NaN. Sites are left out as in `compare`.

    Args:
        blocks: The block, such as the event, of each time forecast. Other times are left out.

    Returns:
        `model, rival, skill, lower, upper, p_value, p_holm, result`, as in `compare`. The
        intervals are not adjusted for the number of pairs; `result` is.

    Raises:
        InputError: If no scored time has a block, or a pair names a model with no forecasts.
    """
    pairs = model_pairs(pairs)
    models = names(name for pair in pairs for name in pair)
    wide = pooled_rows(forecasts, scorable_rows(forecasts, models), models)
    labels = blocks.reindex(wide.index.get_level_values("time")).to_numpy()
    squared = wide.drop(columns="observed").sub(wide["observed"], axis=0) ** 2
    losses = squared.dropna(axis=1).groupby(labels).sum()
    if losses.empty:
        raise InputError("No scored time belongs to a block.")
    count = len(losses)
    taken = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), draws)
    rows = []
    for model, rival in pairs:
        if unknown := {model, rival} - set(losses):
            raise InputError(f"{unknown.pop()} lacks forecasts; there are {list(losses)}.")
        a, b = losses[model].to_numpy(), losses[rival].to_numpy()
        with np.errstate(divide="ignore", invalid="ignore"):
            skill, drawn = 1 - a.sum() / b.sum(), 1 - (taken @ a) / (taken @ b)
        spread = [np.nan] * 3
        if count >= _FEWEST_BLOCKS and np.isfinite(drawn).all():
            rarer = min((drawn <= 0).sum(), (drawn >= 0).sum())
            p_value = min(1, 2 * (rarer + 1) / (draws + 1))
            spread = [*np.quantile(drawn, [alpha / 2, 1 - alpha / 2]), p_value]
        rows.append([model, rival, skill, *spread])
    tests = pd.DataFrame(rows, columns=["model", "rival", "skill", "lower", "upper", "p_value"])
    return with_results(tests, tests["skill"] > 0, alpha)


def resampled_nse(
    forecasts: pd.DataFrame,
    observed: pd.Series,
    blocks: pd.Series,
    draws: int,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The NSE of each column in each draw of whole `blocks`; NaN with fewer than five of them."""
    errors = forecasts.sub(observed.reindex(forecasts.index), axis=0).dropna() ** 2
    flow, labels = observed[errors.index] - observed.mean(), blocks[errors.index]
    moments = pd.DataFrame({power: flow**power for power in range(3)}).groupby(labels).sum()
    if (count := len(moments)) < _FEWEST_BLOCKS:
        return pd.DataFrame(np.nan, range(draws), forecasts.columns)
    taken = rng.multinomial(count, np.full(count, 1 / count), draws)
    days, total, squares = (taken @ moments.to_numpy()).T
    variation = squares - total**2 / days
    nse = 1 - taken @ errors.groupby(labels).sum().to_numpy() / variation[:, None]
    return pd.DataFrame(nse, columns=forecasts.columns)
