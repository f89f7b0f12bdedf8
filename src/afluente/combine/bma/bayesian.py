"""BMA with a posterior over its weights and spreads, sampled by NUTS."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from afluente.combine.bma import pymc_model
from afluente.combine.bma.base import Exchangeable, ModelAverage, shares
from afluente.combine.bma.mixture import Power
from afluente.combine.bma.pymc_model import Shape, arviz, nutpie
from afluente.data.arrays import Floats, Ints, floats

MOST_R_HAT, LEAST_ESS = 1.01, 400
"""What a converged fit must reach, as Vehtari et al. (2021) advise."""
_PREDICTIVE_DRAWS, _SPREAD_STRATA = 12, 4  # copies of the members in a predictive mixture
_REPLICATES = 200
_REJECTED = 0.1  # the share of steps that the sampler aims to reject; each retry halves it


class BayesianBma(ModelAverage):
    """The mixture of `Bma`, with the uncertainty of its weights and spreads. See `build_model`.

    A fit has converged with an R-hat up to 1.01, 400 effective draws and no divergence. One that
    has not warns, and sets `converged_` to False.

    Args:
        hierarchical: Give each lead its own weights and spreads, drawn towards shared ones.
        debias, exchangeable: As for `Bma`.
        shared_spread: One σ for each lead, shared by the members. This form converges readily;
            with a σ each, a member of no weight leaves its own undetermined.
        prior: The Dirichlet's parameters, one for each member or each exchangeable set. By
            default all 1. Other sites' weights, times a strength, pool the sites.
        retries: How often to sample again, with twice the draws and smaller steps.

    Attributes:
        trace_: The sampler's own record. `inference_data` has it with names.
        diagnostics_: The worst `r_hat` and bulk `ess` of any weight or spread, and `divergences`.
        attempts_: How many times it was sampled.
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
        debias: bool = False,
        shared_spread: bool = False,
        exchangeable: Exchangeable = None,
        prior: Sequence[float] | None = None,
        retries: int = 0,
    ) -> None:
        self.hierarchical = hierarchical
        self.power = power
        self.razor = razor
        self.draws = draws
        self.tune = tune
        self.chains = chains
        self.random_state = random_state
        self.debias = debias
        self.shared_spread = shared_spread
        self.exchangeable = exchangeable
        self.prior = prior
        self.retries = retries

    def _by_lead(self) -> bool:
        return self.hierarchical

    def _spreads_by_lead(self) -> bool:
        return self.hierarchical or self.shared_spread

    @property
    def _shape(self) -> Shape:
        kinds = tuple(map(int, self.kinds_))
        return Shape(kinds, len(self.leads_), self.hierarchical, self.shared_spread)

    def _learn(self, errors: Floats, groups: Ints) -> None:
        if errors.shape[1] < 2:
            raise ValueError("Averaging needs at least two members; there is 1 feature(s).")
        count = self.kinds_.max() + 1
        prior = np.ones(count) if self.prior is None else floats(self.prior)
        if prior.shape != (count,) or not (prior > 0).all():
            raise ValueError(f"prior needs {count} positive numbers; got {self.prior}.")
        self.data_ = pymc_model.model_data(errors, groups, prior)
        seeds = check_random_state(self.random_state)
        for attempt in range(self.retries + 1):
            self._sample(2**attempt, seeds.randint(1, 2**31 - 1))
            self.attempts_, (r_hat, ess, divergences) = attempt + 1, self.diagnostics_.values()
            self.converged_ = r_hat <= MOST_R_HAT and ess >= LEAST_ESS and not divergences
            if self.converged_:
                break
        else:
            message = (
                f"Sampling has not converged: {self.diagnostics_}. Raise `draws` or `retries`."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        self.weights_, self.spreads_ = (draws.mean(axis=0) for draws in self.posterior())

    def _sample(self, effort: int, seed: int) -> None:
        self.trace_ = nutpie.sample(
            pymc_model.sampler(self._shape).with_data(**self.data_),
            draws=self.draws * effort,
            tune=self.tune * effort,
            chains=self.chains,
            cores=1,
            target_accept=1 - _REJECTED / effort,
            low_rank_modified_mass_matrix=True,  # weights that sum to one are correlated
            seed=seed,
            progress_bar=False,
            save_warmup=False,
        )
        weights, spreads = (self.trace_.posterior[n].to_numpy() for n in ("weights", "spreads"))
        # A single kind of member has fixed weights, and shared values are checked only once.
        parts = [spreads, weights] if self.kinds_.any() else [spreads]
        series = np.concatenate(parts, axis=2).reshape(*weights.shape[:2], -1)
        distinct = np.unique(series[0, 0], return_index=True)[1]
        self.diagnostics_ = {
            "r_hat": max(float(arviz.rhat(series[..., i])) for i in distinct),
            "ess": min(float(arviz.ess(series[..., i], method="bulk")) for i in distinct),
            "divergences": int(self.trace_.sample_stats["diverging"].sum()),
        }

    def posterior(self) -> tuple[Floats, Floats]:
        """Weights and spreads as (draws, groups of leads, members).

        A member that never gave a forecast has only its prior, and so gets no weight.
        """
        weights, spreads = (
            np.concatenate(self.trace_.posterior[name].to_numpy()).swapaxes(1, 2)
            for name in ("weights", "spreads")
        )
        seen = np.bincount(self.kinds_, self.data_["present"].any(axis=(1, 2)))[self.kinds_]
        weights = weights * (seen > 0)
        return weights / weights.sum(axis=2, keepdims=True), spreads

    def weight_intervals(self, probability: float = 0.9) -> pd.DataFrame:
        """Each weight's posterior mean and central interval, by lead and member."""
        draws, tail = self.posterior()[0], (1 - probability) / 2
        index = pd.MultiIndex.from_product(self._coordinates.values(), names=["lead", "member"])
        low, high = np.quantile(draws, [tail, 1 - tail], axis=0)
        return pd.DataFrame(
            {"mean": self.weights_.ravel(), "low": low.ravel(), "high": high.ravel()}, index
        )

    def inference_data(
        self, X: ArrayLike | None = None, y: ArrayLike | None = None, lead: ArrayLike | None = None
    ) -> Any:
        """An `arviz.InferenceData`, with `weights` by member and `spreads` by lead.

        A dimension along which they are shared is left out. With rows, such as those of the fit,
        it also has `observed_data` and a `posterior_predictive` of 200 outcomes, called `outcome`.
        """
        sizes = self.trace_.posterior.sizes["chain"], -1, *self.weights_.shape
        weights, spreads = (part.reshape(sizes) for part in self.posterior())
        groups: dict[str, Any] = {"posterior": {"weights": weights, "spreads": spreads}}
        if X is not None and y is not None:
            groups["posterior_predictive"] = {"outcome": self.replicate(X, lead)[None]}
            groups["observed_data"] = {"outcome": floats(y)}
        dims = {"weights": ["lead", "member"], "spreads": ["lead", "member"], "outcome": ["row"]}
        data = arviz.from_dict(**groups, coords=self._coordinates, dims=dims)
        shared = {
            "weights": ["lead"] * (not self.hierarchical),
            "spreads": ["member"] * self.shared_spread + ["lead"] * (len(self.leads_) == 1),
        }
        for name, along in shared.items():
            data.posterior[name] = data.posterior[name].isel(dict.fromkeys(along, 0), drop=True)
        data.add_groups(sample_stats=self.trace_.sample_stats)
        return data

    def replicate(self, X: ArrayLike, lead: ArrayLike | None = None, prior: bool = False) -> Floats:
        """200 simulated outcomes for each row, from the posterior or the prior, as (200, rows)."""
        members, groups = self._rows(X, lead)
        rng = np.random.default_rng(0)
        weights, spreads = (
            pymc_model.prior_draws(self.data_, self._shape, _REPLICATES, rng)
            if prior
            else self._thinned(_REPLICATES)
        )
        chances = np.array([shares(draw[groups], members, self.razor) for draw in weights])
        chosen = (chances.cumsum(axis=2) > rng.random((*chances.shape[:2], 1))).argmax(axis=2)
        centres = self._centres(members, groups)[np.arange(len(members)), chosen]
        return self.scale_.invert(
            rng.normal(centres, spreads[np.arange(_REPLICATES)[:, None], groups, chosen])
        )

    @property
    def _coordinates(self) -> dict[str, list[Any]]:
        names = getattr(self, "feature_names_in_", range(self.weights_.shape[1]))
        return {"lead": list(self.leads_.astype(int)), "member": list(names)}

    def _thinned(self, count: int) -> tuple[Floats, Floats]:
        weights, spreads = self.posterior()
        kept = np.linspace(0, len(weights) - 1, count).astype(int)
        return weights[kept], spreads[kept]

    def _draws(self) -> tuple[Floats, Floats]:
        """With one σ, the means of its quartiles stand for all draws, with far less noise."""
        if not self.shared_spread:
            return self._thinned(_PREDICTIVE_DRAWS)
        weights, spreads = self.posterior()
        strata = np.array_split(spreads[..., :1].argsort(axis=0), _SPREAD_STRATA)

        def means(draws: Floats) -> Floats:
            return np.array([np.take_along_axis(draws, own, 0).mean(axis=0) for own in strata])

        return means(weights), means(spreads)
