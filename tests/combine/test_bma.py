import numpy as np
import pandas as pd
import pytest
import rdata
import scoringrules
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from afluente import InputError, audit, backtest
from afluente.combine import BayesianBma, Bma, Window, combine_moving
from afluente.combine.bma.likelihood import evaluate
from afluente.combine.bma.mixture import BoxCox, Mixture, ensemble_crps
from afluente.models import Climatology, Drift, Persistence

WEIGHTS, SPREADS = np.array([0.6, 0.3, 0.1]), np.array([1.0, 2.0, 0.5])

# One process takes all the sampling tests, so that each model is compiled once.
sampling = pytest.mark.xdist_group("sampling")


def mixture(rows, seed=0, weights=WEIGHTS):
    rng = np.random.default_rng(seed)
    members, chosen = rng.normal(100, 8, (rows, 3)), rng.choice(3, rows, p=weights)
    return members, rng.normal(members[np.arange(rows), chosen], SPREADS[chosen])


def awkward():
    """Flows with zeros; a member that is often missing, a constant one, and a duplicate."""
    rng = np.random.default_rng(1)
    flow = np.maximum(rng.gamma(1, 50, 200) - 15, 0)
    good = flow * rng.lognormal(0, 0.2, 200)
    return np.column_stack(
        [good, np.where(rng.random(200) < 0.4, np.nan, good), np.full(200, 30.0)]
    ), flow


def test_em_is_a_scikit_learn_estimator():
    assert {check["status"] for check in check_estimator(Bma(power=None), on_skip=None)} <= {
        "passed",
        "skipped",
    }


@pytest.mark.parametrize("data", [mixture(500), awkward()])
def test_standard_em_never_lowers_the_likelihood(data):
    path = Bma(tolerance=1e-10).fit(*data).likelihood_
    assert len(path) > 5
    assert np.diff(path).min() > -1e-10


def test_em_recovers_the_mixture_and_reports_its_true_likelihood():
    x, y = mixture(4000)
    fitted = Bma(power=None, tolerance=1e-10).fit(x, y)
    unit = fitted.scale_.unit
    np.testing.assert_allclose(fitted.weights_[0], WEIGHTS, atol=0.02)
    np.testing.assert_allclose(fitted.spreads_[0] * unit, SPREADS, rtol=0.1)
    density = stats.norm.pdf(y[:, None] / unit, x / unit, fitted.spreads_) @ fitted.weights_[0]
    assert fitted.likelihood_[-1] == pytest.approx(np.log(density).mean())


def test_the_printed_step_reaches_its_own_fixed_point_with_more_even_weights():
    x, y = mixture(1000)
    fitted = Bma("printed", power=None, tolerance=1e-12).fit(x, y)
    density = stats.norm.pdf(y[:, None], x, fitted.spreads_ * fitted.scale_.unit)
    np.testing.assert_allclose(
        fitted.weights_[0], (density / density.sum(axis=1, keepdims=True)).mean(axis=0), atol=1e-5
    )
    assert np.ptp(fitted.weights_) < np.ptp(Bma(power=None).fit(x, y).weights_)


def test_the_razor_and_missing_members_renormalise():
    fitted = Bma(power=None, razor=4).fit(*mixture(4000))
    forecasts = fitted.predict([[30, 60, 1000], [np.nan, 40, 80], [np.nan] * 3])
    np.testing.assert_allclose(forecasts, [40, 50, np.nan], atol=1.5)


def test_the_distribution_matches_closed_forms():
    parts = [np.tile(row, (3, 1)) for row in (WEIGHTS, [1.0, 3.0, 2.0], SPREADS / 4)]
    ours, y = Mixture(*parts, BoxCox(None)), np.array([0.5, 2.2, 4.0])
    np.testing.assert_allclose(
        ours.crps(y), scoringrules.crps_mixnorm(y, parts[1], parts[2], parts[0]), rtol=0.01
    )
    np.testing.assert_allclose(ours.exceedance(ours.quantile(0.9)), 0.1, atol=1e-7)
    lognormal = Mixture(np.ones((1, 1)), np.zeros((1, 1)), np.full((1, 1), 0.5), BoxCox(0.0, 10))
    assert lognormal.quantile(0.8) == pytest.approx(stats.lognorm(0.5, scale=10).ppf(0.8))
    np.testing.assert_allclose(
        ensemble_crps(y, parts[1]), scoringrules.crps_ensemble(y, parts[1], estimator="nrg")
    )


def test_a_wide_component_of_no_weight_does_not_swamp_the_crps():
    def crps(weight):
        parts = [[1 - weight, weight]], [[0.0, 0.0]], [[0.2, 60.0]]
        return Mixture(*map(np.array, parts), BoxCox(0.0)).crps([1.1])

    assert crps(0.001) == pytest.approx(crps(0), rel=0.01)


