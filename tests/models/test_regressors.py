import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from afluente import combine, models
from afluente.models import rprop

REGRESSORS = [
    models.Elm(100),
    models.RpropNetwork(max_steps=200),
    models.Network("mlp", epochs=30),
    models.Emg(),
    models.EvolvingTakagiSugeno(),
    models.GranularFts(),
    combine.Median(),
    combine.MinimumVariance(),
    combine.NonNegative(),
    combine.Copula(points=50, families=("clayton",)),
]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("regressor", REGRESSORS, ids=lambda r: type(r).__name__)
def test_is_a_scikit_learn_estimator(regressor):
    assert {check["status"] for check in check_estimator(regressor)} <= {"passed", "skipped"}


@pytest.mark.parametrize(
    "regressor",
    [models.Elm(60, tolerance=1e-6), models.RpropNetwork(8, 2), models.RpropNetwork(8, 1, "tanh")],
)
def test_recovers_a_curved_surface(regressor):
    x = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    y = np.sin(3 * x[:, 0]) * x[:, 1]
    fitted = regressor.set_params(random_state=0).fit(x[:200], y[:200])
    assert fitted.score(x[200:], y[200:]) > 0.97


def test_a_linear_elm_is_least_squares_through_the_origin():
    x, y = np.random.default_rng(0).normal(size=(30, 3)), np.arange(30.0)
    elm = models.Elm(20, "purelin", bias=False, random_state=0).fit(x, y)
    np.testing.assert_allclose(elm.predict(x), x @ np.linalg.lstsq(x, y)[0])


@pytest.mark.parametrize("tanh", [False, True])
def test_rprop_gradient_matches_finite_differences(tanh):
    rng = np.random.default_rng(0)
    sizes, x, y = np.array([2, 3, 3, 1]), rng.normal(size=(2, 7)), rng.normal(size=7)
    weights, slope, signals = rng.normal(size=25), np.zeros(25), rprop._signals(sizes, x.T)
    rprop._forward(weights, sizes, signals, tanh)
    errors = np.zeros_like(signals)
    errors[-2] = signals[-2] - y
    rprop._backward(weights, sizes, signals, errors, tanh, slope)

    def loss(w):
        signal = x
        for matrix in np.split(w, [9, 21]):
            drive = matrix.reshape(-1, len(signal) + 1) @ np.vstack([signal, np.ones(7)])
            signal = np.tanh(drive) if tanh else 1 / (1 + np.exp(-drive))
        return np.sum((drive - y) ** 2) / 2

    numeric = [(loss(weights + h) - loss(weights - h)) / 2e-6 for h in 1e-6 * np.eye(25)]
    np.testing.assert_allclose(slope, numeric, atol=1e-6)
