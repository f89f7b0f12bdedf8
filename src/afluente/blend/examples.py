"""A site's origins as the learners take them, and the folds that keep their errors honest."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from afluente.blend.arrays import RecordArrays, comes_in_bursts
from afluente.blend.cycles import YEAR
from afluente.blend.features import Features, View
from afluente.data.arrays import Flags, Floats, Ints, carry_forward, floats

FOLDS = 6
_MAX_ROWS = 20_000  # the latest, at each site
_LEVEL_SHARE = 0.7  # of the latest value, against the normal, in a row's size


@dataclass(frozen=True)
class Rows:
    """Origins of one site. `views` and `features` are on the log scale, then the plain one."""

    views: tuple[View, View]
    features: tuple[Features, Features]
    latest: Floats
    bursts: bool
    days: Floats  # (row, lead), of the times forecast

    @cached_property
    def size(self) -> Floats:
        """(row, lead): how large values are about now, as a multiple of the site's usual."""
        axis, log = self.views[0].axis, self.features[0]
        if axis.offset is None:
            return np.ones_like(log.normal)
        share = 0 if self.bursts else _LEVEL_SHARE
        level = share * log.last[:, None] + (1 - share) * log.normal
        return floats(np.exp(np.clip(axis.spread * level, -8, 8)))


@dataclass(frozen=True)
class Site:
    """What was learned of a site in order to describe it."""

    views: tuple[View, View]
    bursts: bool
    lowest: float
    highest: float

    @classmethod
    def fit(cls, series: RecordArrays, blocks: Ints) -> Self:
        fold = blocks[: len(series)] % FOLDS
        log, plain = (
            View.fit(series, log, [fold != k for k in range(FOLDS)]) for log in (True, False)
        )
        extremes = float(np.nanmin(series.values)), float(np.nanmax(series.values))
        return cls((log, plain), comes_in_bursts(series.values), *extremes)

    @property
    def floor(self) -> float:
        """A series that has never been negative is not forecast to be."""
        return -np.inf if self.lowest < 0 else 0.0

    def bounded(self, forecasts: ArrayLike, rows: Rows, reach: float = 1) -> Floats:
        """(..., row, lead), no further beyond the values seen than `reach` times their range."""
        latest, width = rows.latest[:, None], reach * (self.highest - self.lowest)
        low = np.maximum(np.fmin(latest, self.lowest) - width, self.floor)
        return floats(np.clip(floats(forecasts), low, np.fmax(latest, self.highest) + width))

    def rows(self, series: RecordArrays, origins: Ints) -> Rows:
        log, plain = (view.features(series, origins) for view in self.views)
        return self._rows(series, origins, log, plain)

    def _rows(self, series: RecordArrays, origins: Ints, log: Features, plain: Features) -> Rows:
        days = series.days[origins[:, None] + series.leads]
        return Rows(
            self.views, (log, plain), carry_forward(series.values)[origins], self.bursts, days
        )

    def examples(self, series: RecordArrays, blocks: Ints) -> "Examples":
        """Every past origin, described by cycles that were fitted without its own fold."""
        seen = np.flatnonzero(np.isfinite(series.values))
        origins = seen[min(12, len(seen) // 8) :][-_MAX_ROWS:]
        fold = blocks % FOLDS
        origins = origins[np.argsort(fold[origins], kind="stable")]
        described = []
        for view in self.views:
            parts = [
                replace(view, cycles=[cycles]).features(series, origins[fold[origins] == k])
                for k, cycles in enumerate(view.cycles)
            ]
            joined = (np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Features))
            described.append(Features(*joined))
        return Examples(
            self._rows(series, origins, *described),
            series.outcomes(origins),
            blocks[origins],
            fold[origins[:, None] + series.leads],
        )


@dataclass(frozen=True)
class Examples:
    """Rows with their `outcomes` (row, lead), in the order of their folds."""

    rows: Rows
    outcomes: Floats
    block: Ints
    outcome_fold: Ints

    @cached_property
    def known(self) -> Flags:
        return np.isfinite(self.outcomes)

    @cached_property
    def fold(self) -> Ints:
        return self.block % FOLDS

    def outside(self, *folds: int) -> Flags:
        """(row, lead): the examples that neither start nor end in these folds."""
        return self.known & ~np.isin(self.fold, folds)[:, None] & ~np.isin(self.outcome_fold, folds)


def blocks_of(pool: Sequence[RecordArrays]) -> list[Ints]:
    """For each step, its block of time, counted back from the end and shared by all sites.

    Where the records allow it, a block is whole years, so that it holds every season, and about
    twice the horizon, so that few forecasts leave it.
    """
    ends = [series.days[len(series) - 1] for series in pool]
    span = float(np.median([end - series.days[0] for series, end in zip(pool, ends, strict=True)]))
    ahead = pool[0].days[-1] - ends[0]
    length = min(YEAR * np.ceil(1.9 * ahead / YEAR), span / FOLDS * 1.001)
    # A little is added so that a block ends between two steps, whatever the month's length.
    slack = 0.5 * YEAR / pool[0].year
    return [(np.maximum(max(ends) - s.days + slack, 0) // length).astype(np.intp) for s in pool]
