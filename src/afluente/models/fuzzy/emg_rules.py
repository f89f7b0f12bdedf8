"""The compiled learning loop of eMG (Lemos, Caminhas and Gomide 2011; Rocha 2026, §3.1-3.2).

A rule keeps the inverse of its dispersion matrix, updated by the Sherman-Morrison formula.
"""

from typing import NamedTuple

import numpy as np

from afluente.data.arrays import Floats
from afluente.data.compiled import assign, compiled, vectorised

FIXED, VS, VSA, MVSA, MVS = range(5)
COUNT, SEEN, LEVEL = range(3)
_NEGLIGIBLE = 1e-16


class Rules(NamedTuple):
    """One row per rule, of which the first `status[COUNT]` are in use."""

    centres: Floats
    precisions: Floats
    consequents: Floats
    gains: Floats
    violations: Floats
    status: Floats


class Tuning(NamedTuple):
    """λ stays between `lowest` and `highest`. `limits` holds the χ² threshold for λ evenly spaced
    in log from `first_limit` to `highest`; if the thresholds stay put, the one of the starting λ.
    Rules merge at that threshold too, unless `merge_limit` is above zero.
    """

    variant: int
    sign: float
    lowest: float
    highest: float
    first_limit: float
    learning_rate: float
    first_level: float
    dispersion: float
    tolerance: float
    step: float
    gain: float
    limits: Floats
    merge_limit: float


@vectorised
def _distance(precisions: Floats, rule: int, centres: Floats, points: Floats, row: int) -> float:
    """Squared Mahalanobis distance of `points[row]` from a rule."""
    total = 0.0
    for i in range(centres.shape[1]):
        inner = 0.0
        for j in range(centres.shape[1]):
            inner += precisions[rule, i, j] * (points[row, j] - centres[rule, j])
        total += inner * (points[row, i] - centres[rule, i])
    return total


@compiled
def _shares(distances: Floats, count: int, shares: Floats) -> int:
    """Normalised activations, as a softmax so that none underflows. Returns the closest rule."""
    best, total = 0, 0.0
    for rule in range(count):
        best = rule if distances[rule] < distances[best] else best
    for rule in range(count):
        gap = (distances[best] - distances[rule]) / 2
        shares[rule] = np.exp(gap) if gap > -40 else 0.0
        total += shares[rule]
    for rule in range(count):
        shares[rule] /= total
    return best


@vectorised
def local_output(consequents: Floats, rule: int, x: Floats, row: int) -> float:
    total: float = consequents[rule, 0]
    for i in range(x.shape[1]):
        total += consequents[rule, i + 1] * x[row, i]
    return total


@vectorised
def least_squares_step(
    consequents: Floats,
    gains: Floats,
    rule: int,
    x: Floats,
    row: int,
    y: float,
    share: float,
    work: Floats,
) -> None:
    """One step of weighted recursive least squares on a rule's linear model."""
    size = len(work)
    spread = 0.0
    for i in range(size):
        total = gains[rule, i, 0]
        for j in range(1, size):
            total += gains[rule, i, j] * x[row, j - 1]
        work[i] = total
        spread += total * (x[row, i - 1] if i else 1.0)
    factor = share / (1 + share * spread)
    error = y - local_output(consequents, rule, x, row)
    for i in range(size):
        consequents[rule, i] += factor * error * work[i]
        for j in range(size):
            gains[rule, i, j] -= factor * work[i] * work[j]


@compiled
def set_diagonal(matrix: Floats, value: float) -> None:
    """Make `matrix` a multiple of the identity."""
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = value if i == j else 0.0


@compiled
def _reset(rules: Rules, rule: int, tuning: Tuning) -> None:
    set_diagonal(rules.precisions[rule], 1 / tuning.dispersion)
    set_diagonal(rules.gains[rule], tuning.gain)
    for day in range(rules.violations.shape[1]):
        rules.violations[rule, day] = 0


@compiled
def _arousal(violations: int, window: int, level: float) -> float:
    """P(N < violations) for N ~ Binomial(window, level)."""
    total, ways = 0.0, 1.0
    for n in range(violations):
        total += ways * level**n * (1 - level) ** (window - n)
        ways *= (window - n) / (n + 1)
    return min(total, 1.0)


@compiled
def _adapted(level: float, large_error: bool, tuning: Tuning) -> float:
    variant, step = tuning.variant, tuning.step
    if variant == FIXED:
        return level
    if large_error:
        level = level / step if variant in (VS, MVS) else level + step
    else:
        level = level * step if variant == VS else level - step if variant == VSA else 0.0
    return min(max(level, tuning.lowest), tuning.highest)


@compiled
def _limit(limits: Floats, level: float, first: float, last: float) -> float:
    if level == 0:
        return np.inf
    place = np.log(level / first) / np.log(last / first) * (len(limits) - 1)
    below = min(max(int(place), 0), len(limits) - 2)
    return float(limits[below] + (place - below) * (limits[below + 1] - limits[below]))


