"""The form of `BayesianBma` that the chapter and `combine` use: one σ for each lead."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from afluente.combine import BayesianBma
from afluente.combine.bma import pymc_model
from afluente.combine.bma.pymc_model import Shape, arviz, nutpie

pytestmark = pytest.mark.xdist_group("sampling")
LEAD = np.tile([1, 2, 3], 100)


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(100, 12, (300, 3)), columns=["a", "b", "c"])
    chosen = rng.choice(3, 300, p=[0.6, 0.3, 0.1])
    return x, rng.normal(x.to_numpy()[np.arange(300), chosen], LEAD)


def model(**options):
    return BayesianBma(power=None, shared_spread=True, random_state=0, **options)


def test_simulation_based_calibration():
    """Talts et al. (2018): if the sampler is right, the truth's rank among its draws is uniform."""
    rng, groups, ranks = np.random.default_rng(0), np.arange(30) % 3, []
    sampler = pymc_model.sampler(Shape((0, 1, 2), 3, False, True))
    for seed in range(1, 151):
        weights, spreads = rng.dirichlet(np.ones(3)), np.abs(rng.normal(0, 1, 3)) + 1e-4
        x = rng.normal(0, 2, (30, 3))
        y = rng.normal(x[np.arange(30), rng.choice(3, 30, p=weights)], spreads[groups])
        data = pymc_model.model_data(y[:, None] - x, groups, np.ones(3)) | {"growth": np.ones(3)}
        options = {"draws": 95, "tune": 150, "chains": 1, "cores": 1, "progress_bar": False}
        drawn = nutpie.sample(sampler.with_data(**data), seed=seed, **options).posterior
        thinned = (drawn[name].to_numpy()[0, ::5, 0, 0] for name in ("weights", "spreads"))
        ranks.append([(d < t[0]).sum() for d, t in zip(thinned, (weights, spreads), strict=True)])
    for own in np.transpose(ranks):
        assert stats.chisquare(np.bincount(own // 4, minlength=5)).pvalue > 0.005


def test_arviz_reads_the_posterior_by_name(rows):
    fitted = model().fit(*rows, LEAD)
    data = fitted.inference_data(*rows, LEAD)
    summary = arviz.summary(data, round_to="none")
    np.testing.assert_allclose(summary["mean"][:3], [0.6, 0.3, 0.1], atol=0.07)
    assert list(summary.index[[0, -1]]) == ["weights[a]", "spreads[3]"]
    assert summary["mean"]["spreads[3]"] / summary["mean"]["spreads[1]"] == pytest.approx(3, 0.3)
    assert fitted.diagnostics_["ess"] == pytest.approx(summary["ess_bulk"].min())
    assert data.posterior_predictive["outcome"].shape == (1, 200, 300)


def test_a_fit_is_sampled_again_until_it_converges(rows):
    fitted = model(draws=100, retries=3).fit(*rows, LEAD)
    assert fitted.converged_
    assert fitted.attempts_ > 1


def test_a_strong_prior_pulls_the_weights(rows):
    fitted = model(prior=[1, 1, 3000]).fit(*rows, LEAD)
    assert fitted.weights_[0, 2] > 0.85
