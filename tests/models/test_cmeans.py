import numpy as np
import pytest
import skfuzzy
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import check_estimator

from afluente import InputError
from afluente.models import FuzzyCMeans

ROWS, PLANTED = make_blobs(150, 4, centers=3, cluster_std=1.5, random_state=1)


@pytest.mark.parametrize("fuzziness", [1.25, 2.0])
def test_agrees_with_scikit_fuzzy(fuzziness):
    ours = FuzzyCMeans(3, fuzziness, tol=1e-9, random_state=0).fit(ROWS)
    centres, shares, _, _, objective, _, _ = skfuzzy.cmeans(ROWS.T, 3, fuzziness, 1e-9, 999, seed=0)
    order = ours.predict(centres)
    np.testing.assert_allclose(ours.cluster_centers_[order], centres, atol=1e-6)
    np.testing.assert_allclose(ours.predict_proba(ROWS)[:, order], shares.T, atol=1e-6)
    assert ours.objective_[-1] == pytest.approx(objective[-1])


@pytest.mark.parametrize("seed", range(5))
def test_the_objective_never_rises(seed):
    rows = np.random.default_rng(seed).random((80, 3))
    objective = FuzzyCMeans(4, 1.25 + seed / 4, 1, random_state=seed).fit(rows).objective_
    assert len(objective) > 5
    assert np.diff(objective).max() < 1e-12


def test_finds_planted_clusters():
    assert adjusted_rand_score(PLANTED, FuzzyCMeans(random_state=0).fit_predict(ROWS)) == 1


def test_restarts_escape_a_poor_start():
    rows, _ = make_blobs(120, centers=8, cluster_std=0.3, random_state=3)
    once = [FuzzyCMeans(8, 1.1, 1, random_state=seed).fit(rows).objective_[-1] for seed in range(8)]
    often = FuzzyCMeans(8, 1.1, 30, random_state=0).fit(rows).objective_[-1]
    assert often < 1.001 * min(once) < max(once) / 2


def test_a_point_on_a_centre_belongs_to_it():
    model = FuzzyCMeans(random_state=0).fit(ROWS)
    np.testing.assert_allclose(model.predict_proba(model.cluster_centers_), np.eye(3), atol=1e-12)


@pytest.mark.parametrize("settings", [{"fuzziness": 1}, {"n_clusters": 151}, {"restarts": 0}])
def test_impossible_settings_are_refused(settings):
    with pytest.raises(InputError):
        FuzzyCMeans(**settings).fit(ROWS)


def test_is_a_scikit_learn_estimator():
    check_estimator(FuzzyCMeans(restarts=1, random_state=0), on_skip=None)
