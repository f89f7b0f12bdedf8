"""Recurrent layers for many networks at once, with the equations and weight layout of torch.nn.

Every tensor leads with the network and ends with the sample: (networks, features, samples). One
batched matrix product then serves all networks, and each gate is a block of whole rows.
"""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

Activation = Callable[[Tensor], Tensor]
GATES = {"rnn": 1, "gru": 3, "lstm": 4}


def run_batched(
    cell: str, weights: Sequence[Tensor], steps: Sequence[Tensor], activation: Activation
) -> list[Tensor]:
    """The hidden state after each step. `weights` are torch's w_ih, w_hh, b_ih and b_hh."""
    w_input, w_hidden, b_input, b_hidden = weights
    b_input, b_hidden = b_input.unsqueeze(-1), b_hidden.unsqueeze(-1)
    if cell != "gru":
        b_input = b_input + b_hidden
    states: list[Tensor] = []
    memory = None
    for x in steps:
        drive = torch.baddbmm(b_input, w_input, x)
        if cell == "gru":
            states.append(
                _gru(drive, w_hidden, b_hidden, states[-1] if states else None, activation)
            )
            continue
        if states:  # the state starts at zero, so the first step needs no product with it
            drive = torch.baddbmm(drive, w_hidden, states[-1])
        if cell == "rnn":
            states.append(activation(drive))
            continue
        enter, forget, candidate, leave = drive.chunk(4, dim=1)
        fresh = enter.sigmoid() * activation(candidate)
        memory = fresh if memory is None else torch.addcmul(fresh, forget.sigmoid(), memory)
        states.append(leave.sigmoid() * activation(memory))
    return states


def _gru(
    drive: Tensor, w_hidden: Tensor, b_hidden: Tensor, state: Tensor | None, activation: Activation
) -> Tensor:
    sizes = [2 * w_hidden.shape[-1], w_hidden.shape[-1]]
    recall = b_hidden if state is None else torch.baddbmm(b_hidden, w_hidden, state)
    (gates, candidate), (recalled_gates, recalled) = drive.split(sizes, 1), recall.split(sizes, 1)
    reset, keep = (gates + recalled_gates).sigmoid().chunk(2, dim=1)
    fresh = activation(torch.addcmul(candidate, reset, recalled))
    return fresh - keep * fresh if state is None else torch.lerp(fresh, state, keep)


def run_native(cell: str, weights: Sequence[Tensor], steps: Sequence[Tensor]) -> list[Tensor]:
    """As `run_batched` with tanh, through torch's own kernels, one network after another."""
    sequences = torch.stack(list(steps), dim=1).transpose(2, 3)
    outputs = []
    for sequence, *own in zip(sequences, *weights, strict=True):
        start = sequence.new_zeros(1, sequence.shape[1], own[1].shape[1])
        options = (own, True, 1, 0.0, torch.is_grad_enabled(), False, False)
        if cell == "lstm":
            outputs.append(torch.lstm(sequence.contiguous(), (start, start), *options)[0])
        else:
            kernel = torch.gru if cell == "gru" else torch.rnn_tanh
            outputs.append(kernel(sequence, start, *options)[0])
    return list(torch.stack(outputs, dim=1).transpose(2, 3))
