"""The shape of a network, and its forward pass as a function of flat weights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from afluente.data.arrays import Floats
from afluente.models.neural.cells import GATES, Activation, run_batched, run_native

Kind = Literal["mlp", "rnn", "lstm", "gru", "brnn", "blstm", "bgru"]
ACTIVATIONS: dict[str, Activation] = {
    "tanh": torch.tanh,
    "relu": torch.relu,
    "leaky_relu": torch.nn.functional.leaky_relu,
}
_RECURRENT_WEIGHTS = ("weight_ih", "weight_hh", "bias_ih", "bias_hh")


@dataclass(frozen=True)
class Architecture:
    """Hidden layers of one kind over `steps` steps of `channels` values, then a linear head.

    The head reads the last state; in a bidirectional network, the last state of each direction.
    """

    kind: Kind
    steps: int
    channels: int
    units: int
    layers: int
    outputs: int
    activation: str

    @property
    def cell(self) -> str:
        return self.kind.removeprefix("b")

    @property
    def directions(self) -> tuple[str, ...]:
        return ("", "_reverse") if self.kind.startswith("b") else ("",)

    @property
    def width(self) -> int:
        return self.units * len(self.directions)

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Each parameter's shape, under the name that torch.nn's recurrent modules give it."""
        shapes: dict[str, tuple[int, ...]] = {}
        below = self.channels * self.steps if self.kind == "mlp" else self.channels
        for layer in range(self.layers):
            if self.kind == "mlp":
                shapes |= {f"weight_l{layer}": (self.units, below), f"bias_l{layer}": (self.units,)}
            else:
                rows = GATES[self.cell] * self.units
                sizes = [(rows, below), (rows, self.units), (rows,), (rows,)]
                for direction in self.directions:
                    names = (f"{name}_l{layer}{direction}" for name in _RECURRENT_WEIGHTS)
                    shapes |= zip(names, sizes, strict=True)
            below = self.width
        return shapes | {"weight_head": (self.outputs, below), "bias_head": (self.outputs,)}

    @property
    def dropout_sizes(self) -> list[int]:
        """How many values leave each hidden layer, per sample."""
        steps = 1 if self.kind == "mlp" else self.steps
        return [steps * self.width] * (self.layers - 1) + [self.width]

    def initial_weights(self, rng: np.random.Generator) -> Floats:
        """Glorot-uniform, orthogonal in the recurrence, and an open forget gate, as in Keras."""
        parts = []
        for name, shape in self.shapes.items():
            if name.startswith("bias"):
                part = np.zeros(shape)
                if self.cell == "lstm" and name.startswith("bias_ih"):
                    part[self.units : 2 * self.units] = 1
            elif name.startswith("weight_hh"):
                basis, triangle = np.linalg.qr(rng.normal(size=shape))
                part = basis * np.sign(np.diag(triangle))
            else:
                part = rng.uniform(-1, 1, shape) * math.sqrt(6 / sum(shape))
            parts.append(part.ravel())
        return np.concatenate(parts)

    def unpack(self, weights: Tensor) -> dict[str, Tensor]:
        """Named views of `weights`, which has one row per network."""
        parts = weights.split([math.prod(shape) for shape in self.shapes.values()], dim=1)
        named = zip(self.shapes.items(), parts, strict=True)
        return {name: part.unflatten(1, shape) for (name, shape), part in named}

    def forward(self, weights: Tensor, rows: Tensor, masks: Sequence[Tensor] = ()) -> Tensor:
        """From (networks, channels × steps, samples) to (networks, outputs, samples).

        `masks` are the dropout factors of each hidden layer, sized as in `dropout_sizes`.
        """
        named = self.unpack(weights)
        signal = (
            [rows] if self.kind == "mlp" else list(rows.unflatten(1, (-1, self.steps)).unbind(2))
        )
        for layer in range(self.layers):
            if self.kind == "mlp":
                signal = [ACTIVATIONS[self.activation](_affine(named, f"l{layer}", signal[0]))]
            else:
                signal = self._recurrent(named, layer, signal)
            if masks:
                factors = masks[layer].chunk(len(signal), dim=1)
                signal = [state * factor for state, factor in zip(signal, factors, strict=True)]
        return _affine(named, "head", signal[0])

    def _recurrent(self, named: dict[str, Tensor], layer: int, steps: list[Tensor]) -> list[Tensor]:
        """A layer's outputs at every step; for the top layer, only its final state."""
        top = layer == self.layers - 1
        passes = []
        for direction in self.directions:
            order = -1 if direction else 1
            weights = [named[f"{name}_l{layer}{direction}"] for name in _RECURRENT_WEIGHTS]
            if self._native_is_faster(len(steps[0])):
                states = run_native(self.cell, weights, steps[::order])
            else:
                states = run_batched(
                    self.cell, weights, steps[::order], ACTIVATIONS[self.activation]
                )
            passes.append(states[-1:] if top else states[::order])
        return (
            passes[0] if len(passes) == 1 else [torch.cat(p, 1) for p in zip(*passes, strict=True)]
        )

    def _native_is_faster(self, networks: int) -> bool:
        """On a CPU only the LSTM has a fused kernel, and only long sequences repay calling it."""
        fused = self.cell == "lstm" and self.activation == "tanh"
        return fused and self.steps > 3 and (networks == 1 or self.units >= 100)


def _affine(named: dict[str, Tensor], suffix: str, x: Tensor) -> Tensor:
    return torch.baddbmm(named[f"bias_{suffix}"].unsqueeze(-1), named[f"weight_{suffix}"], x)
