import numpy as np
import pytest
from scipy.signal import lfilter

from afluente.evaluation.differences import Difference, mean_difference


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
