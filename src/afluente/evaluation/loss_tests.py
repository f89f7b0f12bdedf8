"""Diebold-Mariano tests on losses that are already computed, pooled or site by site."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from afluente.evaluation.significance import (
    Variance,
    benjamini_hochberg,
    diebold_mariano,
    with_results,
)

ALPHA = 0.05
Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True)
class LossTests:
    """Tests of (model, rival) pairs on tables of losses, with origins down and models across.

    This serves where a long forecast table would be too large for `compare`.

    Attributes:
        variance: As in `diebold_mariano`.
        overlap: The most origins that fall within one forecast's span, itself included.
    """

    variance: Variance
    overlap: int = 1

    def pooled(self, losses: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
        """The table of `compare`: the pairs are one family, adjusted by Holm's method."""
        tests = self._tested(losses, pairs)
        return with_results(tests, tests["statistic"] < 0, ALPHA)

    def at_each_site(
        self, sites: Iterable[tuple[str, pd.DataFrame]], pairs: Pairs, rate: float = ALPHA
    ) -> pd.DataFrame:
        """A row for each site and pair. 1 is a win for the model, -1 a loss and 0 a tie.

        `plain` tests each site at `rate`. `controlled` makes that the rate of false discoveries
        over the sites.
        """
        parts = [self._tested(losses, pairs).assign(site=site) for site, losses in sites]
        tests = pd.concat(parts, ignore_index=True)
        by_pair = tests.groupby(["model", "rival"])["p_value"]
        tests["q_value"] = by_pair.transform(benjamini_hochberg)
        side = -np.sign(tests["statistic"])
        return tests.assign(
            plain=side.where(tests["p_value"] < rate, 0),
            controlled=side.where(tests["q_value"] < rate, 0),
        )

    def _tested(self, losses: pd.DataFrame, pairs: Pairs) -> pd.DataFrame:
        rows = []
        for model, rival in pairs:
            a, b = losses[model].to_numpy(), losses[rival].to_numpy()
            test = diebold_mariano(a, b, self.overlap, variance=self.variance)
            rows.append((model, rival, 1 - a.sum() / b.sum() if b.any() else np.nan, *test))
        return pd.DataFrame(rows, columns=["model", "rival", "skill", "statistic", "p_value"])
