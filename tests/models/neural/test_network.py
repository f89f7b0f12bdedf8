import json

import numpy as np
import pandas as pd
import pytest
import torch
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from afluente import InputError
from afluente.models import Network, fit_together
from afluente.models.neural.architecture import Architecture

RECURRENT = ["rnn", "lstm", "gru", "brnn", "blstm", "bgru"]


def samples(rows=80, seed=0):
    x = np.random.default_rng(seed).normal(size=(rows, 4))
    return x, x[:, 0] - 0.5 * x[:, 3]


@pytest.mark.parametrize("networks", [1, 3])
@pytest.mark.parametrize("kind", RECURRENT)
def test_outputs_and_gradients_match_torch(kind, networks):
    shape = Architecture(kind, steps=5, channels=2, units=4, layers=2, outputs=3, activation="tanh")
    size = len(shape.initial_weights(np.random.default_rng(0)))
    torch.manual_seed(0)
    weights = torch.randn(networks, size, dtype=torch.float64, requires_grad=True)
    x = torch.randn(networks, 10, 6, dtype=torch.float64)
    ours = shape.forward(weights, x)
    ours.square().sum().backward()

    own = {name: value[-1].detach() for name, value in shape.unpack(weights).items()}
    cell = getattr(torch.nn, shape.cell.upper())(2, 4, 2, bidirectional=kind[0] == "b").double()
    cell.load_state_dict({name: value for name, value in own.items() if "head" not in name})
    _, state = cell(x[-1].reshape(2, 5, 6).permute(1, 2, 0))
    last = (state[0] if shape.cell == "lstm" else state)[-len(shape.directions) :]
    theirs = torch.cat(list(last), dim=1) @ own["weight_head"].T + own["bias_head"]
    theirs.square().sum().backward()

    torch.testing.assert_close(ours[-1].T, theirs)
    for name, parameter in cell.named_parameters():
        torch.testing.assert_close(shape.unpack(weights.grad)[name][-1], parameter.grad)


def test_training_matches_torch_adam():
    x, y = samples()
    network = Network("mlp", 5, epochs=4, batch_size=32, shuffle=False, random_state=0).fit(x, y)
    rng = np.random.default_rng(np.random.RandomState(0).randint(2**31 - 1))
    peer = torch.nn.Sequential(
        torch.nn.Linear(4, 5), torch.nn.ReLU(), torch.nn.Linear(5, 1)
    ).double()
    start = torch.tensor(network.architecture_.initial_weights(rng))
    torch.nn.utils.vector_to_parameters(start, peer.parameters())
    optimiser = torch.optim.Adam(peer.parameters(), lr=0.01)
    for _ in range(4):
        for rows, target in zip(torch.tensor(x).split(32), torch.tensor(y).split(32), strict=True):
            optimiser.zero_grad()
            torch.nn.functional.mse_loss(peer(rows)[:, 0], target).backward()
            optimiser.step()
    np.testing.assert_allclose(network.predict(x), peer(torch.tensor(x)).detach()[:, 0], atol=1e-4)


@pytest.mark.parametrize("kind", ["mlp", "lstm", "bgru"])
def test_a_network_in_a_batch_equals_the_same_one_alone(kind):
    shared = {"kind": kind, "units": 6, "layers": 2, "dropout": 0.2, "batch_size": 16}
    networks = [
        Network(**shared, epochs=3, learning_rate=0.001, random_state=1),
        Network(**shared, epochs=6, learning_rate=0.01, random_state=2),
        Network(**shared, epochs=40, learning_rate=0.02, patience=1, random_state=3),
    ]
    data = [samples(90, 1), samples(35, 2), (samples(50, 3)[0], samples(50, 4)[1])]
    fit_together(networks, data)
    for network, (x, y) in zip(networks, data, strict=True):
        alone = clone(network).fit(x, y)
        np.testing.assert_allclose(network.predict(x), alone.predict(x), atol=1e-4)
        pd.testing.assert_frame_equal(network.learning_curve_, alone.learning_curve_, atol=1e-4)
    assert len(networks[2].learning_curve_) < 40


def test_a_diverging_network_is_reported_and_spares_its_neighbours():
    x, y = samples()
    good, bad = (Network("gru", 4, epochs=3, random_state=0) for _ in range(2))
    with pytest.warns(ConvergenceWarning, match="diverged in epoch 1"):
        fit_together([good, bad], [(x, y), (x, 1e30 * y)])
    assert (good.diverged_, bad.diverged_) == (False, True)
    assert np.isnan(bad.predict(x)).all()
    np.testing.assert_allclose(good.predict(x), clone(good).fit(x, y).predict(x), atol=1e-5)


