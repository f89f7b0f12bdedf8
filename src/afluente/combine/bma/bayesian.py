"""BMA with a posterior over its weights and spreads, sampled by NUTS."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from afluente.combine.bma.base import LEAST_SPREAD, ModelAverage
from afluente.combine.bma.likelihood import Likelihood
from afluente.combine.bma.mixture import Power
from afluente.data.arrays import Floats, Ints, floats

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing")
    import arviz
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

_PREDICTIVE_DRAWS = 12


@contextmanager
def _without_c() -> Iterator[None]:
    """Sampling runs through numba, so PyTensor needs neither a C compiler nor BLAS.

    Its disk cache is off: filling it costs more than it saves on a later run.
    """
    with warnings.catch_warnings(), pytensor.config.change_flags(cxx="", numba__cache=False):
        warnings.filterwarnings("ignore", "PyTensor could not link")
        yield


def build_model(data: dict[str, Any]) -> Any:
    """The PyMC model of `model_data`, with the mixture's labels summed out.

    With one group of leads, w ~ Dirichlet(1) and σ ~ HalfNormal(the pooled error). With several,
    each lead's log weights and log spreads depart from those by normal steps of a learnt size.
    """
    members, leads = len(data["squared"]), len(data["growth"])
    with pm.Model(check_bounds=False) as model:
        squared, present = (pm.Data(name, data[name]) for name in ("squared", "present"))
        growth = pm.Data("growth", data["growth"], shape=(leads,))
        # Exponentials over their sum are Dirichlet(1), and far quicker to compile.
        weights = pm.Exponential("shared_weights", 1, shape=(members, 1))
        spreads = pm.HalfNormal("shared_spreads", 1, shape=(members, 1)) * growth
        if leads > 1:
            weights *= _departures("weight", members, leads)
            spreads *= _departures("spread", members, leads)
        pm.Deterministic("weights", weights / weights.sum(axis=0))
        spreads = pm.Deterministic("spreads", spreads + LEAST_SPREAD)
        pm.Potential("likelihood", Likelihood()(weights, spreads, squared, present)[0])
    return model


def _departures(name: str, members: int, leads: int) -> Any:
    size = pm.HalfNormal(f"{name}_departure", 0.5)
    return pt.exp(size * pm.Normal(f"{name}_steps", shape=(members, leads)))


def model_data(errors: Floats, groups: Ints) -> dict[str, Any]:
    """Errors as (members, leads, rows), padded with absent rows, and each lead's pooled error."""
    blocks = [errors[groups == group] for group in range(groups.max() + 1)]
    padded = np.full((errors.shape[1], len(blocks), max(map(len, blocks))), np.nan)
    for group, block in enumerate(blocks):
        padded[:, group, : len(block)] = block.T
    typical = [np.sqrt(np.nanmean(block**2)) if len(block) else 1.0 for block in blocks]
    growth = np.maximum(typical, LEAST_SPREAD)
    return {
        "squared": np.nan_to_num(padded**2),
        "present": floats(~np.isnan(padded)),
        "growth": growth,
    }


@cache
def _compiled(members: int, leads: int) -> Any:
    """Compiling takes many seconds; a refit only swaps the data, of any length."""
    groups = np.arange(2 * leads) % leads
    with _without_c():
        return nutpie.compile_pymc_model(
            build_model(model_data(np.ones((2 * leads, members)), groups))
        )


