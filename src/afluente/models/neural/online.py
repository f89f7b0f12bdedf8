"""An LSTM trained one row at a time, in compiled loops.

With a batch of one, torch's overhead on each step is some fifty times its arithmetic. These loops
take the steps that `NetworkBatch` would, and a test holds the two together.
"""

import numpy as np
from numpy.typing import NDArray

from afluente.data.compiled import decay, vectorised

Singles = NDArray[np.float32]
DECAYS, EPSILON = (0.9, 0.999), 1e-8
"""Adam's constants (Kingma and Ba 2015)."""


@vectorised
def _logistic(x: float) -> float:
    small = decay(-abs(x))
    return (1.0 if x > 0 else small) / (1 + small)


@vectorised
def _forward(
    weights: Singles, row: Singles, gates: Singles, memory: Singles, state: Singles
) -> float:
    """`memory` and `state` have a first row of zeros. `weights` are laid out as `shapes` says."""
    units, size = state.shape[1], gates.shape[1]
    recurrent = weights[size : size * (1 + units)].reshape((size, units))
    biases = weights[size * (1 + units) :]
    for t in range(len(row)):
        drive, before = gates[t], state[t]
        np.dot(recurrent, before, drive)
        for i in range(size):
            gain = 2.0 if 2 * units <= i < 3 * units else 1.0  # tanh(x) = 2σ(2x) - 1
            total = drive[i] + weights[i] * row[t] + biases[i] + biases[size + i]
            drive[i] = gain * _logistic(gain * total) - gain + 1
        for i in range(units):
            memory[t + 1, i] = drive[i] * drive[2 * units + i] + drive[units + i] * memory[t, i]
            state[t + 1, i] = drive[3 * units + i] * (2 * _logistic(2 * memory[t + 1, i]) - 1)
    output = weights[-1]
    for i in range(units):
        output += biases[2 * size + i] * state[-1, i]
    return float(output)


@vectorised
def _backward(
    weights: Singles,
    row: Singles,
    gates: Singles,
    memory: Singles,
    state: Singles,
    error: float,
    slope: Singles,
    passed: Singles,
) -> None:
    """Fill `slope` from the output's `error`. Each gate is overwritten by its own error."""
    units, size = state.shape[1], gates.shape[1]
    recurrent = weights[size : size * (1 + units)].reshape((size, units))
    biases, head = slope[size * (1 + units) :], size * (3 + units)
    to_state, to_memory = passed[0], passed[1]
    slope[-1] = error
    for i in range(units):
        slope[head + i] = error * state[-1, i]
        to_state[i], to_memory[i] = error * weights[head + i], 0.0
    for i in range(size):
        slope[i] = biases[i] = 0.0
    for t in range(len(row) - 1, -1, -1):
        gate = gates[t]
        for i in range(units):
            enter, forget = gate[i], gate[units + i]
            fresh, leave = gate[2 * units + i], gate[3 * units + i]
            shown = 2 * _logistic(2 * memory[t + 1, i]) - 1
            inner = to_memory[i] + to_state[i] * leave * (1 - shown * shown)
            gate[i] = inner * fresh * enter * (1 - enter)
            gate[units + i] = inner * memory[t, i] * forget * (1 - forget)
            gate[2 * units + i] = inner * enter * (1 - fresh * fresh)
            gate[3 * units + i] = to_state[i] * shown * leave * (1 - leave)
            to_memory[i] = inner * forget
        for i in range(size):
            slope[i] += gate[i] * row[t]
            biases[i] += gate[i]
        np.dot(gate, recurrent, to_state)
    for i in range(size):
        biases[size + i] = biases[i]
    np.dot(gates.T, state[:-1], slope[size : size * (1 + units)].reshape((size, units)))


@vectorised
def train_epoch(
    weights: Singles,
    moments: Singles,
    updates: int,
    x: Singles,
    y: Singles,
    units: int,
    rate: float,
) -> float:
    """An Adam step for each row in turn, after `updates` earlier ones. Returns the mean loss."""
    steps, kind = x.shape[1], weights.dtype
    gates, slope = np.empty((steps, 4 * units), kind), np.empty_like(weights)
    memory, state = np.zeros((steps + 1, units), kind), np.zeros((steps + 1, units), kind)
    passed, first, second, loss = np.empty((2, units), kind), moments[0], moments[1], 0.0
    fast, slow = np.float32(1 - DECAYS[0]), np.float32(1 - DECAYS[1])
    for n in range(len(y)):
        error = _forward(weights, x[n], gates, memory, state) - y[n]
        _backward(weights, x[n], gates, memory, state, 2 * error, slope, passed)
        loss, count = loss + error * error, updates + n + 1
        unbias = np.sqrt(1 - DECAYS[1] ** count)
        step = np.float32(rate * unbias / (1 - DECAYS[0] ** count))
        floor = np.float32(EPSILON * unbias)
        for i in range(len(weights)):
            first[i] += fast * (slope[i] - first[i])
            second[i] += slow * (slope[i] * slope[i] - second[i])
            weights[i] -= step * first[i] / (np.sqrt(second[i]) + floor)
    return loss / len(y)
