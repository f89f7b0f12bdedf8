"""What every forecaster must do, and what each must recover."""

import inspect

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.svm import SVR, NuSVR
from statsmodels.tsa.statespace.sarimax import SARIMAX

from afluente import InputError, audit, backtest, combine, models, score
from afluente.evaluation import GeneticSearch
from afluente.models import Direct, Lagged, Scaled
from afluente.models.lagged import predict_rows


def linear(lags=12, **options):
    return Lagged(LinearRegression(), lags, **options)


MEMBERS = {"linear": linear(), "naive": models.SeasonalNaive()}
SEASONAL = {
    "SeasonalNaive": models.SeasonalNaive(),
    "Climatology": models.Climatology(),
    "Arima": models.Arima((0, 0, 0), (0, 1, 1)),
    "AutoArima": models.AutoArima(),
    "AutoEts": models.AutoEts(),
    "Ets": models.Ets(("A", "N", "A")),
    "Online": Scaled(models.Online(models.Emg(max_rules=1), 12)),
    "Theta": models.Theta(),
    "Lagged": linear(),
    "Direct": Direct(LinearRegression(), 12, horizon=6),
    "GapFilled": models.GapFilled(linear()),
    "Scaled": Scaled(Lagged(models.Elm(), 12)),
    "Anomalies": models.Anomalies(linear(1), log=True),
    "Rprop": Scaled(Lagged(models.RpropNetwork(4), [1, 2, 12])),
    "Network": Scaled(Lagged(models.Network("lstm", 8, epochs=60, learning_rate=0.03), [12, 6, 3])),
    "Tuned": models.Tuned(linear, {"lags": range(1, 14)}, GeneticSearch(4, 2)),
    "Combined": combine.Combined(MEMBERS, combine.MinimumVariance()),
    "Copula": combine.Combined(MEMBERS, combine.Copula(points=200)),
}
EVERY = SEASONAL | {
    "Persistence": models.Persistence(),
    "Drift": models.Drift(),
    "MovingAverage": models.MovingAverage([2, 1]),
}
AUDITED_IN_THEIR_OWN_TESTS = {"Expert", "Gr4j", "Regimes", "Smap", "StlHybrid"}


def test_no_public_forecaster_is_left_out():
    public = [getattr(package, name) for package in (models, combine) for name in package.__all__]
    methods = {cls.__name__: getattr(cls, "predict", None) for cls in public}
    forecasters = {
        n for n, m in methods.items() if m and "origins" in inspect.signature(m).parameters
    }
    assert forecasters <= EVERY.keys() | AUDITED_IN_THEIR_OWN_TESTS


@pytest.mark.parametrize("name", EVERY)
def test_passes_the_leak_audit_with_gaps_at_the_origin(seasonal, name):
    short = seasonal.until("2006-12-01")
    gappy = short.replace(target=short.target.mask(np.isin(np.arange(84), [20, 69, 70, 71])))
    assert audit(EVERY[name], gappy, gappy.times[[66, 70]], horizon=6, draws=2)


@pytest.mark.parametrize("name", SEASONAL)
def test_recovers_a_planted_cycle(seasonal, name):
    table = backtest({name: SEASONAL[name]}, seasonal, horizon=6, origins=3, refit=None)
    assert score(table, ["rmse"])["rmse"].item() < 0.5


@pytest.mark.parametrize("name", ["AutoArima", "AutoEts", "Scaled", "Climatology", "Combined"])
def test_a_constant_series_is_forecast_as_that_constant(record_of, name):
    table = backtest({name: EVERY[name]}, record_of([7.0] * 60), horizon=3, origins=1)
    np.testing.assert_allclose(table["forecast"], 7, atol=1e-6)


def test_naive_forecasts_step_over_gaps(record_of):
    record = record_of([1, 2, 3, 4, np.nan, 6, np.nan])

    def forecast(model):
        return list(model.fit(record).predict(record, record.times[-1:], 4).point[0])

    assert forecast(models.Persistence()) == [6] * 4
    assert forecast(models.SeasonalNaive(3)) == [2, 6, 4, 2]
    assert forecast(models.Drift()) == forecast(models.Drift(span=2)) == [8, 9, 10, 11]
    assert forecast(models.MovingAverage([1, 1, 2])) == [5] * 4


