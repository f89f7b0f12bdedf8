"""A station's inputs, targets and splits under each protocol (Bolonhez 2025, eq. 30-31)."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from afluente.data.arrays import Floats, Ints, take
from afluente.evaluation.backtesting import Fold
from afluente.execution.batches import finished
from afluente.execution.tasks import Runner, Task
from afluente.models.prepared import Scale
from afluente.models.stl import COMPONENTS, Stl

LAGS = 3
RAIN = "rain"
_UNUSED = 2  # blocks between calibration and validation that the thesis has in neither


@dataclass(frozen=True)
class Decomposed:
    """A station's components in mm: `full` is (3, blocks), `tails` is (blocks, 3, lags)."""

    fold: Fold
    stl: Stl
    full: Floats
    tails: Floats
    seconds: float

    @property
    def site(self) -> str:
        return self.fold.record.site

    @property
    def stepwise(self) -> Floats:
        """Each block's components as they stood when it was the latest."""
        return self.tails[:, :, -1].T

    @property
    def first_test(self) -> int:
        return len(self.fold.record) - len(self.fold.origins)


def decompose(plan: Sequence[Fold], stl: Stl, runner: Runner) -> list[Decomposed]:
    """The stations whose decomposition succeeds."""
    tasks = {f: Task(f"STL of {f.record.site}", _decompose, f.record.values, stl) for f in plan}
    results = finished(tasks, runner, "stepwise STL")
    return [Decomposed(fold, stl, *result) for fold, result in results.items()]


def _decompose(values: Floats, stl: Stl) -> tuple[Floats, Floats, float]:
    started = time.process_time()
    return stl.full(values), stl.stepwise(values, LAGS), time.process_time() - started


@dataclass(frozen=True)
class Samples:
    """Standardised lags and targets of the rain and of each component, by target block."""

    parts: Decomposed
    scale: Scale
    x: dict[str, Floats]
    y: dict[str, Floats]
    calibration: Ints
    leak_free: bool

    @property
    def test(self) -> Ints:
        return np.arange(self.parts.first_test, len(self.parts.fold.record))

    def splits(self, rows: Ints) -> list[tuple[Ints, Ints]]:
        """How settings are judged: on two expanding folds of `rows`, or, leaking, on the test."""
        if not self.leak_free:
            return [(rows, self.test)]
        half, late = len(rows) // 2, 3 * len(rows) // 4
        return [(rows[:half], rows[half:late]), (rows[:late], rows[late:])]

    def in_mm(self, series: str, values: Floats) -> Floats:
        """Undo the scaling. Of the components, only the trend carries the mean."""
        return _scale_of(series, self.scale).invert(values)


def _scale_of(series: str, scale: Scale) -> Scale:
    return scale if series in (RAIN, "trend") else Scale(0, scale.spread)


def samples(parts: Decomposed, leak_free: bool, full_inputs: bool = False) -> Samples:
    """Inputs come from the fit that ends at the block before the target.

    As published, the scale and the components' targets come from the whole series. Without
    leaks, the scale comes from calibration, and the training targets from a fit that ends there.
    `full_inputs` takes the inputs from the whole series too, the leak that the thesis avoids.
    """
    rain, first = parts.fold.record.values, parts.first_test
    lags = np.arange(len(rain))[:, None] - np.arange(LAGS, 0, -1)
    before = np.concatenate([np.full((1, len(COMPONENTS), LAGS), np.nan), parts.tails[:-1]])
    x, y = {RAIN: take(rain, lags)}, {RAIN: rain}
    targets = parts.full.copy()
    if leak_free and not full_inputs:
        targets[:, :first] = parts.stl.full(rain[:first])
    for part, name in enumerate(COMPONENTS):
        x[name] = take(parts.full[part], lags) if full_inputs else before[:, part]
        y[name] = targets[part]
    scale = Scale.standard(rain[:first] if leak_free else rain)
    rows = np.arange(2 * parts.stl.period, first) if leak_free else np.arange(LAGS, first - _UNUSED)
    x, y = ({name: _scale_of(name, scale).apply(v) for name, v in side.items()} for side in (x, y))
    return Samples(parts, scale, x, y, rows, leak_free)