@pytest.mark.parametrize("kind", ["mlp", *RECURRENT])
def test_recovers_a_planted_signal_with_two_outputs(kind):
    x, y = samples(400)
    both = np.column_stack([y, x[:, 1]])
    network = Network(kind, 12, channels=2, epochs=25, learning_rate=0.02, random_state=0)
    assert network.fit(x[:300], both[:300]).score(x[300:], both[300:]) > 0.9


def test_a_seed_repeats_exactly():
    x, y = samples()
    a, b, c = (
        Network(dropout=0.3, epochs=2, random_state=s).fit(x, y).predict(x) for s in (1, 1, 2)
    )
    assert (a == b).all()
    assert (a != c).all()


def test_early_stopping_keeps_the_best_epoch():
    (x, _), (held, y) = samples(60, 1), samples(60, 2)
    network = Network("mlp", 40, epochs=500, patience=5, random_state=0).fit(x, y, (held, y[::-1]))
    curve = network.learning_curve_["validation"]
    assert len(curve) == curve.idxmin() + 5
    assert np.mean((network.predict(held) - y[::-1]) ** 2) == pytest.approx(curve.min(), rel=1e-4)


def test_each_loss_learns_its_own_statistic():
    y = np.random.default_rng(0).exponential(size=2000)
    x = np.ones((2000, 1))
    fitted = {
        loss: Network("mlp", 8, loss=loss, epochs=150, batch_size=2000, random_state=0).fit(x, y)
        for loss in ("squared", "absolute", "quantile")
    }
    assert fitted["squared"].predict(x)[0] == pytest.approx(y.mean(), abs=0.03)
    assert fitted["absolute"].predict(x)[0] == pytest.approx(np.median(y), abs=0.03)
    quantiles = fitted["quantile"].predict_quantiles(x)[0]
    np.testing.assert_allclose(quantiles, np.quantile(y, [0.1, 0.5, 0.9]), atol=0.06)


def test_saves_and_loads(tmp_path):
    x, y = samples()
    frame, path = pd.DataFrame(x, columns=list("abcd")), tmp_path / "network"
    network = Network("blstm", 3, loss="quantile", epochs=2).fit(frame, y)
    network.save(path)
    loaded = Network.load(path)
    assert (loaded.predict_quantiles(frame) == network.predict_quantiles(frame)).all()
    pd.testing.assert_frame_equal(loaded.learning_curve_, network.learning_curve_)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        Network.load(path)
    np.savez(tmp_path / "later.npz", header=json.dumps({"format": 2}), weights=[], curve=[])
    with pytest.raises(InputError, match="upgrade"):
        Network.load(tmp_path / "later.npz")


@pytest.mark.parametrize(
    "wrong", [{"kind": "cnn"}, {"dropout": 1}, {"units": 0}, {"channels": 3}, {"accelerator": "x"}]
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Network(**wrong).fit(*samples())


@pytest.mark.parametrize("shuffle", [True, False])
def test_the_compiled_lstm_takes_the_steps_that_lightning_does(shuffle, monkeypatch):
    x = np.random.default_rng(0).normal(size=(30, 5))
    y = np.tanh(x[:, 0]) + x[:, 3] / 5
    network = Network("lstm", 7, batch_size=1, epochs=3, shuffle=shuffle, random_state=0)
    with monkeypatch.context() as patch:
        patch.setattr("afluente.models.neural.training.NetworkBatch", None)
        compiled = clone(network).fit(x, y)
    monkeypatch.setattr("afluente.models.neural.training._row_by_row", lambda recipe: False)
    lightning = clone(network).fit(x, y)
    np.testing.assert_allclose(compiled.weights_, lightning.weights_, atol=1e-4)
    np.testing.assert_allclose(compiled.learning_curve_, lightning.learning_curve_, rtol=1e-4)


def test_the_compiled_lstm_reports_divergence():
    with pytest.warns(ConvergenceWarning, match="diverged in epoch 1"):
        network = Network("lstm", 3, batch_size=1).fit([[0.0], [1.0]], [1e300, 0.0])
    assert np.isnan(network.predict([[0.0]])).all()
