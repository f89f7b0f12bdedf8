"""Search a space of settings for the lowest loss."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from sklearn.utils import check_random_state

from afluente.data.arrays import Floats, floats
from afluente.data.errors import InputError


@dataclass(frozen=True)
class Real:
    """A setting anywhere from `low` to `high`."""

    low: float
    high: float

    def at(self, gene: float) -> float:
        return self.low + float(gene) * (self.high - self.low)


Space = Mapping[str, Real | Sequence[Any]]
"""Each setting's range: a `Real`, or its options in order, such as `range(1, 6)`."""

Settings = dict[str, Any]
Loss = Callable[[Settings], float]


class Search(Protocol):
    def minimise(self, loss: Loss, space: Space) -> Settings:
        """The best settings tried. An infinite loss marks settings that cannot be used."""
        ...


class _Trials:
    """Evaluates each distinct point of a space once."""

    def __init__(self, loss: Loss, space: Space) -> None:
        self.loss, self.space = loss, space
        self.seen: dict[tuple[float, ...], tuple[float, Settings]] = {}

    def at(self, point: Sequence[float]) -> float:
        """Loss at a point given as a gene in [0, 1] for each real, an index for each option."""
        key = tuple(point)
        if key not in self.seen:
            settings = {
                name: axis.at(value) if isinstance(axis, Real) else axis[int(value)]
                for (name, axis), value in zip(self.space.items(), point, strict=True)
            }
            value = self.loss(settings)
            self.seen[key] = (value if math.isfinite(value) else math.inf, settings)
        return self.seen[key][0]

    def of(self, genes: Floats) -> float:
        """Loss of genes in [0, 1], rounded to the nearest option."""
        axes = zip(self.space.values(), genes, strict=True)
        return self.at([g if isinstance(a, Real) else round(g * (len(a) - 1)) for a, g in axes])

    def best(self) -> Settings:
        return min(self.seen.values(), key=lambda trial: trial[0])[1]


@dataclass(frozen=True)
class GridSearch:
    """Every combination of options."""

    def minimise(self, loss: Loss, space: Space) -> Settings:
        sizes = [len(axis) for axis in space.values() if not isinstance(axis, Real)]
        if len(sizes) < len(space):
            raise InputError("A grid search needs a list of options for every setting.")
        trials = _Trials(loss, space)
        for point in itertools.product(*map(range, sizes)):
            trials.at(point)
        return trials.best()


@dataclass(frozen=True)
class RandomSearch:
    """Independent uniform draws."""

    trials: int = 50
    random_state: int | None = None

    def minimise(self, loss: Loss, space: Space) -> Settings:
        trials = _Trials(loss, space)
        for genes in check_random_state(self.random_state).uniform(size=(self.trials, len(space))):
            axes = zip(space.values(), genes, strict=True)
            trials.at([g if isinstance(a, Real) else int(g * len(a)) for a, g in axes])
        return trials.best()


@dataclass(frozen=True)
class GeneticSearch:
    """A real-coded genetic algorithm, as Cunha Júnior (2022) ran it.

    Parents are drawn by linearly scaled fitness and crossed gene by gene with random weights. A
    mutation redraws one gene. The `elite` best pass on unchanged.
    """

    population: int = 10
    generations: int = 50
    elite: int = 1
    crossover: float = 0.9
    mutation: float = 0.1
    random_state: int | None = None

    def minimise(self, loss: Loss, space: Space) -> Settings:
        rng = check_random_state(self.random_state)
        trials = _Trials(loss, space)
        genes = rng.uniform(size=(self.population, len(space)))
        for _ in range(self.generations):
            losses = np.array([trials.of(individual) for individual in genes])
            genes = self._offspring(genes, losses, rng)
        return trials.best()

    def _offspring(self, genes: Floats, losses: Floats, rng: np.random.RandomState) -> Floats:
        if np.isinf(losses).all():
            return rng.uniform(size=genes.shape)
        children = genes[rng.choice(len(genes), len(genes), p=_selection_odds(losses))]
        for first, second in zip(children[::2], children[1::2], strict=False):
            if rng.uniform() < self.crossover:
                exchanged = rng.uniform(size=len(first)) * (second - first)
                first += exchanged
                second -= exchanged
        for child in children:
            if rng.uniform() < self.mutation:
                child[rng.randint(len(child))] = rng.uniform()
        children[: self.elite] = genes[np.argsort(losses)[: self.elite]]
        return children


def _selection_odds(losses: Floats) -> Floats:
    """Linear scaling: the fittest gets at most twice the mean chance, the least fit at least 0."""
    usable = np.isfinite(losses)
    excess = losses[usable] - losses[usable].min()  # exactly zero when all are equal
    advantage = excess.mean() - excess
    odds = np.zeros(len(losses))
    odds[usable] = 1 + advantage / (np.abs(advantage).max() or 1)
    return floats(odds / odds.sum())
