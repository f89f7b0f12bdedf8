"""What the learners see of a site: changes and departures, free of its units."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from afluente.blend.arrays import Axis, RecordArrays, comes_in_bursts, lagged, smoothed
from afluente.blend.cycles import Cycles
from afluente.data.arrays import Flags, Floats, Ints, carry_forward, floats, take

_MEMORIES = (3, 6, 12, 30, 90, 365)  # steps that each running mean remembers
_INPUT_MEMORIES = (7, 20, 60)


@dataclass(frozen=True)
class Features:
    """One row for each origin, on the target's axis.

    Attributes:
        state: (row, feature), the same for every lead. It starts with the departure from normal,
            and then the latest changes.
        outlook: (row, lead, feature). It starts with the change that the cycles would bring.
        normal: (row, lead), the mean so far plus the cycles.
        volatility: (row, 2), the mean size of recent changes, over a short and a longer span.
    """

    state: Floats
    outlook: Floats
    last: Floats
    normal: Floats
    volatility: Floats


@dataclass(frozen=True)
class View:
    """One site on one scale.

    Attributes:
        cycles: One fit for each fold, without it. Forecasts use their mean.
        inputs: Each one's axis, and whether it comes in bursts.
    """

    axis: Axis
    cycles: list[Cycles]
    inputs: list[tuple[Axis, bool]]
    ahead: list[Axis]

    @classmethod
    def fit(cls, series: RecordArrays, log: bool, subsets: Sequence[Flags]) -> Self:
        axis, days = Axis.fit(series.values, log), series.days[: len(series)]
        values = axis.apply(series.values)
        bursts = [comes_in_bursts(column) for column in series.inputs.T]
        return cls(
            axis,
            [Cycles.fit(days, np.where(used, values, np.nan)) for used in subsets],
            [(Axis.fit(x, log and not b), b) for x, b in zip(series.inputs.T, bursts, strict=True)],
            [Axis.fit(issued, False) for issued in series.ahead.T],
        )

    def cycle(self, days: Floats) -> Floats:
        return floats(np.mean([cycles.at(days) for cycles in self.cycles], axis=0))

    def features(self, series: RecordArrays, rows: Ints) -> Features:
        n, cycle = len(series), self.cycle(series.days)
        values = self.axis.apply(series.values)
        measured = values - cycle[:n]
        # A gap keeps the last departure from the cycles, and the jump across it is no change.
        departure = np.nan_to_num(carry_forward(measured))
        level, mean = departure + cycle[:n], smoothed(measured, np.inf)
        step = values - lagged(values, 1)
        change, wetness = np.nan_to_num(step), np.tanh(smoothed(level, 6))
        rise, anomaly = np.maximum(change, 0), departure - mean
        unusual = np.nan_to_num(measured - lagged(measured, 1))
        state = [anomaly, *(lagged(unusual, lag) for lag in range(5)), np.ones(n)]
        state += [
            departure - smoothed(measured, m) for m in _MEMORIES if m <= max(5 * series.year, 30)
        ]
        state += [rise, lagged(rise, 1), change * wetness, np.tanh(level)]
        # A spike and a steady move carry on differently, so changes also enter with spikes cut.
        cap = 3 * smoothed(np.abs(step), np.inf) + 1e-9
        tamed = cap * np.tanh(change / cap)
        state += [tamed, lagged(tamed, 1), lagged(rise, 2)]
        for (axis, bursts), column in zip(self.inputs, series.inputs.T, strict=True):
            state += _of_input(axis.apply(column), bursts, level, wetness)

        targets, year = rows[:, None] + series.leads, max(round(series.year), 1)
        back = year * -(-series.leads // year)
        swing = cycle[targets] - cycle[rows, None]
        outlook = [
            swing,
            swing * _cycle_strength(step, cycle[:n], year)[rows, None],
            (cycle[targets] + cycle[rows, None]) / 2,
            np.nan_to_num(take(measured, targets - back) - take(measured, rows[:, None] - back)),
            anomaly[rows, None] * np.tanh(swing),
            anomaly[rows, None] * np.tanh(cycle[targets]),
        ]
        for i, axis in enumerate(self.ahead):
            issued = np.nan_to_num(axis.apply(series.ahead[rows, :, i]))
            so_far = issued.cumsum(axis=1)[:, series.leads - 1] / series.leads
            outlook += [issued[:, series.leads - 1], so_far, so_far * wetness[rows, None]]
        return Features(
            np.column_stack([column[rows] for column in state]),
            np.dstack(outlook),
            level[rows],
            mean[rows, None] + cycle[targets],
            np.column_stack([smoothed(np.abs(step), memory)[rows] for memory in (4, 25)]),
        )


def _cycle_strength(step: Floats, cycle: Floats, year: int) -> Floats:
    """How much stronger than usual the cycles have been of late, from -1 to 1."""
    expected = np.isfinite(step) * (cycle - lagged(cycle, 1))
    followed, size = (smoothed(x * expected, 2 * year) for x in (np.nan_to_num(step), expected))
    return floats(np.clip(followed / (size + 1e-9) - 1, -1, 1))


def _of_input(values: Floats, bursts: bool, level: Floats, wetness: Floats) -> list[Floats]:
    """Always twelve features, so that sites can be pooled. A missing value adds nothing."""
    means, known = [smoothed(values, m) for m in _INPUT_MEMORIES], np.nan_to_num(values)
    if bursts:
        recent = [lagged(known, lag) for lag in range(4)]
        on_wet_ground = [wetness * x for x in (recent[0], recent[1], means[0])]
        means = [mean * np.isfinite(values) for mean in means]
        return [
            *recent,
            *means,
            np.maximum(known - 1, 0),
            known * np.tanh(means[0]),
            *on_wet_ground,
        ]
    change = np.nan_to_num(values - lagged(values, 1))
    recent = [lagged(change, lag) for lag in range(4)]
    departures = [np.nan_to_num(values - mean) for mean in means]
    products = [wetness * x for x in (recent[0], recent[1], np.nan_to_num(values - level))]
    return [*recent, *departures, np.maximum(change, 0), known, *products]
