import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy import stats

from afluente import InputError, score
from afluente.evaluation.conformal import recalibrated, widened
from afluente.evaluation.distributions import NORMAL_SCORES, Quantiles, ensemble_crps


def normal(means, spread):
    return Quantiles(NORMAL_SCORES, np.asarray(means, float)[:, None] + spread * NORMAL_SCORES)


def daily(count, lead=1):
    origin = pd.date_range("2000-01-01", periods=count)
    return pd.DataFrame({"origin": origin, "lead": lead, "time": origin + pd.Timedelta(days=lead)})


def test_two_quantiles_give_a_normal_distribution_exactly():
    table = pd.DataFrame([stats.norm.ppf([0.1, 0.9], 5, 2)] * 3, columns=["lower_80", "q0.9"])
    whole, y = Quantiles.of_columns(table), np.array([1.0, 5.5, 9.0])
    np.testing.assert_allclose(whole.quantile(0.99), stats.norm.ppf(0.99, 5, 2))
    np.testing.assert_allclose(whole.exceedance(y), stats.norm.sf(y, 5, 2))
    np.testing.assert_allclose(whole.crps(y), scoringrules.crps_normal(y, 5.0, 2.0), rtol=2e-3)


def test_the_crps_of_an_ensemble_skips_missing_members():
    members = np.array([[1.0, 4, np.nan, 6]])
    pairs = np.abs(np.subtract.outer([1, 4, 6], [1, 4, 6])).mean()
    assert ensemble_crps([3.0], members) == pytest.approx([(2 + 1 + 3) / 3 - pairs / 2])


def test_dry_days_that_are_forecast_rightly_give_a_flat_pit():
    y = np.maximum(np.random.default_rng(1).normal(0, 1, 4000), 0)
    pit = normal(np.zeros(4000), 1).within(0, None).pit(y)
    assert stats.kstest(pit, "uniform").pvalue > 0.01


def test_score_reads_each_models_own_quantiles():
    rows = daily(4).assign(site="a", observed=[0.0, 1, 2, 10], forecast=1.0)
    spread = rows.assign(model="spread", **{"q0.05": -1.0, "q0.95": 3.0})
    table = pd.concat([spread, rows.assign(model="point")], ignore_index=True)
    scores = score(table, ["crps", "pinball", "coverage"], by=[])
    sigma = 2 / stats.norm.ppf(0.95)
    expected = scoringrules.crps_normal(rows["observed"].to_numpy(), 1.0, sigma).mean()
    assert scores.loc["spread", "crps"] == pytest.approx(expected, rel=2e-3)
    low, high = 0.05 * (1 + 2 + 3 + 11), 0.05 * (3 + 2 + 1) + 0.95 * 7
    assert scores.loc["spread", "pinball"] == pytest.approx((low + high) / 8)
    assert scores.loc["spread", "coverage_90"] == 75
    assert scores.loc["point", "crps"] == pytest.approx(11 / 4)
    assert np.isnan(scores.loc["point", "coverage_90"])


@pytest.mark.parametrize("metric", ["pinball", "coverage"])
def test_a_score_of_quantiles_says_when_there_are_none(metric):
    with pytest.raises(InputError, match="needs columns of quantiles"):
        score(daily(4).assign(site="a", model="m", observed=1.0, forecast=1.0), metric)


@pytest.mark.parametrize("spread", [0.4, 1, 3])
def test_calibration_brings_any_width_to_nominal(spread):
    y = np.random.default_rng(0).normal(0, 1, 6000)
    moved = recalibrated(normal(np.zeros(6000), spread), daily(6000), y)
    assert moved.covers(y, 90)[2000:].mean() == pytest.approx(0.9, abs=0.012)
    assert (np.diff(moved.values) >= 0).all()


def test_calibration_waits_for_each_outcome():
    y, rows = np.random.default_rng(0).normal(0, 3, 200), daily(200, lead=7)
    other = np.where(np.arange(200) >= 100, -y, y)
    first, second = (recalibrated(normal(np.zeros(200), 1), rows, v).values for v in (y, other))
    assert np.flatnonzero((first != second).any(axis=1))[0] >= 107


def test_a_rate_of_zero_changes_nothing():
    before = normal(np.arange(50), 1)
    after = recalibrated(before, daily(50), np.full(50, 99.0), rate=0)
    np.testing.assert_allclose(after.values, before.values, atol=1e-9)


def test_widening_a_normal_forecast_scales_its_spread():
    wider = widened(normal([5, 5], 2), [1, 1.5])
    np.testing.assert_allclose(wider.quantile(0.95), stats.norm.ppf(0.95, 5, [2, 3]))
