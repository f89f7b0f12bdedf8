"""A protocol run with several seeds and readings of the thesis, and judged over them all."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import pandas as pd

from afluente.execution.tasks import Runner
from afluente.report.agreement import MORE_SEEDS, agreed, one_short
from afluente.report.claims import Finding
from afluente.report.fidelity import closest_reading

T = TypeVar("T")
_ONLY = "the only reading"


def with_seed(runner: Runner, number: int) -> Runner:
    """The runner of a protocol's run `number`, counted from 0."""
    return replace(runner, seed=runner.seed + number)


@dataclass(frozen=True)
class Runs(Generic[T]):
    """What a protocol gave, by reading and then by seed. `repeat` makes them.

    Attributes:
        run: Gives the result of a reading and the number of a seed. None if nothing is random.
    """

    results: Mapping[str, Sequence[T]]
    run: Callable[[str, int], T] | None = None

    @classmethod
    def of_seeds(cls, readings: Mapping[str, Callable[[int], T]], seeds: int) -> "Runs[T]":
        """As `repeat`, where each reading gives its result from the number of a seed."""
        results = {name: list(map(run, range(seeds))) for name, run in readings.items()}
        return cls(results, lambda reading, number: readings[reading](number))

    def __iter__(self) -> Iterator[T]:
        return (result for results in self.results.values() for result in results)

    @property
    def first(self) -> T:
        """The run to show where a figure or table has room for one."""
        return next(iter(self))

    def only(self, *readings: str) -> "Runs[T]":
        return replace(self, results={reading: self.results[reading] for reading in readings})

    def once(self) -> "Runs[T]":
        """The first run of each reading, for claims that rest on nothing random."""
        return Runs({reading: results[:1] for reading, results in self.results.items()})

    def closest(self, fidelity: Callable[[Sequence[T]], pd.DataFrame]) -> "Runs[T]":
        """The reading that comes clearly closest to the printed numbers; all of them if none does.

        Args:
            fidelity: Gives the chapter's rows of `fidelity.csv` from one reading's runs.
        """
        best = closest_reading({name: fidelity(runs) for name, runs in self.results.items()})
        return self.only(best) if best else self

    def judge(self, rules: Callable[[T], Iterable[Finding]], more: bool = True) -> list[Finding]:
        """Apply the rules to each run, and give each claim the verdict that the runs agree on.

        Args:
            more: Where four of five seeds agree on a claim, run five more. Every claim is then
                judged on all ten.
        """
        judged = {name: [list(rules(one)) for one in runs] for name, runs in self.results.items()}
        for name, runs in judged.items():
            if more and self.run and one_short(finding for run in runs for finding in run):
                runs += [list(rules(self.run(name, n))) for n in range(len(runs), MORE_SEEDS)]
        return agreed(judged, random=self.run is not None)

    def verdicts(self, rules: Callable[[T], Iterable[Finding]]) -> pd.DataFrame:
        """Readings by claims: the verdict that each reading would give if it were the only one."""
        rows = {
            name: {found.claim: found.verdict for found in self.only(name).judge(rules, more=False)}
            for name in self.results
        }
        return pd.DataFrame(rows).T.rename_axis("reading")


def repeat(
    protocol: Callable[[Runner], T] | Mapping[str, Callable[[Runner], T]],
    runner: Runner,
    seeds: int | None,
) -> Runs[T]:
    """Run a protocol, or each of its named readings, once for each seed.

    Args:
        protocol: Gets a runner with the run's seed. Whatever is not random should use the
            chapter's own runner, so that it is fitted once.
        seeds: None for a protocol with no random step.
    """
    readings = protocol if isinstance(protocol, Mapping) else {_ONLY: protocol}

    def run(reading: str, number: int) -> T:
        return readings[reading](with_seed(runner, number))

    results = {name: [run(name, number) for number in range(seeds or 1)] for name in readings}
    return Runs(results, run if seeds else None)
