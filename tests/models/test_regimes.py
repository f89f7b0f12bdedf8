"""The regime forecaster and its experts, on a river with two planted kinds of flood."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor

from afluente import InputError, audit, backtest, score
from afluente.models import Expert, FuzzyCMeans, Lagged, Persistence, Regimes

LINEAR = Expert(LinearRegression, 1, {"upstream": 1})
REGIMES = Regimes(LINEAR, {"upstream": 1}, FuzzyCMeans(2, restarts=2, random_state=0))


@pytest.fixture(scope="module")
def river(record_of):
    """Small floods lose 40% a day and large ones 10%. Upstream sees each rise a day before."""
    rng = np.random.default_rng(0)
    flow, upstream = np.zeros((2, 40, 70))
    for number in range(40):
        peak, decay = (100, 0.9) if number % 2 else (50, 0.6)
        upstream[number, 9] = peak * rng.uniform(0.95, 1.05)
        flow[number, 10:] = upstream[number, 9] * decay ** np.arange(60)
    noise = rng.uniform(0, 0.05, flow.size)
    return record_of(flow.ravel() + noise, "D", inputs={"upstream": upstream.ravel()})


@pytest.mark.parametrize("routing", ["nearest", "distance", "membership"])
def test_routing_recovers_both_recessions(river, routing):
    models = {"one": LINEAR, "routed": replace(REGIMES, routing=routing)}
    origins = river.times[2100:-2][river.values[2100:-2] > 10]
    table = backtest(models, river, horizon=2, origins=origins, refit=None)
    errors = score(table, ["rmse"], by=[])["rmse"]
    assert errors["routed"] < errors["one"] / 2


def test_groups_are_numbered_by_size_and_each_has_its_own_fit(river):
    model = REGIMES.fit(river)
    assert list(model.events_["group"]) == [1, 2] * 20
    slopes = [expert.model_.regressor_.coef_[0] for expert in model.experts_]
    assert slopes == pytest.approx([0.6, 0.9], abs=0.01)


def test_between_floods_the_other_model_forecasts(river):
    model = replace(REGIMES, between=Persistence()).fit(river)
    point = model.predict(river, river.times, 1).point[:, 0]
    np.testing.assert_array_equal(point == river.values, river.values <= river.values.mean())
    calm = river.until(river.times[5])
    assert model.predict(calm, calm.times[-1:], 1).point.item() == calm.values[-1]


@pytest.mark.parametrize(
    "model",
    [
        Expert(Ridge, 2, {"upstream": 2}, {"alpha": [0.1, 1e4]}, search_rows=200),
        *(replace(REGIMES, routing=how) for how in ("mean", "nearest", "distance", "membership")),
        replace(REGIMES, clusterer=KMeans(2, random_state=0), routing="nearest"),
    ],
)
def test_passes_the_leak_audit_in_and_between_floods(river, model):
    gaps = np.isin(np.arange(len(river)), [500, 2113, 2114])
    gappy = river.replace(target=river.target.mask(gaps), delays={"upstream": 1})
    assert audit(model, gappy, river.times[[2105, 2110, 2114]], horizon=2, draws=1)


def test_an_untuned_expert_is_lagged(river):
    arguments = [1, 3], {"upstream": [2]}
    ours, theirs = Expert(Ridge, *arguments), Lagged(Ridge(), *arguments)
    points = [m.fit(river).predict(river, river.times[-80:], 3).point for m in (ours, theirs)]
    np.testing.assert_allclose(*points)


def test_tuning_cannot_memorise_an_event(record_of):
    """The input names the event and says nothing else, so only a leaky fold would trust it."""
    rng = np.random.default_rng(1)
    events = np.repeat(np.arange(1, 61), 10)
    record = record_of(rng.normal(size=61)[events], "D", inputs={"name": rng.random(61)[events]})
    expert = Expert(KNeighborsRegressor, [], {"name": 1}, {"n_neighbors": [1, 300]})
    assert expert.fit(record, events).settings_ == {"n_neighbors": 300}
    by_day = 1 + rng.permutation(600)
    assert expert.fit(record, by_day).settings_ == {"n_neighbors": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"multiplier": 99}, "0 events cannot form 2 groups"),
        ({"routing": "best"}, "one of"),
        ({"clusterer": KMeans(2)}, "predict_proba"),
        ({"upstream": {"rain": 1}}, "no input 'rain'"),
        ({"expert": Expert(Ridge, 1, space={"alpha": [1, 2]}, folds=1)}, "two folds"),
    ],
)
def test_bad_settings_are_explained(river, changes, message):
    with pytest.raises(InputError, match=message):
        replace(REGIMES, **changes).fit(river)
