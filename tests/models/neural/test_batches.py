import numpy as np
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
