import pickle

import numpy as np
import pandas as pd
import pytest

from afluente import Blend, InputError, audit, backtest, score
from afluente.models import Climatology, Persistence
from afluente.models.runoff.outlook import with_perfect_forecast


def autoregression(n, memory, seed=0):
    values = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        values[t] += memory * values[t - 1]
    return values


def last(count):
    return lambda record: record.times[-1 - count : -1]


def run(record, horizon, count, naive=None):
    models = {"blend": Blend(horizon), "naive": naive or Persistence()}
    return backtest(models, record, horizon=horizon, origins=last(count), refit=None)


def skill(table):
    return score(table, ["skill"], by=(), reference="naive").loc["blend", "skill"]


def covered(table, low, high):
    rows = table[table["model"] == "blend"].dropna(subset="observed")
    return rows["observed"].between(rows[low], rows[high])


@pytest.fixture(scope="module")
def river(record_of):
    rain = np.random.default_rng(1).gamma(0.4, 10, 2400)
    flow = 1 + np.convolve(rain, np.r_[0, 0.8 ** np.arange(30)])[:2400] ** 1.3
    return record_of(flow, "D", inputs={"rain": rain})


def test_passes_the_leak_audit_with_gaps_at_the_origin(seasonal):
    gappy = seasonal.replace(target=seasonal.target.mask(np.isin(np.arange(120), [20, 89, 90])))
    assert audit(Blend(14), gappy, gappy.times[[80, 90]], horizon=14, draws=2)


def test_passes_the_leak_audit_with_every_member_and_a_late_input(river):
    late = river.replace(delays={"rain": 2})
    assert list(Blend(2).fit(late.until(late.times[2000])).weights("site"))[-1] == "network"
    assert audit(Blend(2), late, late.times[[2000]], horizon=2, draws=1)


def test_recovers_a_planted_cycle_at_leads_between_the_fitted_ones(seasonal):
    table = backtest({"blend": Blend(24)}, seasonal, horizon=24, origins=1)
    assert (table["forecast"] - table["observed"]).abs().max() < 0.8


def test_recovers_a_weekly_cycle(record_of):
    week = np.tile([5, 5, 5, 5, 5, 2, 0], 60) + 0.2 * autoregression(420, 0.5)
    assert score(run(record_of(week, "D"), 7, 70), ["rmse"], by=()).loc["blend", "rmse"] < 0.35


def test_comes_close_to_the_best_forecast_of_an_autoregression_and_covers_it(record_of):
    table = run(record_of(autoregression(3000, 0.6), "D"), 1, 1000)
    assert score(table, ["rmse"], by=()).loc["blend", "rmse"] == pytest.approx(1, abs=0.06)
    assert covered(table, "q0.1", "q0.9").mean() == pytest.approx(0.8, abs=0.04)
    assert covered(table, "q0.025", "q0.975").mean() == pytest.approx(0.95, abs=0.025)


@pytest.mark.parametrize(("memory", "naive"), [(1, Persistence()), (0, Climatology(0))])
def test_finds_nothing_where_there_is_nothing(record_of, memory, naive):
    series = [record_of(autoregression(500, memory, seed), "W") for seed in range(12)]
    assert abs(np.mean([skill(run(record, 3, 150, naive)) for record in series])) < 0.03


def test_uses_observed_inputs_and_those_forecast_ahead(river):
    alone, informed = (skill(run(r, 2, 400)) for r in (river.replace(inputs=None), river))
    assert (
        alone + 0.2 < informed < skill(run(with_perfect_forecast(river, "rain", 2), 2, 400)) - 0.2
    )


def test_intervals_follow_the_season(record_of):
    size = np.where(np.arange(600) % 12 < 6, 4, 1)
    table = run(record_of(size * autoregression(600, 0)), 1, 120).query("model == 'blend'")
    width = (table["q0.9"] - table["q0.1"]).groupby(table["time"].dt.month).mean()
    assert width[[3, 4]].min() > 2 * width[[9, 10]].max()


