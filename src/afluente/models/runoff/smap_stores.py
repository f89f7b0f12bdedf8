"""The daily water balance of SMAP/ONS, and the fit of its stores to recent flows. All in mm."""

from typing import NamedTuple

import numpy as np

from afluente.data.arrays import Floats
from afluente.data.compiled import assign, compiled

SOIL, GROUND, SURFACE, PLAIN = range(4)
_LEEWAY = (0.0, 0.2, 1.0, 0.0)  # share by which assimilation may move each store


class Rates(NamedTuple):
    """The parameters as the balance uses them: half-lives become shares released per day."""

    soil_capacity: float
    abstraction: float
    field_capacity: float
    recharge: float
    spill_level: float
    fast_level: float
    base_share: float
    surface_share: float
    fast_share: float
    spill_share: float
    plain_share: float
    soil_pet: float
    plain_pet: float


@compiled
def run(rates: Rates, stores: Floats, rain: Floats, pet: Floats, flow: Floats) -> float:
    """Advance `stores` in place, one day per entry of `flow`. Returns the total evaporation.

    Every flux comes from the stores of the day before, so a day's rain reaches the river on the
    next day at the earliest.
    """
    soil, ground, surface, plain = stores[SOIL], stores[GROUND], stores[SURFACE], stores[PLAIN]
    evaporated = 0.0
    for day in range(len(flow)):
        wetness, demand = soil / rates.soil_capacity, rates.soil_pet * pet[day]
        excess = rain[day] - rates.abstraction
        runoff = excess**2 / (excess + rates.soil_capacity - soil) if excess > 0 else 0.0
        soaked = rain[day] - runoff
        evaporation = demand if soaked > demand else soaked + min((demand - soaked) * wetness, soil)
        recharge = rates.recharge * wetness * max(0.0, soil - rates.field_capacity)
        recharge = min(recharge, soil + soaked - evaporation)
        spill = rates.spill_share * max(0.0, surface - rates.spill_level)
        direct = rates.surface_share * min(surface - spill, rates.fast_level)
        direct += rates.fast_share * max(0.0, surface - spill - rates.fast_level)
        returned, base = rates.plain_share * plain, rates.base_share * ground
        dried = min(rates.plain_pet * pet[day], plain + spill - returned)

        soil = soil + soaked - evaporation - recharge
        surface += runoff - spill - direct + max(0.0, soil - rates.soil_capacity)
        soil = min(soil, rates.soil_capacity)
        ground += recharge - base
        plain = plain + spill - returned - dried
        flow[day] = direct + returned + base
        evaporated += evaporation + dried
    stores[SOIL], stores[GROUND], stores[SURFACE], stores[PLAIN] = soil, ground, surface, plain
    return evaporated


@compiled
def daily_stores(rates: Rates, start: Floats, rain: Floats, pet: Floats) -> Floats:
    """The stores at the start of each day."""
    history, stores, flow = np.empty((len(rain), 4)), start.copy(), np.empty(1)
    for day in range(len(rain)):
        assign(history[day], stores)
        run(rates, stores, rain[day : day + 1], pet[day : day + 1], flow)
    return history


@compiled
def _distance(flow: Floats, observed: Floats, weights: Floats, variance: float) -> float:
    """ONS's squared multicriteria distance, MAPE² + (1 - NSE)², weighted towards the present."""
    relative = squared = 0.0
    for day in range(len(weights)):
        if weights[day] > 0:
            error = flow[day] - observed[day]
            relative += weights[day] * abs(error) / observed[day]
            squared += weights[day] * error**2
    return relative**2 + (squared / variance) ** 2


@compiled
def assimilate(
    rates: Rates, start: Floats, rain: Floats, pet: Floats, observed: Floats, sweeps: int
) -> Floats:
    """Flows over all of `rain`, after fitting the first days to `observed`.

    As ONS does, this scales the starting base flow (by 0.8-1.2), the starting surface flow
    (0-2) and each of those days' rain (0.5-2). A coordinate search replaces its random one.
    """
    window, flow = len(observed), np.empty(len(rain))
    weights, start, rain, stores = np.empty(window), start.copy(), rain.copy(), start.copy()
    first, whole, mean, variance = -1, 0.0, 0.0, 0.0
    for day in range(window):
        weights[day] = np.log((window - day + 1) / (window - day)) if observed[day] > 0 else 0.0
        whole += weights[day]
        first = day if first < 0 and observed[day] > 0 else first
    if sweeps and whole:
        for day in range(window):
            weights[day] /= whole
            mean += weights[day] * observed[day] if weights[day] else 0.0
        for day in range(window):
            variance += weights[day] * (observed[day] - mean) ** 2 if weights[day] else 0.0
        variance = max(variance, 1e-4 * mean**2)
        run(rates, stores, rain, pet, flow[:window])
        for store in range(GROUND, 4):
            start[store] *= observed[first] / max(flow[first], 1e-9)

        values, low, high = np.empty(4 + window), np.empty(4 + window), np.empty(4 + window)
        steps = np.empty(4 + window)
        for i in range(len(values)):
            values[i] = start[i] if i < 4 else rain[i - 4]
            low[i] = values[i] * (1 - _LEEWAY[i] if i < 4 else 0.5)
            high[i] = values[i] * (1 + _LEEWAY[i] if i < 4 else 2.0)
            steps[i] = (high[i] - low[i]) / 4
        assign(stores, start)
        run(rates, stores, rain, pet, flow[:window])
        best = _distance(flow, observed, weights, variance)
        for _ in range(sweeps):
            for i in range(len(values)):
                if high[i] <= low[i]:
                    continue
                kept = values[i]
                for step in (steps[i], -steps[i]):
                    values[i] = min(max(kept + step, low[i]), high[i])
                    assign(stores, values[:4])
                    run(rates, stores, values[4:], pet, flow[:window])
                    distance = _distance(flow, observed, weights, variance)
                    if distance < best:
                        best, kept, steps[i] = distance, values[i], step
                        break
                else:
                    steps[i] /= 2
                values[i] = kept
        start = values[:4]
        assign(rain[:window], values[4:])
    run(rates, start, rain, pet, flow)
    return flow