class BayesianBma(ModelAverage):
    """The mixture of `Bma`, with the uncertainty of its weights and spreads. See `build_model`.

    A fit that has not converged warns, and sets `converged_` to False: that is an R-hat above
    1.05, fewer than 100 effective draws, or over 1% of divergent ones.

    Args:
        hierarchical: Give each lead its own weights and spreads, drawn towards shared ones.

    Attributes:
        trace_: The ArviZ record of the sampling.
        diagnostics_: The worst `r_hat` and `ess` of any weight or spread, and the `divergences`.
    """

    def __init__(
        self,
        hierarchical: bool = False,
        power: Power = "fit",
        razor: float | None = None,
        draws: int = 1000,
        tune: int = 300,
        chains: int = 2,
        random_state: int | None = None,
    ) -> None:
        self.hierarchical = hierarchical
        self.power = power
        self.razor = razor
        self.draws = draws
        self.tune = tune
        self.chains = chains
        self.random_state = random_state

    def _by_lead(self) -> bool:
        return self.hierarchical

    def _learn(self, errors: Floats, groups: Ints) -> None:
        if errors.shape[1] < 2:
            raise ValueError("Averaging needs at least two members; there is 1 feature(s).")
        self.data_ = model_data(errors, groups)
        self.trace_ = nutpie.sample(
            _compiled(*self.data_["squared"].shape[:2]).with_data(**self.data_),
            draws=self.draws,
            tune=self.tune,
            chains=self.chains,
            cores=1,
            target_accept=0.9,
            low_rank_modified_mass_matrix=True,  # weights that sum to one are correlated
            seed=check_random_state(self.random_state).randint(1, 2**31 - 1),
            progress_bar=False,
            save_warmup=False,
        )
        self.weights_, self.spreads_ = (draws.mean(axis=0) for draws in self.posterior())
        reported = self.trace_.posterior[["weights", "spreads"]]
        self.diagnostics_ = {
            "r_hat": max(float(value.max()) for value in arviz.rhat(reported).values()),
            "ess": min(float(value.min()) for value in arviz.ess(reported).values()),
            "divergences": int(self.trace_.sample_stats["diverging"].sum()),
        }
        r_hat, ess, divergences = self.diagnostics_.values()
        self.converged_ = (
            r_hat <= 1.05 and ess >= 100 and divergences <= self.draws * self.chains / 100
        )
        if not self.converged_:
            message = f"Sampling has not converged: {self.diagnostics_}. Raise `draws` and `tune`."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def posterior(self) -> tuple[Floats, Floats]:
        """Weights and spreads as (draws, groups of leads, members).

        A member that never gave a forecast has only its prior, and so gets no weight.
        """
        weights, spreads = (
            np.concatenate(self.trace_.posterior[name].to_numpy()).swapaxes(1, 2)
            for name in ("weights", "spreads")
        )
        weights = weights * self.data_["present"].any(axis=(1, 2))
        return weights / weights.sum(axis=2, keepdims=True), spreads

    def weight_intervals(self, probability: float = 0.9) -> pd.DataFrame:
        """Each weight's posterior mean and central interval, by lead and member."""
        draws, tail = self.posterior()[0], (1 - probability) / 2
        names = getattr(self, "feature_names_in_", range(draws.shape[2]))
        index = pd.MultiIndex.from_product(
            [self.leads_.astype(int), names], names=["lead", "member"]
        )
        low, high = np.quantile(draws, [tail, 1 - tail], axis=0)
        return pd.DataFrame(
            {"mean": self.weights_.ravel(), "low": low.ravel(), "high": high.ravel()}, index
        )

    def replicate(self, X: Floats, lead: Floats | None = None, prior: bool = False) -> Floats:
        """200 simulated outcomes for each row, from the posterior or the prior, as (200, rows)."""
        members, groups = self._rows(X, lead)
        rng = np.random.default_rng(0)
        if prior:
            with _without_c():
                model = build_model(self.data_)
                drawn = pm.draw([model["weights"], model["spreads"]], 200, rng, mode="FAST_COMPILE")
            weights, spreads = (part.swapaxes(1, 2) for part in drawn)
        else:
            weights, spreads = (
                part[np.linspace(0, len(part) - 1, 200).astype(int)] for part in self.posterior()
            )
        shares = np.array([self._present(draw[groups], members) for draw in weights])
        chosen = (shares.cumsum(axis=2) > rng.random((*shares.shape[:2], 1))).argmax(axis=2)
        centres = self.scale_.apply(members)[np.arange(len(members)), chosen]
        return self.scale_.invert(
            rng.normal(centres, spreads[np.arange(200)[:, None], groups, chosen])
        )

    def _draws(self) -> tuple[Floats, Floats]:
        weights, spreads = self.posterior()
        kept = np.linspace(0, len(weights) - 1, _PREDICTIVE_DRAWS).astype(int)
        return weights[kept], spreads[kept]