def test_box_cox_finds_the_power_that_scipy_does():
    y = np.random.default_rng(0).normal(10, 2, 3000) ** 2
    assert BoxCox.fit(y).power == pytest.approx(stats.boxcox_normmax(y, method="mle"), abs=0.03)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "model", [Bma(), pytest.param(BayesianBma(draws=200, random_state=0), marks=sampling)]
)
def test_intervals_cover_and_awkward_members_are_survived(model):
    x, y = mixture(2000, seed=5)
    ahead = model.fit(*mixture(400)).distribution(x)
    assert 0.85 < np.mean((ahead.quantile(0.05) < y) & (y < ahead.quantile(0.95))) < 0.95
    x, y = awkward()
    ahead = model.fit(x, y).distribution(x)
    assert model.weights_[0, 2] < 0.05
    assert (ahead.quantile(0.05) >= 0).all()
    assert ahead.crps(y).mean() < 0.2 * y.mean()


def test_the_sampled_likelihood_and_its_slopes_match_scipy():
    rng = np.random.default_rng(0)
    errors, present = rng.normal(size=(3, 2, 40)), rng.random((3, 2, 40)) < 0.8
    present[0] = True
    point = rng.uniform(0.3, 2, 12)

    def expected(point):
        weights, spreads = point.reshape(2, 3, 2, 1)
        shares = weights * present / (weights * present).sum(axis=0)
        density = (shares * stats.norm.pdf(errors, 0, spreads)).sum(axis=0)
        return np.log(density * np.sqrt(2 * np.pi)).sum()

    value, *slopes = evaluate(*point.reshape(2, 3, 2), errors**2, present * 1.0)
    assert value == pytest.approx(expected(point))
    np.testing.assert_allclose(np.ravel(slopes), optimize.approx_fprime(point, expected), atol=1e-4)


@sampling
def test_the_posterior_recovers_the_weights_and_agrees_with_em():
    x, y = mixture(1500)
    sampled = BayesianBma(power=None, random_state=0).fit(x, y)
    assert sampled.converged_
    np.testing.assert_allclose(sampled.weights_, Bma(power=None).fit(x, y).weights_, atol=0.005)
    intervals = sampled.weight_intervals(0.99)
    assert ((intervals["low"] < WEIGHTS) & (intervals["high"] > WEIGHTS)).all()
    assert sampled.replicate(x).std() == pytest.approx(y.std(), rel=0.05)


@sampling
def test_a_fit_that_has_not_converged_says_so():
    with pytest.warns(ConvergenceWarning, match="r_hat"):
        assert not BayesianBma(draws=15, tune=15, random_state=0).fit(*mixture(100)).converged_


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "model",
    [Bma(power=None, per_lead=True), BayesianBma(True, None, draws=150, tune=150, random_state=0)],
)
def test_weights_by_lead_follow_each_lead(model):
    x, y = map(np.concatenate, zip(mixture(400), mixture(400, 1, WEIGHTS[::-1]), strict=True))
    model.fit(x, y, lead=np.repeat([1, 7], 400))
    np.testing.assert_allclose(model.weights_, [WEIGHTS, WEIGHTS[::-1]], atol=0.07)
    with pytest.raises(ValueError, match="lead"):
        model.predict(x)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bma_beats_the_raw_ensemble_on_washington_temperatures(mirror):
    data = rdata.read_rda(mirror / "uw-ensemble-bma/srft.rda")["srft"]
    x, y = data.iloc[:, :8].to_numpy(float), data["observation"].to_numpy(float)
    later = (data["date"].astype(str) >= "2004020100").to_numpy()
    ahead = Bma(power=None).fit(x[~later], y[~later]).distribution(x[later])
    assert ahead.crps(y[later]).mean() < 0.9 * ensemble_crps(y[later], x[later]).mean()


class ByIssue(Window):
    def holds(self, origin, time, day):
        return super().holds(origin, origin, day)


@pytest.mark.parametrize(("window", "honest"), [(Window(60), True), (ByIssue(60), False)])
def test_the_audit_passes_unless_pairs_still_ahead_are_used(record_of, window, honest):
    record = record_of(np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.1, 200))), "D")
    members = {"last": Persistence(), "drift": Drift(), "mean": Climatology(0)}

    def issued(record, origin):
        table = backtest(members, record, horizon=5, origins=record.times[80:160], refit=None)
        combined = combine_moving(table, Bma(), window, quantiles=[0.9])
        return combined[combined["origin"] == origin]

    assert audit(issued, record, record.times[[150]], draws=2).passed is honest


def test_a_table_of_members_must_have_its_columns():
    with pytest.raises(InputError, match="lacks the column lead"):
        combine_moving(
            pd.DataFrame(
                [[0] * 6], columns=["site", "model", "origin", "time", "forecast", "observed"]
            ),
            Bma(),
        )


def test_exchangeable_members_share_a_weight_and_a_spread():
    fitted = Bma(power=None, exchangeable=["a", "b", "b"]).fit(*mixture(3000))
    np.testing.assert_allclose(fitted.weights_[0], [0.6, 0.2, 0.2], atol=0.04)
    assert fitted.weights_[0, 1] == pytest.approx(fitted.weights_[0, 2])
    assert fitted.spreads_[0, 1] == pytest.approx(fitted.spreads_[0, 2])


def test_bias_is_corrected_only_on_request():
    members, flow = mixture(500)
    ratios = [Bma(debias=on).fit(1.3 * members, flow).predict(1.3 * members) for on in (0, 1)]
    np.testing.assert_allclose(np.mean(ratios, axis=1) / flow.mean(), [1.3, 1], atol=0.01)
