"""GR4J, the four-parameter runoff model of Perrin, Michel and Andréassian (2003)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from afluente.data.arrays import Floats, Ints, floats
from afluente.data.compiled import assign, compiled
from afluente.data.record import Record
from afluente.evaluation.protocol import Prediction
from afluente.models.runoff.fitting import RunoffModel, calibrate, corrected
from afluente.models.runoff.outlook import Source

_BOUNDS = [(30, 3000), (np.exp(-3), np.exp(3)), (10, 1500), (0.5, 15)]  # x1, exp(x2), x3, x4


@dataclass
class Gr4j(RunoffModel[tuple[float, ...]]):
    """A soil store, two unit hydrographs and a routing store. Needs `rain` and `pet` in mm/day.

    Args:
        parameters: x1 to x4, then the area in km². Left out, they are calibrated.
        outlook: The rain after the origin; see `Outlook`.
        correction: Share of the error at the origin that persists per day.
        random_state: The calibration's seed. None follows the `Runner`'s.
    """

    parameters: tuple[float, ...] | None = None
    outlook: Source = None
    correction: float = 0.95
    generations: int = 20
    random_state: int | None = 0

    def _calibrated(self, record: Record, rain: Floats, pet: Floats) -> tuple[float, ...]:
        def signed(values: Floats) -> Floats:
            return np.array([values[0], np.log(values[1]), *values[2:]])

        def runoff(values: Floats) -> Floats:
            x = signed(values)
            return run(x, start(x), rain, pet)

        values, area = calibrate(runoff, _BOUNDS, record, None, self.generations, self.random_state)
        return (*map(float, signed(values)), area)

    def predict(self, record: Record, origins: pd.DatetimeIndex, horizon: int) -> Prediction:
        now = record.positions(origins)
        order = np.argsort(now)
        past = self.rain_.past(record), self.pet_.past(record)
        rain, pet = (way.around(record, origins, 1, horizon) for way in (self.rain_, self.pet_))
        flows = _branch(floats(self.parameters_[:4]), *past, now[order], rain[order], pet[order])
        flows = flows[np.argsort(order)] * self.parameters_[4] / 86.4
        return Prediction(corrected(flows, record, origins, self.correction))


@compiled
def start(x: Floats) -> Floats:
    """Row 0 holds the two stores, half full; rows 1 and 2 the water in each unit hydrograph."""
    state = np.zeros((3, int(2 * x[3]) + 2))
    state[0, 0], state[0, 1] = x[0] / 2, x[2] / 2
    return state


@compiled
def _drained(time: float) -> tuple[float, float]:
    """The S-curves of the two unit hydrographs, at a time counted in units of x4."""
    return min(time, 1.0) ** 2.5, time**2.5 / 2 if time < 1 else 1 - max(2 - time, 0.0) ** 2.5 / 2


@compiled
def run(x: Floats, state: Floats, rain: Floats, pet: Floats) -> Floats:
    """Daily flows in mm, advancing `state` in place."""
    slow, quick = np.empty(state.shape[1]), np.empty(state.shape[1])
    for i in range(len(slow)):
        before, after = _drained(i / x[3]), _drained((i + 1) / x[3])
        slow[i], quick[i] = after[0] - before[0], after[1] - before[1]
    soil, routing, flow = state[0, 0], state[0, 1], np.empty(len(rain))
    for day in range(len(rain)):
        net, full = rain[day] - pet[day], soil / x[0]
        pull = np.tanh(abs(net) / x[0])
        if net > 0:
            change = x[0] * (1 - full**2) * pull / (1 + full * pull)
        else:
            change = -soil * (2 - full) * pull / (1 + (1 - full) * pull)
        soil += change
        percolated = soil * (1 - 1 / np.sqrt(np.sqrt(1 + (4 / 9 * soil / x[0]) ** 4)))
        soil -= percolated
        routed = percolated + (net - change if net > 0 else 0.0)
        for i in range(len(slow) - 1):
            state[1, i] = state[1, i + 1] + 0.9 * routed * slow[i]
            state[2, i] = state[2, i + 1] + 0.1 * routed * quick[i]
        level = routing / x[2]
        exchange = x[1] * level**3 * np.sqrt(level)
        routing = max(0.0, routing + state[1, 0] + exchange)
        released = routing * (1 - 1 / np.sqrt(np.sqrt(1 + (routing / x[2]) ** 4)))
        routing -= released
        flow[day] = released + max(0.0, state[2, 0] + exchange)
    state[0, 0], state[0, 1] = soil, routing
    return flow


@compiled
def _branch(
    x: Floats, past_rain: Floats, past_pet: Floats, origins: Ints, rain: Floats, pet: Floats
) -> Floats:
    """Follow the record, and on the eve of each origin branch off along its row of weather."""
    state, flows, day = start(x), np.empty(rain.shape), 0
    for row, origin in enumerate(origins):
        run(x, state, past_rain[day:origin], past_pet[day:origin])
        assign(flows[row], run(x, state.copy(), rain[row], pet[row]))
        day = origin
    return flows
