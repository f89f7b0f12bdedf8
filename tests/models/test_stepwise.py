import runpy

import numpy as np
import pytest
import statsmodels.api as sm
from sklearn.utils.estimator_checks import check_estimator

from afluente.models import ScreenedSvr, Stepwise


@pytest.fixture(scope="module")
def plain_stepwise(root):
    return runpy.run_path(root / "benchmarks/stepwise.py")["plain_stepwise"]


def problem(seed, rows=72, columns=30):
    """Columns that share three factors, as climate indices do."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(rows, 3)) @ rng.normal(size=(3, columns))
    X += 0.5 * rng.normal(size=X.shape)
    return X, X[:, :3] @ [1, -1, 0.5] + rng.normal(size=rows)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("regressor", [Stepwise(), ScreenedSvr(gammas=(0.1,), coef0s=(0, 1))])
def test_is_a_scikit_learn_estimator(regressor):
    assert {check["status"] for check in check_estimator(regressor)} <= {"passed", "skipped"}


@pytest.mark.parametrize(
    ("seed", "columns", "enter", "remove"),
    [*((seed, 30, 0.05, 0.05) for seed in range(8)), (8, 145, 0.05, 0.05), (9, 90, 0.3, 0.4)],
)
def test_selects_and_fits_as_statsmodels_does(plain_stepwise, seed, columns, enter, remove):
    X, y = problem(seed, columns=columns)
    fitted, chosen = Stepwise(enter, remove).fit(X, y), plain_stepwise(X, y, enter, remove)
    assert list(np.flatnonzero(fitted.support_)) == chosen
    expected = sm.OLS(y, sm.add_constant(X[:, chosen])).fit().fittedvalues
    np.testing.assert_allclose(fitted.predict(X), expected, atol=1e-8)


def test_a_proxy_that_enters_first_is_removed():
    a, b, blur, noise = np.random.default_rng(0).normal(size=(4, 200))
    X, y = np.column_stack([a + b + 0.5 * blur, a, b]), a + b + 0.1 * noise
    assert list(Stepwise(max_share=1 / 200).fit(X, y).support_) == [True, False, False]
    assert list(Stepwise().fit(X, y).support_) == [False, True, True]


def test_survives_copies_sums_and_flat_columns():
    a, b, noise = np.random.default_rng(0).normal(size=(3, 72))
    X = np.column_stack([a, a, 1e6 * a + 3, a + 1e-9 * noise, b, a - b, np.full(72, 0.1), 0 * a])
    fitted = Stepwise().fit(X, 2 * a + b + 0.1 * noise)
    assert fitted.support_.sum() == np.linalg.matrix_rank(X[:, fitted.support_]) == 2
    np.testing.assert_allclose(fitted.predict(X), 2 * a + b, atol=0.1)


def test_an_exact_fit_and_a_flat_target_take_no_spare_terms():
    X, _ = problem(0)
    assert list(np.flatnonzero(Stepwise().fit(X, 3 * X[:, 4]).support_)) == [4]
    flat = Stepwise().fit(X, np.full(72, 0.1))
    assert not flat.support_.any()
    np.testing.assert_allclose(flat.predict(X), 0.1)


def test_cannot_cycle():
    X, y = problem(0)
    with pytest.raises(ValueError, match="cycle"):
        Stepwise(enter=0.1, remove=0.05).fit(X, y)
    # With the level at a term's own p-value, rounding alone decides its entry and its removal.
    for x, target in np.random.default_rng(0).normal(size=(100, 2, 20)):
        p = sm.OLS(target, sm.add_constant(x)).fit().pvalues[1]
        for factor, allowed in ((1 - 1e-6, {0}), (1, {0, 1}), (1 + 1e-6, {1})):
            fitted = Stepwise(p * factor, p * factor).fit(x[:, None], target)
            assert fitted.support_.sum() in allowed


def test_terms_are_capped_at_a_fifth_of_the_rows():
    assert Stepwise(0.5, 0.5).fit(*problem(0, columns=145)).support_.sum() == 14