@pytest.mark.parametrize("model", [linear(1), Direct(LinearRegression(), 1, horizon=3)])
def test_both_strategies_follow_an_exact_decay(record_of, model):
    table = backtest({"m": model}, record_of(100 * 0.9 ** np.arange(30)), horizon=3, origins=2)
    np.testing.assert_allclose(table["forecast"], table["observed"])


def test_inputs_are_used_as_of_their_publication(record_of):
    x, rain = np.random.default_rng(0).random((2, 60))
    times = pd.date_range("2000-01-01", periods=60)
    index = pd.MultiIndex.from_product([times, [1]], names=["issued", "lead"])
    ahead = pd.DataFrame({"rain": np.roll(rain, -1)}, index)
    record = record_of(2 * np.roll(x, 3) + rain, "D", inputs={"x": x}, delays={"x": 2}, ahead=ahead)
    options = {"inputs": {"x": 1}, "ahead": ["rain"]}
    for model in linear(1, **options), Direct(LinearRegression(), 1, **options, horizon=1):
        table = backtest({"m": model}, record, horizon=1, origins=5)
        np.testing.assert_allclose(table["forecast"], table["observed"])
        assert audit(model, record)


def test_arima_forecasts_from_each_origin_as_statsmodels_does(seasonal):
    model = models.Arima((1, 1, 1), (1, 0, 0)).fit(seasonal.until("2007-12-01"))
    ours = model.predict(seasonal, seasonal.times[[100, 110]], 5).point
    for row, end in zip(ours, (101, 111), strict=True):
        z = model.scale_.apply(seasonal.values[:end])
        theirs = SARIMAX(z, order=(1, 1, 1), seasonal_order=(1, 0, 0, 12)).filter(
            [*model.params_, 1]
        )
        np.testing.assert_allclose(row, model.scale_.invert(theirs.forecast(5)))


def test_an_online_model_forecasts_as_one_fitted_at_each_origin(seasonal):
    def make(form):
        return form(models.Emg(rescale=False, dispersion=10.0), [1, 2, 12])

    origins = seasonal.times[[110, 70, 71, 90]]
    online = make(models.Online).fit(seasonal.until(origins.min()))
    afresh = [
        make(Lagged).fit(seasonal.until(origin)).predict(seasonal, origins[[i]], 5).point[0]
        for i, origin in enumerate(origins)
    ]
    for _ in range(2):  # predicting teaches it nothing for good
        np.testing.assert_allclose(online.predict(seasonal, origins, 5).point, afresh)
    with pytest.raises(InputError, match="no partial_fit"):
        models.Online(LinearRegression(), 2).fit(seasonal)


@pytest.mark.parametrize("regressor", [SVR(gamma=0.3, C=5), NuSVR(gamma=0.3), SVR(gamma="scale")])
def test_the_short_cut_for_kernels_gives_scikit_learn_s_numbers(regressor):
    x = np.random.default_rng(0).normal(size=(60, 3))
    regressor.fit(x[:50], np.sin(x[:50, 0]))
    np.testing.assert_allclose(predict_rows(regressor, x[50:]), regressor.predict(x[50:]))


def test_a_cap_on_rows_keeps_the_latest(record_of):
    record = record_of([*np.random.default_rng(0).normal(size=50), *(0.9 ** np.arange(11))])
    capped = Lagged(LinearRegression(), 1, most_rows=10).fit(record)
    assert capped.regressor_.coef_ == pytest.approx([0.9])
    with pytest.raises(InputError, match="most_rows"):
        Lagged(LinearRegression(), 1, most_rows=0)


def test_auto_arima_carries_a_drift_only_when_allowed(record_of):
    walk = record_of(np.cumsum(np.random.default_rng(3).normal(1, 0.3, 90)))

    def slope(drift):
        path = models.AutoArima(1, drift).fit(walk).predict(walk, walk.times[-1:], 600).point[0]
        return path[0] - walk.values[-1], path[-1] - path[-2]

    assert slope(True) == pytest.approx((1, 1), abs=0.15)
    assert slope(False)[1] < 0.9


def test_tuning_skips_lags_that_do_not_fit_and_says_when_none_does(seasonal):
    chosen = models.best_of({"too long": linear(200), "poor": linear(1), "good": linear()})
    assert chosen.fit(seasonal).settings_ == {"choice": "good"}
    with pytest.raises(InputError, match="complete rows"):
        models.best_of({"too long": linear(200)}).fit(seasonal)