@vectorised
def _move(
    centres: Floats,
    precisions: Floats,
    rule: int,
    x: Floats,
    row: int,
    pull: float,
    signed: float,
    work: Floats,
) -> None:
    """v ← v + G d and Σ ← (1 - G)(Σ ± G ddᵀ); `signed` is ±G."""
    size, distance = centres.shape[1], 0.0
    for i in range(size):
        work[i] = 0.0
        for j in range(size):
            work[i] += precisions[rule, i, j] * (x[row, j] - centres[rule, j])
        distance += work[i] * (x[row, i] - centres[rule, i])
    for i in range(size):
        centres[rule, i] += pull * (x[row, i] - centres[rule, i])
    # Skipped where the minus sign would make Σ indefinite, or Σ has all but vanished.
    if 1 + signed * distance > 1e-9 and precisions[rule, 0, 0] < 1e12:
        factor = signed / (1 + signed * distance)
        for i in range(size):
            for j in range(size):
                precisions[rule, i, j] -= factor * (work[i] * work[j])
                precisions[rule, i, j] /= 1 - pull


@compiled
def _merge(rules: Rules, a: int, b: int, distances: Floats, count: int, tuning: Tuning) -> None:
    share = 1 / (1 + np.exp((distances[a] - distances[b]) / 2))
    kept, dropped = min(a, b), max(a, b)
    centres, precisions, consequents, gains, violations, _ = rules
    for i in range(centres.shape[1]):
        centres[kept, i] = (centres[a, i] + centres[b, i]) / 2
    for i in range(consequents.shape[1]):
        consequents[kept, i] = share * consequents[a, i] + (1 - share) * consequents[b, i]
    _reset(rules, kept, tuning)
    for rule in range(dropped, count - 1):
        assign(centres[rule], centres[rule + 1])
        assign(consequents[rule], consequents[rule + 1])
        assign(violations[rule], violations[rule + 1])
        for i in range(precisions.shape[1]):
            assign(precisions[rule, i], precisions[rule + 1, i])
        for i in range(gains.shape[1]):
            assign(gains[rule, i], gains[rule + 1, i])


@compiled
def learn(rules: Rules, tuning: Tuning, x: Floats, y: Floats) -> Floats:
    """Learn sample by sample, in place. Returns each one's prior forecast, λ and rule count."""
    centres, precisions, consequents, gains, violations, status = rules
    count, seen, level = int(status[COUNT]), int(status[SEEN]), status[LEVEL]
    room, window = violations.shape
    distances, shares, work = np.empty(room), np.empty(room), np.empty(x.shape[1] + 1)
    trace, limits, moving = np.empty((len(y), 3)), tuning.limits, len(tuning.limits) > 1
    for row in range(len(y)):
        seen += 1
        if count == 0:
            assign(centres[0], x[row])
            _reset(rules, count, tuning)
            count, consequents[0, 0] = 1, y[row]
            trace[row, 0], trace[row, 1], trace[row, 2] = np.nan, level, 1.0
            continue
        limit = _limit(limits, level, tuning.first_limit, tuning.highest) if moving else limits[0]
        slot = seen % window
        for rule in range(count):
            distances[rule] = _distance(precisions, rule, centres, x, row)
            violations[rule, slot] = distances[rule] >= limit
        best, forecast, broken = _shares(distances, count, shares), 0.0, 0
        for rule in range(count):
            forecast += shares[rule] * local_output(consequents, rule, x, row)
        for day in range(window if seen > window else 0):
            broken += int(violations[best, day])
        arousal = _arousal(broken, window, level)

        alarm = 1 - (level if moving else tuning.first_level)
        if distances[best] > limit and arousal > alarm and count < room:
            assign(centres[count], x[row])
            for i in range(len(work)):
                consequents[count, i] = 0.0
                for rule in range(count):
                    consequents[count, i] += shares[rule] * consequents[rule, i]
            _reset(rules, count, tuning)
            best, count = count, count + 1
        else:
            pull = tuning.learning_rate * np.exp(-distances[best] / 2 * (1 - arousal))
            _move(centres, precisions, best, x, row, pull, tuning.sign * pull, work)
            large = abs(y[row] - forecast) > tuning.tolerance
            level = _adapted(level, large, tuning)
        distances[best] = _distance(precisions, best, centres, x, row)
        _shares(distances, count, shares)
        for rule in range(count):
            if shares[rule] > _NEGLIGIBLE:
                least_squares_step(consequents, gains, rule, x, row, y[row], shares[rule], work)

        limit = tuning.merge_limit if tuning.merge_limit > 0 else limit
        for rule in range(count):
            if rule != best and (
                _distance(precisions, rule, centres, centres, best) < limit
                or _distance(precisions, best, centres, centres, rule) < limit
            ):
                _merge(rules, best, rule, distances, count, tuning)
                count -= 1
                break
        trace[row, 0], trace[row, 1], trace[row, 2] = forecast, level, count
    status[COUNT], status[SEEN], status[LEVEL] = count, seen, level
    return trace


@compiled
def infer(centres: Floats, precisions: Floats, consequents: Floats, x: Floats) -> Floats:
    """The rules' linear models, weighted by how close each row is to each rule."""
    count = len(centres)
    distances, shares, forecasts = np.empty(count), np.empty(count), np.zeros(len(x))
    for row in range(len(x)):
        for rule in range(count):
            distances[rule] = _distance(precisions, rule, centres, x, row)
        _shares(distances, count, shares)
        for rule in range(count):
            forecasts[row] += shares[rule] * local_output(consequents, rule, x, row)
    return forecasts
