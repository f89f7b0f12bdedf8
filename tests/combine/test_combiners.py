import numpy as np
import pytest
from scipy import integrate, optimize, stats
from sklearn.linear_model import Ridge
from statsmodels.distributions.copula import api as peer

from afluente import combine
from afluente.combine.dependence import Dependence, fit_dependence
from afluente.combine.marginals import Marginal, fit_marginal
from afluente.evaluation import GridSearch, fit_folds, folds
from afluente.models import Drift, Persistence

SPREADS = np.array([1.0, 2.0, 4.0])
PRECISION = SPREADS**-2 / np.sum(SPREADS**-2)


def members(rows=4000):
    rng = np.random.default_rng(0)
    truth = rng.uniform(0, 100, rows)
    return truth[:, None] + SPREADS * rng.normal(size=(rows, 3)), truth


@pytest.mark.parametrize(
    "combiner", [combine.MinimumVariance(), combine.InverseMse(), combine.NonNegative()]
)
def test_independent_members_are_weighted_by_precision(combiner):
    np.testing.assert_allclose(combiner.fit(*members()).weights_, PRECISION, atol=0.02)


def test_non_negative_weights_solve_the_constrained_problem():
    x, y = members(200)
    x[:, 2] = y + 3 * (x[:, 0] - y) + 0.1 * (x[:, 2] - y)
    assert combine.MinimumVariance().fit(x, y).weights_.min() < 0
    best = optimize.minimize(
        lambda w: np.mean((x @ w - y) ** 2),
        np.ones(3) / 3,
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
    )
    np.testing.assert_allclose(combine.NonNegative().fit(x, y).weights_, best.x, atol=1e-3)


@pytest.mark.parametrize("combiner", [combine.MinimumVariance(), combine.Copula()])
def test_a_duplicate_member_does_no_harm(combiner):
    x, y = members(200)
    twice = x[:, [0, 0, 1]]
    assert np.std(combiner.fit(twice, y).predict(twice) - y) < 1.1


def test_stacking_picks_settings_on_the_held_out_rows():
    x, y = members(200)
    stacked = combine.Stacked(Ridge, {"alpha": [1e4, 1e-3]}, GridSearch()).fit(x + 10, y)
    assert stacked.settings_ == {"alpha": 1e-3}
    assert np.std(stacked.predict(x + 10) - y) < 1


def test_with_normal_errors_the_copula_gives_the_minimum_variance_forecast():
    x, y = members(1500)
    copula = combine.Copula().fit(x, y)
    np.testing.assert_allclose(copula.predict(x[:50]), x[:50] @ PRECISION, atol=0.45)
    beyond = np.full((1, 3), 500.0)
    assert copula.predict(beyond) == pytest.approx(500, abs=0.3)
    assert combine.Copula("training").fit(x[:99], y[:99]).predict(beyond) <= x.max()


@pytest.mark.parametrize(
    ("family", "theirs"),
    [("clayton", peer.ClaytonCopula), ("frank", peer.FrankCopula), ("gumbel", peer.GumbelCopula)],
)
def test_archimedean_densities_match_statsmodels_and_recover_theta(family, theirs):
    u = np.random.default_rng(0).uniform(0.05, 0.95, (20, 4))
    ours = Dependence(family, np.array([2.5])).logpdf(u)
    np.testing.assert_allclose(ours, np.log(theirs(2.5, k_dim=4).pdf(u)), atol=1e-7)
    drawn = theirs(2.5, k_dim=6).rvs(800, rng=np.random.default_rng(1))
    assert fit_dependence(family, drawn).parameters[0] == pytest.approx(2.5, rel=0.08)


def test_the_joe_density_is_the_derivative_of_its_distribution():
    u, h = np.array([0.3, 0.6, 0.7, 0.5]), 3e-3
    corners = np.array(np.meshgrid(*[[-1, 1]] * 4)).reshape(4, -1).T
    cdf = 1 - (1 - np.prod(1 - (1 - u - h * corners) ** 2.5, axis=1)) ** (1 / 2.5)
    derivative = cdf @ corners.prod(axis=1) / (2 * h) ** 4
    assert np.exp(Dependence("joe", np.array([2.5])).logpdf(u)) == pytest.approx(
        derivative, rel=2e-3
    )


def test_the_gaussian_copula_matches_statsmodels_and_recovers_its_correlations():
    theirs = peer.GaussianCopula([[1, 0.7, -0.2], [0.7, 1, 0.3], [-0.2, 0.3, 1]], k_dim=3)
    u = theirs.rvs(2000, rng=np.random.default_rng(0))
    np.testing.assert_allclose(
        Dependence("gaussian", np.array([0.7, -0.2, 0.3])).logpdf(u), theirs.logpdf(u)
    )
    np.testing.assert_allclose(
        fit_dependence("gaussian", u).parameters, [0.7, -0.2, 0.3], atol=0.05
    )


@pytest.mark.parametrize("skew", [0.5, 1, 3])
def test_the_skew_normal_is_standardised(skew):
    marginal, x = Marginal("skew normal", 2, 3, skew), np.linspace(-30, 30, 60001)
    density = np.exp(marginal.logpdf(x))
    moments = [integrate.trapezoid(density * (x - 2) ** k, x) for k in range(3)]
    np.testing.assert_allclose(moments, [1, 0, 9], atol=1e-5)
    running = integrate.cumulative_trapezoid(density, x, initial=0)
    np.testing.assert_allclose(marginal.cdf(x), running, atol=1e-5)


@pytest.mark.parametrize(
    ("family", "source"),
    [
        ("normal", stats.norm()),
        ("cauchy", stats.cauchy()),
        ("laplace", stats.laplace()),
        ("skew normal", stats.skewnorm(6)),
    ],
)
def test_bic_finds_the_family(family, source):
    assert fit_marginal(source.rvs(1000, random_state=0)).family == family


def test_combiners_over_folds_learn_only_from_outcomes_already_known(record_of):
    rising_then_flat = record_of([*range(12), *[11] * 12])
    plan = folds(rising_then_flat, horizon=3, origins=rising_then_flat.times[3:-1], refit=8)
    fits = fit_folds({"drift": Drift(), "last": Persistence()}, plan)
    first, second, _ = combine.fit_combiners({"best": combine.BestMember()}, fits, plan)
    assert "no past forecast" in first.failure
    assert list(second.fitted.weights_) == [1, 0]
