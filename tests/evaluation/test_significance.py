import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from afluente import InputError, backtest
from afluente.evaluation import compare, diebold_mariano, holm
from afluente.evaluation.significance import morgan_granger_newbold
from afluente.models import Persistence, SeasonalNaive


def test_one_step_ahead_the_corrected_test_is_the_paired_t_test():
    a, b = np.random.default_rng(0).gamma(2, size=(2, 15))
    ours = diebold_mariano(a, b, variance="truncated")
    assert ours == pytest.approx(tuple(stats.ttest_rel(a, b)))


def test_overlapping_forecasts_keep_the_size_of_the_truncated_test():
    shocks = np.random.default_rng(1).normal(size=(1500, 103))
    losses = [np.convolve(row, np.ones(4), "valid") for row in shocks]

    def rejected(horizon):
        tests = [diebold_mariano(d, 0 * d, horizon, variance="truncated") for d in losses]
        return np.mean([test.p_value < 0.05 for test in tests])

    assert 0.03 < rejected(4) < 0.08
    assert rejected(1) > 0.25


@pytest.mark.parametrize("variance", ["cosine", "truncated"])
def test_degenerate_losses(variance):
    def test(a, b, horizon=1):
        return diebold_mariano(a, b, horizon, variance=variance)

    assert test([1, 2, 3], [1, 2, 3]) == (0, 1)
    assert test([1, 2, 3], [2, 3, 4]) == (-np.inf, 0)
    assert np.isnan(test([1, 2, 3], [2, 2, 2], horizon=3).p_value)
    assert np.isnan(test([1, 2, np.nan, 4], [2, 2, 2, 2]).p_value)
    assert np.isfinite(test([1, 0] * 9, [0, 0.9] * 9, horizon=2).p_value)


def test_with_as_many_cosine_terms_as_there_are_it_is_the_paired_t_test():
    a, b = [3.0, 1, 3, 1], [1.0, 2, 0.5, 1.5]
    assert diebold_mariano(a, b) == pytest.approx(tuple(stats.ttest_rel(a, b)))


def test_the_result_does_not_depend_on_units_or_on_which_model_comes_first():
    a, b = np.random.default_rng(0).gamma(2, size=(2, 80)).cumsum(axis=1) % 7
    statistic, p_value = diebold_mariano(a, b)
    assert diebold_mariano(1e9 * b, 1e9 * a) == pytest.approx((-statistic, p_value))


def test_unusable_arguments_are_named():
    with pytest.raises(InputError, match=r"'hac'.*cosine, truncated"):
        diebold_mariano([1, 2, 3], [3, 1, 1], variance="hac")
    with pytest.raises(InputError, match="one length"):
        diebold_mariano([1, 2, 3], [3, 1])


def test_holm_agrees_with_statsmodels_and_skips_missing_tests():
    p = [0.04, 0.001, 0.7, 0.011, 0.012, 0.6]
    np.testing.assert_allclose(holm([*p, np.nan]), [*multipletests(p, method="holm")[1], np.nan])


def test_compare_finds_the_better_model_and_copies_of_a_site_add_nothing(seasonal):
    models = {"seasonal naive": SeasonalNaive(), "persistence": Persistence()}
    table = backtest(models, seasonal, horizon=3, origins=seasonal.times[24:-3], refit=None)
    pair = [("seasonal naive", "persistence")]
    once = compare(table, pair)
    assert once["result"].item() == "better"
    pd.testing.assert_frame_equal(
        compare(pd.concat([table, table.assign(site="twin")]), pair), once
    )


def test_morgan_granger_newbold_keeps_its_size_and_sees_a_wider_error():
    pairs = np.random.default_rng(2).normal(size=(1000, 2, 98))
    assert np.mean(
        [morgan_granger_newbold(a, b).p_value < 0.05 for a, b in pairs]
    ) == pytest.approx(0.05, abs=0.02)
    assert morgan_granger_newbold(pairs[0, 0], 2 * pairs[0, 1]).statistic < -3
    assert morgan_granger_newbold(pairs[0, 0], pairs[0, 0]).p_value == 1
