import numpy as np
import pytest
import scoringrules

from afluente.data import InputError
from afluente.evaluation import terciles


def test_members_are_counted_into_thirds_of_the_history():
    edges = terciles.tercile_edges([0, 10, np.nan, 20, 30])
    members = [[5, 10, 15, 25, np.nan], [np.nan] * 5]
    np.testing.assert_allclose(edges, [10, 20])
    np.testing.assert_allclose(
        terciles.tercile_probabilities(members, edges), [[0.5, 0.25, 0.25], [np.nan] * 3]
    )
    with pytest.raises(InputError, match="at least 3"):
        terciles.tercile_edges([1, 2, np.nan])


def test_the_score_matches_scoringrules_and_the_closed_form():
    rng = np.random.default_rng(0)
    forecast, observed = rng.dirichlet([1, 1, 1], 30), np.eye(3)[rng.integers(3, size=30)]
    np.testing.assert_allclose(
        terciles.ranked_probability_score(observed, forecast),
        scoringrules.rps_score(observed, forecast, onehot=True, backend="numpy"),
    )
    assert terciles.ranked_probability_score(np.eye(3), [1 / 3] * 3).mean() == pytest.approx(4 / 9)
