import numpy as np
import pytest
from scipy.signal import lfilter

from afluente.evaluation.differences import (
    Difference,
    group_difference,
    mean_difference,
    mean_ratio,
)


@pytest.mark.parametrize(("count", "memory", "block"), [(6, 0, 1), (21, 0, 1), (1000, 0.8, 50)])
def test_the_interval_holds_the_true_mean_at_least_nine_times_in_ten(count, memory, block):
    noise = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(400, count)))
    settled = [mean_difference(row, block, draws=500).positive is not None for row in noise]
    assert 0.01 < np.mean(settled) <= 0.1


def test_a_clear_difference_is_found_and_too_few_values_settle_nothing():
    noise = np.random.default_rng(0).normal(size=21)
    assert [mean_difference(noise + shift).positive for shift in (2, -2)] == [True, False]
    assert mean_difference([5, 6, np.nan, 7]).positive is None


@pytest.mark.parametrize(
    ("low", "high", "met"), [(-0.5, 0.9, True), (0.5, 1.5, None), (-3, -2, False), (-2, 2, None)]
)
def test_no_difference_needs_the_whole_interval_inside_the_margin(low, high, met):
    assert Difference((low + high) / 2, low, high).within(1) is met


def test_one_wild_site_cannot_decide_a_mean_ratio():
    ratio = mean_ratio([*[0.5] * 20, 100], np.ones(21))
    assert ratio.mean == pytest.approx((0.5**20 * 100) ** (1 / 21))
    assert (ratio.above(0.4), ratio.below(0.4), ratio.below(ratio.mean)) == (True, False, None)


def test_a_difference_without_an_interval_is_written_without_one():
    assert f"{mean_difference([1, 2]):.1f}" == "1.5"
    assert f"{Difference.of_draws(0.5, np.linspace(0, 1, 1001)):.3f}" == "0.500 (0.025 to 0.975)"


def test_the_interval_of_two_groups_has_the_spread_of_both():
    rng, first = np.random.default_rng(0), np.arange(400) < 200
    values = np.where(first, 1, rng.normal(0, 1, 400))
    found = group_difference(values, first, np.arange(400))
    assert found.mean == pytest.approx(1 - values[200:].mean())
    assert found.high - found.low == pytest.approx(2 * 1.96 / np.sqrt(200), rel=0.15)
    assert group_difference(values, first, np.arange(400) // 100).positive is None
