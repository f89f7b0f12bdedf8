"""Methods ranked across the cases (Demšar 2006)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats


@dataclass(frozen=True)
class Ranking:
    """`skill` has a row per method and a column per case. A method must have run in all.

    A case counts once, since its sites share their weather.
    """

    skill: pd.DataFrame

    @cached_property
    def ranks(self) -> pd.DataFrame:
        ranks = self.skill.dropna().rank(ascending=False)
        return ranks.assign(mean=ranks.mean(axis=1)).sort_values("mean", kind="stable")

    @property
    def critical_difference(self) -> float:
        """Mean ranks further apart than this differ at 5%, by Nemenyi's test."""
        methods, cases = len(self.ranks), self.skill.shape[1]
        q = stats.studentized_range.ppf(0.95, methods, np.inf) / np.sqrt(2)
        return float(q * np.sqrt(methods * (methods + 1) / (6 * cases)))

    @property
    def p_value(self) -> float:
        """Of Friedman's test that all methods are alike."""
        return float(stats.friedmanchisquare(*self.skill.dropna().to_numpy()).pvalue)

    def cliques(self) -> list[tuple[float, float]]:
        """The spans of mean rank that the test cannot tell apart, none inside another."""
        means = self.ranks["mean"].to_numpy()
        ends = means[means.searchsorted(means + self.critical_difference, side="right") - 1]
        new = np.diff(ends, prepend=-np.inf) > 0
        return [(a, b) for a, b in zip(means[new], ends[new], strict=True) if b > a]
