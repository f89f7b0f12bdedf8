"""What the claims need from each reading and seed, which is far less than its forecasts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from afluente.report.claims import ProtocolName
from afluente.studies.bma.averaging import BMA, RAZORS
from afluente.studies.bma.outcome import DISTANCE, Outcome

LEAST_PRUNED = 0.1
"""The thesis's Figure 7 has weights of zero. A razor that drops a member in under this share of the
fits cannot be the one that it used."""


@dataclass(frozen=True)
class Evidence:
    """The attributes of an `Outcome` that the rules read."""

    members: list[str]
    scores: pd.DataFrame
    weights: pd.DataFrame
    wins: pd.DataFrame

    @classmethod
    def of(cls, outcome: Outcome, tests: bool = True) -> Self:
        wins = outcome.wins if tests else pd.DataFrame()
        return cls(outcome.members, outcome.scores, outcome.weights, wins)

    @property
    def pruned(self) -> float:
        """The share of fits in which the razor drops a member."""
        return float((self.weights == 0).any(axis=1).mean())


@dataclass(frozen=True)
class Trial:
    """One reading and seed: the grid with and without SMAP/ONS, and one plant's whole flow."""

    protocol: ProtocolName
    full: Evidence
    reduced: Evidence
    plant: Outcome | None

    @classmethod
    def of(cls, full: Outcome, reduced: Outcome, plant: Outcome | None) -> Self:
        return cls(full.protocol, Evidence.of(full), Evidence.of(reduced, tests=False), plant)


def mean_of(seeds: Sequence[Outcome]) -> Evidence:
    """Scores and weights as means over the seeds, and the first seed's tests."""
    scores, weights = (
        pd.concat(parts).groupby(list(parts[0].index.names), sort=False).mean()
        for parts in ([one.scores for one in seeds], [one.weights for one in seeds])
    )
    return Evidence(seeds[0].members, scores, weights, seeds[0].wins)


def overview(fits: Iterable[tuple[str, Outcome]], razors: Sequence[float]) -> pd.DataFrame:
    """For each named fit and razor: what is pruned, and the median over sites of BMA's distance."""
    rows = {}
    for name, fitted in fits:
        for razor in sorted({*razors, *filter(None, RAZORS), np.inf}):
            run = Evidence.of(fitted.with_razor(razor, "published"), tests=False)
            distance = run.scores[DISTANCE].xs(BMA, level="model").groupby("lead").median()
            rows[f"{name}, C = {razor:g}"] = {
                "share of fits pruned": run.pruned,
                "members kept": (run.weights > 0).sum(axis=1).mean(),
                "largest weight": run.weights.max(axis=1).mean(),
                **distance.add_prefix("median distance "),
            }
    return pd.DataFrame(rows).T.rename_axis("reading")
