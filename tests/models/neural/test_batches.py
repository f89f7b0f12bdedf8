import numpy as np
import pytest
from sklearn.base import clone

from afluente.evaluation import Runner
from afluente.models import Network
from afluente.models.neural.batches import Job, train_many


def test_results_keep_their_order_and_a_divergence_is_flagged():
    x = np.random.default_rng(0).normal(size=(90, 3))
    cases = [("gru", 90, 1), ("mlp", 80, 1), ("gru", 20, 1), ("gru", 70, 1e30), ("gru", 60, 2)]
    jobs = [
        Job(Network(kind, 4, epochs=2, random_state=rows), (x[:rows], gain * x[:rows, 0]), x[:5])
        for kind, rows, gain in cases
    ]
    done = train_many(jobs, Runner())
    assert [one.diverged for one in done] == [False, False, False, True, False]
    for job, one in zip(jobs, done, strict=True):
        if not one.diverged:
            np.testing.assert_allclose(
                one.prediction, clone(job.network).fit(*job.training).predict(job.rows), atol=1e-5
            )


def test_a_crash_in_a_batch_costs_that_network_alone():
    x = np.random.default_rng(0).normal(size=(40, 3))
    bad = np.full_like(x, np.nan)
    network = Network("mlp", 4, epochs=2, loss="quantile", random_state=0)
    jobs = [Job(network, (rows, x[:, :2]), x[:5]) for rows in (x, bad, x)]
    first, crashed, last = train_many(jobs, Runner())
    assert "NaN" in crashed.failure
    assert crashed.prediction.shape == (5, 2, 3)
    assert np.isnan(crashed.prediction).all()
    alone = clone(network).fit(x, x[:, :2]).predict_quantiles(x[:5])
    np.testing.assert_allclose([first.prediction, last.prediction], [alone, alone], atol=1e-5)


def test_settings_that_every_network_refuses_are_raised():
    x = np.zeros((10, 2))
    with pytest.raises(RuntimeError, match="dropout must be"):
        train_many([Job(Network(dropout=2), (x, x[:, 0]), x)] * 2, Runner())
