import math

import numpy as np
import pytest

from afluente import InputError
from afluente.evaluation import GeneticSearch, GridSearch, OptunaSearch, RandomSearch, Real

SPACE = {"x": Real(-5, 5), "y": Real(0, 10), "n": range(1, 6), "kind": ["a", "b"]}


def bowl(s):
    return (s["x"] - 1) ** 2 + (s["y"] - 6) ** 2 + (s["n"] - 3) ** 2 + (s["kind"] != "b")


def test_the_genetic_search_beats_chance_on_the_same_budget():
    genetic = [bowl(GeneticSearch(random_state=s).minimise(bowl, SPACE)) for s in range(20)]
    blind = [bowl(RandomSearch(500, random_state=s).minimise(bowl, SPACE)) for s in range(20)]
    assert np.median(genetic) < 0.2 * np.median(blind)


@pytest.mark.parametrize(
    "search", [GeneticSearch(random_state=0), RandomSearch(80, 0), GridSearch()]
)
def test_each_point_is_tried_once_and_unusable_ones_lose(search):
    tried = []

    def loss(settings):
        tried.append(settings["n"])
        return math.nan if settings["n"] > 3 else -settings["n"]

    assert search.minimise(loss, {"n": range(1, 7)}) == {"n": 3}
    assert len(tried) == len(set(tried))


def test_a_grid_needs_options():
    with pytest.raises(InputError, match="list of options"):
        GridSearch().minimise(bowl, SPACE)


def test_a_population_of_equals_goes_on_breeding():
    found = GeneticSearch(random_state=0).minimise(lambda s: 0.1 + 0.2 * 0.07, {"x": Real(0, 1)})
    assert 0 <= found["x"] <= 1


def test_optuna_finds_the_bottom_and_proposes_the_same_trials_for_a_seed():
    assert bowl(OptunaSearch(60, random_state=0).minimise(bowl, SPACE)) < 2
    first, again = (OptunaSearch(30, "random", 1).propose({"n": range(3)}) for _ in range(2))
    assert first == again
    assert sorted(trial["n"] for trial in first) == [0, 1, 2]
