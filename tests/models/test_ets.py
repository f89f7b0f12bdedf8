import numpy as np
import pytest
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

from afluente import InputError
from afluente.models import AutoEts, Ets

FORMS = ["A,N,N", "A,A,N", "M,Ad,N", "A,N,A", "A,A,A", "A,Ad,A", "M,N,M", "M,A,M", "M,Ad,M"]


@pytest.fixture(scope="module")
def growing(seasonal):
    values = seasonal.values * np.linspace(1, 2, len(seasonal))
    return seasonal.with_values(values + np.cumsum(np.random.default_rng(1).normal(0, 0.5, 120)))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_forecasts_from_each_origin_as_statsmodels_does(form, growing):
    rates = {"alpha": 0.4} if form.endswith("N") else {"alpha": 0.4, "gamma": 0.3}
    model = Ets(tuple(form.split(",")), rates=rates).fit(growing.until("2007-12-01"))
    assert model.form_ == f"ETS({form})"
    assert model.rates_["alpha"] == pytest.approx(0.4)
    origins, fitted = [119, 40, 101], model.ets_.model
    shape = fitted.error, fitted.trend, fitted.damped_trend, fitted.seasonal, 12
    theirs = [
        ETSModel(growing.values[: origin + 1] / model.unit_, *shape).smooth(model.ets_.params)
        for origin in origins
    ]
    ours = model.predict(growing, growing.times[origins], 27).point
    # statsmodels divides a multiplicative season by the new level, and Hyndman by the forecast one.
    tolerance = 0.02 if form.endswith("M") else 1e-9
    np.testing.assert_allclose(ours, [one.forecast(27) * model.unit_ for one in theirs], tolerance)


def test_a_damped_trend_steps_by_rising_powers_of_phi(growing):
    model = Ets(("A", "Ad", "N"), rates={"phi": 0.9}).fit(growing)
    steps = np.diff(model.predict(growing, growing.times[-1:], 5).point[0])
    np.testing.assert_allclose(steps[1:] / steps[:-1], 0.9)


def test_the_form_is_chosen_and_does_not_depend_on_the_unit(seasonal):
    small, large = (AutoEts().fit(seasonal.with_values(seasonal.values * k)) for k in (1e-3, 1e6))
    assert small.form_ == large.form_
    assert not small.form_.endswith("N)")


def test_an_origin_before_the_first_value_has_no_forecast(seasonal):
    record = seasonal.with_values(np.r_[[np.nan] * 3, seasonal.values[3:]])
    point = AutoEts().fit(record).predict(record, record.times[[1, 60]], 2).point
    assert np.isnan(point).tolist() == [[True, True], [False, False]]


def test_a_multiplicative_form_survives_a_later_zero(growing):
    model = Ets(("M", "N", "M")).fit(growing.until("2007-12-01"))
    record = growing.with_values(np.r_[growing.values[:-1], 0])
    assert np.isfinite(model.predict(record, record.times[-1:], 3).point).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Ets(("A", "X", "N")), "no form of ETS"),
        (Ets(("M", "N", "N")), "needs positive values"),
        (Ets(rates={"delta": 0.1}), "no rate 'delta'"),
    ],
)
def test_a_wrong_setting_is_named(seasonal, model, message):
    with pytest.raises(InputError, match=message):
        model.fit(seasonal.with_values(seasonal.values - 20))
