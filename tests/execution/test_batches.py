import os

from afluente.evaluation import Runner
from afluente.execution.batches import attempt_batches


def test_an_item_that_kills_its_worker_costs_no_other_in_its_batch():
    def doubled(items):
        return [2 * item if item else os._exit(1) for item in items]

    done = attempt_batches(doubled, {"a": [1, 0, 3], "b": [4, 5]}, Runner(workers=2), "doubling")
    first, lost, last = done["a"]
    assert (first, last, done["b"]) == (2, 6, [8, 10])
    assert "exited with status 1" in lost.message