def test_dry_days_are_inside_the_intervals_at_every_lead(record_of):
    rng = np.random.default_rng(0)
    wet = rng.random(1400) < 0.35 + 0.2 * np.sin(np.arange(1400) * 2 * np.pi / 365.25)
    table = run(record_of(wet * rng.gamma(1, 10, 1400), "D"), 14, 400)
    assert covered(table, "q0.025", "q0.975").groupby(table["lead"]).mean().min() > 0.92


def test_a_lone_wild_value_is_a_gap_but_a_flood_is_not(seasonal):
    def forecast(changes):
        values = seasonal.values.copy()
        values[50 : 50 + len(changes)] = changes
        record = seasonal.with_values(values)
        return Blend(3).fit(record).predict(record, record.times[-1:], 3).point

    np.testing.assert_array_equal(forecast([9999]), forecast([np.nan]))
    assert not np.allclose(forecast([99, 9999]), forecast([99, np.nan]))


def test_a_series_that_turns_negative_after_the_fit_is_followed(record_of):
    record = record_of(np.linspace(60, -40, 101))
    assert (
        Blend(1).fit(record.until(record.times[50])).predict(record, record.times[-1:], 1).point
        < -35
    )


def test_short_records_gain_from_a_pool(record_of):
    sites = [record_of(np.cumsum(autoregression(50, 0.8, n)), site=str(n)) for n in range(16)]
    alone = pd.concat(run(site, 1, 24) for site in sites)
    assert skill(run(sites, 1, 24)) > skill(alone) + 0.03


def test_units_do_not_matter(seasonal):
    end = seasonal.times[-1:]
    metres, millimetres = (
        Blend(3).fit(record).predict(record, end, 3).point
        for record in (seasonal, seasonal.with_values(1000 * seasonal.values))
    )
    np.testing.assert_allclose(millimetres, 1000 * metres, rtol=1e-6)


ODD = {
    "constant": [7.0] * 40,
    "zeros": [0.0] * 40,
    "one spike": [0.0] * 30 + [1e6] + [0.0] * 30,
    "waking up": [0.0] * 100 + [*(5 + 0.1 * autoregression(20, 0))],
    "a line": np.arange(40.0),
    "falling to zero": np.arange(40.0)[::-1],
    "negative": -5 + autoregression(40, 0.9),
    "tiny": 1e-12 * autoregression(40, 0.9),
    "twelve values": autoregression(12, 0.5),
    "islands": [*np.linspace(18, 19, 16), *[np.nan] * 30, *np.linspace(21, 22, 8), np.nan],
    "every other": np.where(np.arange(80) % 2, np.nan, autoregression(80, 0.9)),
    "late start": [*[np.nan] * 200, *autoregression(20, 0.5)],
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("step", ["h", "D", "MS", "YS"])
@pytest.mark.parametrize("name", ODD)
def test_an_odd_series_gets_ordered_finite_quantiles_and_a_sane_forecast(record_of, name, step):
    record = record_of(ODD[name], step, start="1900-01-01", inputs={"empty": np.nan})
    found = Blend(15).fit(record).predict(record, record.times[-1:], 15)
    quantiles = np.array(list(found.quantiles.values()))
    low, high = record.target.min(), record.target.max()
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert (np.abs(found.point - (low + high) / 2) <= 1.6 * (high - low) + 1e-9).all()
    assert quantiles.max() <= high + 2 * (high - low)
    assert low < 0 or min(quantiles.min(), found.point.min()) >= 0


def test_unlike_sites_and_a_short_one_share_a_fit_that_can_be_saved(record_of, seasonal):
    daily, short = record_of(range(50), "D", "daily"), record_of(range(5), site="short")
    fitted = pickle.loads(pickle.dumps(Blend(2).fit_pool([seasonal, daily, short])))
    assert fitted.predict(daily, daily.times[-1:], 1).point.item() == pytest.approx(50, abs=0.6)
    np.testing.assert_allclose(fitted.weights("site").sum(axis=1), 1)
    for record, horizon, cause in [
        (short, 1, "short has 5 values"),
        (daily, 3, "fitted for 2 leads"),
        (daily.replace(site="other"), 1, "not fitted on other"),
        (daily.replace(site="site"), 1, "time step and inputs"),
    ]:
        with pytest.raises(InputError, match=cause):
            fitted.predict(record, record.times[-1:], horizon)
