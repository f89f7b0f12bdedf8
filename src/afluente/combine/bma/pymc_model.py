"""The PyMC model of BMA, compiled once for each shape so that a refit only swaps its data."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from afluente.combine.bma.base import LEAST_SPREAD
from afluente.combine.bma.likelihood import Likelihood
from afluente.data.arrays import Floats, Ints, floats

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
    import arviz
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

__all__ = ["Shape", "arviz", "build_model", "model_data", "nutpie", "pm", "prior_draws", "sampler"]


class Shape(NamedTuple):
    """What a model is compiled for. `kinds` numbers each member's set of exchangeable members."""

    kinds: tuple[int, ...]
    leads: int
    hierarchical: bool
    shared_spread: bool


def build_model(data: dict[str, Any], shape: Shape) -> Any:
    """The model of `model_data`, with the mixture's labels summed out.

    The weights of the kinds of member are Dirichlet, and σ ~ HalfNormal(the lead's pooled error).
    In the hierarchical form, each lead's log weights and log spreads depart from the shared ones by
    normal steps of a learnt size.
    """
    count, leads = max(shape.kinds) + 1, shape.leads
    belongs, apart = np.eye(count)[list(shape.kinds)], shape.hierarchical and leads > 1

    def of_members(values: Any, share: Floats) -> Any:
        return values if count == len(belongs) else (share[:, :, None] * values).sum(axis=1)

    with pm.Model(check_bounds=False) as model:
        squared, present = (pm.Data(name, data[name]) for name in ("squared", "present"))
        growth = pm.Data("growth", data["growth"], shape=(leads,))
        prior = pm.Data("prior", data["prior"], shape=(count, 1))
        # Gammas over their sum are Dirichlet, and far quicker to compile.
        weights = pm.Gamma("shared_weights", prior, 1, shape=(count, 1))
        weights *= _departures("weight", count, leads) if apart else np.ones(leads)
        if shape.shared_spread:
            spreads = pm.HalfNormal("lead_spreads", 1, shape=leads) * np.ones((count, 1))
        else:
            spreads = pm.HalfNormal("shared_spreads", 1, shape=(count, 1))
            spreads *= _departures("spread", count, leads) if apart else 1
        weights = of_members(weights, belongs / belongs.sum(axis=0))
        pm.Deterministic("weights", weights / weights.sum(axis=0))
        spreads = pm.Deterministic("spreads", of_members(spreads * growth, belongs) + LEAST_SPREAD)
        pm.Potential("likelihood", Likelihood()(weights, spreads, squared, present)[0])
    return model


def _departures(name: str, count: int, leads: int) -> Any:
    size = pm.HalfNormal(f"{name}_departure", 0.5)
    return pt.exp(size * pm.Normal(f"{name}_steps", shape=(count, leads)))


def model_data(errors: Floats, groups: Ints, prior: Floats) -> dict[str, Any]:
    """Errors as (members, leads, rows), padded with absent rows, and each lead's pooled error."""
    blocks = [errors[groups == group] for group in range(groups.max() + 1)]
    padded = np.full((errors.shape[1], len(blocks), max(map(len, blocks))), np.nan)
    for group, block in enumerate(blocks):
        padded[:, group, : len(block)] = block.T
    typical = [np.sqrt(np.nanmean(block**2)) if len(block) else 1.0 for block in blocks]
    return {
        "squared": np.nan_to_num(padded**2),
        "present": floats(~np.isnan(padded)),
        "growth": np.maximum(typical, LEAST_SPREAD),
        "prior": prior[:, None],
    }


@cache
def sampler(shape: Shape) -> Any:
    """Compiling takes many seconds; a refit only swaps the data, of any length."""
    groups = np.arange(2 * shape.leads) % shape.leads
    errors, prior = np.ones((len(groups), len(shape.kinds))), np.ones(max(shape.kinds) + 1)
    with _without_c():
        return nutpie.compile_pymc_model(build_model(model_data(errors, groups, prior), shape))


def prior_draws(data: dict[str, Any], shape: Shape, count: int, seed: Any) -> list[Floats]:
    """Weights and spreads from the prior, each as (draws, leads, members)."""
    with _without_c():
        model = build_model(data, shape)
        drawn = pm.draw([model["weights"], model["spreads"]], count, seed, mode="FAST_COMPILE")
    return [part.swapaxes(1, 2) for part in drawn]


@contextmanager
def _without_c() -> Iterator[None]:
    """Sampling runs through numba, so PyTensor needs neither a C compiler nor BLAS.

    Its disk cache is off: filling it costs more than it saves on a later run.
    """
    with warnings.catch_warnings(), pytensor.config.change_flags(cxx="", numba__cache=False):
        warnings.filterwarnings("ignore", "PyTensor could not link")
        yield
