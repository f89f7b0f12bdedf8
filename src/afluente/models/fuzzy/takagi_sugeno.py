"""The evolving Takagi-Sugeno model of Angelov and Filev (2004)."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from afluente.data.arrays import Floats, floats
from afluente.data.compiled import assign, compiled
from afluente.data.scaling import unit_range
from afluente.models.fuzzy.emg_rules import infer, least_squares_step, set_diagonal


class EvolvingTakagiSugeno(RegressorMixin, BaseEstimator):
    """Round rules of one `radius`, on data scaled to [0, 1], each with a linear model.

    A sample whose potential, 1 / (1 + its mean squared distance to all earlier ones), exceeds that
    of every rule's centre replaces a centre within half a radius, or else starts a rule.
    """

    def __init__(self, radius: float = 0.3, gain: float = 1000.0) -> None:
        self.radius = radius
        self.gain = gain

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        both = np.column_stack(validate_data(self, X, y, y_numeric=True)).astype(np.float64)
        self.low_, self.span_ = unit_range(both)
        scaled = np.ascontiguousarray((both - self.low_) / self.span_)
        self.centres_, self.consequents_ = _evolve(scaled, float(self.radius), float(self.gain))
        return self

    def predict(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        rows = (validate_data(self, X, reset=False) - self.low_[:-1]) / self.span_[:-1]
        precisions = np.tile(8 / self.radius**2 * np.eye(rows.shape[1]), (len(self.centres_), 1, 1))
        scaled = infer(self.centres_.copy(), precisions, self.consequents_.copy(), rows.copy())
        return floats(scaled * self.span_[-1] + self.low_[-1])


@compiled
def _evolve(samples: Floats, radius: float, gain: float) -> tuple[Floats, Floats]:
    room, size = 100, samples.shape[1]
    x, work, apart = samples[:, :-1].copy(), np.empty(size), np.empty(room)
    centres, consequents = np.zeros((room, size)), np.zeros((room, size))
    gains, mean, count = np.zeros((room, size, size)), np.zeros((1, size)), 0
    for row in range(len(samples)):
        sample = samples[row]
        for i in range(size):
            mean[0, i] += (sample[i] - mean[0, i]) / (row + 1)
        # The mean squared distance to all samples ranks points as the distance to their mean does.
        own = apart[_nearest(mean, sample, apart)]
        if not count or own < apart[_nearest(centres[:count], mean[0], apart)]:
            rule = _nearest(centres[:count], sample, apart)
            if not count or (apart[rule] >= (radius / 2) ** 2 and count < room):
                assign(consequents[count], consequents[rule])
                set_diagonal(gains[count], gain)
                rule, count = count, count + 1
            assign(centres[rule], sample)
        least, total = apart[_nearest(centres[:count], x[row], apart)], 0.0
        for rule in range(count):
            apart[rule] = np.exp(-4 / radius**2 * (apart[rule] - least))
            total += apart[rule]
        for rule in range(count):
            share = apart[rule] / total
            least_squares_step(consequents, gains, rule, x, row, sample[-1], share, work)
    return centres[:count, :-1].copy(), consequents[:count].copy()


@compiled
def _nearest(centres: Floats, point: Floats, apart: Floats) -> int:
    """The closest centre on the point's coordinates. Fills `apart` with the squared distances."""
    best = 0
    for rule in range(len(centres)):
        apart[rule] = 0.0
        for i in range(len(point)):
            apart[rule] += (centres[rule, i] - point[i]) ** 2
        best = rule if apart[rule] < apart[best] else best
    return best
