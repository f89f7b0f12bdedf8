import numpy as np
import pytest
from scipy.stats import pearsonr, zscore
from sklearn.svm import SVR

from afluente.models import ScreenedSvr
from afluente.models.screened import KERNELS

RNG = np.random.default_rng(0)
X = RNG.normal(5, 3, (72, 40))
Y = 100 + 10 * (X[:, 0] - X[:, 1]) + RNG.normal(0, 30, 72)
STRENGTH = np.abs(pearsonr(X, Y[:, None]).statistic)


@pytest.mark.parametrize(
    ("kernel", "gamma", "peer"),
    [
        *(("sigmoid", g, {"kernel": "sigmoid", "coef0": c}) for g in (0.001, 0.1) for c in (-1, 1)),
        ("linear", 1.0, {"kernel": "linear"}),
        ("polynomial", 0.1, {"kernel": "poly", "coef0": 1}),
        ("radial", 0.1, {"kernel": "rbf"}),
    ],
)
def test_agrees_with_libsvm_on_the_screened_columns(kernel, gamma, peer):
    ours = ScreenedSvr(kernels=[kernel], gammas=[gamma], coef0s=[peer.get("coef0", 0)]).fit(X, Y)
    rows = zscore(X[:, STRENGTH > 0.2], ddof=1)
    expected = SVR(gamma=gamma, **peer).fit(rows, zscore(Y, ddof=1)).predict(rows)
    np.testing.assert_allclose((ours.predict(X) - Y.mean()) / Y.std(ddof=1), expected, atol=0.01)


def test_with_nothing_screened_in_it_predicts_the_mean():
    np.testing.assert_allclose(ScreenedSvr(threshold=0.99).fit(X, Y).predict(X), Y.mean())


def test_a_quota_takes_exactly_the_best_of_its_columns():
    kept = ScreenedSvr(quotas=[([0, 1], 1), (range(20, 32), 5)]).fit(X, Y).support_
    assert list(kept[:2]) == list(STRENGTH[:2] == STRENGTH[:2].max())
    assert set(np.flatnonzero(kept[20:32])) == set(np.argsort(STRENGTH[20:32])[-5:])


def test_the_search_finds_a_curve():
    x = np.linspace(-1, 2, 90)[:, None]
    fitted = ScreenedSvr(kernels=KERNELS, gammas=[0.01, 1], random_state=0).fit(x, x[:, 0] ** 2)
    assert fitted.kernel_.name in ("polynomial", "radial")
    assert fitted.score(x, x[:, 0] ** 2) > 0.98


def test_on_noise_only_a_search_that_screens_first_prefers_to_overfit():
    def bold(nested, noise):
        model = ScreenedSvr(kernels=["linear"], gammas=[1e-4, 0.03], nested=nested)
        return model.fit(noise[:, 1:], noise[:, 0], np.arange(72) // 3).kernel_.gamma == 0.03

    draws = np.random.default_rng(1).normal(size=(20, 72, 146))
    assert sum(bold(False, noise) for noise in draws) >= 18
    assert sum(bold(True, noise) for noise in draws) <= 4


def test_shuffled_folds_reward_memorising_a_year_and_whole_years_do_not():
    def bold(years, noise):
        model = ScreenedSvr(0, ["radial"], [1e-4, 0.3], random_state=0)
        return model.fit(noise[:, 1:], noise[:, 0], years).kernel_.gamma == 0.3

    draws = np.random.default_rng(2).normal(size=(20, 24, 4)).repeat(3, axis=1)
    assert sum(bold(None, noise) for noise in draws) >= 18
    assert sum(bold(np.arange(72) // 3, noise) for noise in draws) <= 10
