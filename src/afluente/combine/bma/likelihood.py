"""The mixture's likelihood and its gradient, as one PyTensor operation.

Written out in tensor algebra, it takes PyTensor far longer to compile and to evaluate.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch import numba_funcify

from afluente.data.arrays import Floats
from afluente.data.compiled import LOWEST_EXPONENT, decay, vectorised

_FLOOR = 1e-80  # keeps a row that no member explains finite


class Likelihood(Op):  # type: ignore[misc]
    """Σ log(Σₘ wₘ N(errorₘ | 0, σₘ²) / Σₘ wₘ) over rows, the sums taken over the members present.

    Takes the arguments of `evaluate`, and gives its results.
    """

    __props__ = ()

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor(part) for part in inputs]
        return Apply(self, tensors, [pt.dscalar(), tensors[0].type(), tensors[1].type()])

    def perform(self, node: Any, inputs: Sequence[Any], output_storage: Any) -> None:
        for cell, value in zip(output_storage, evaluate(*inputs), strict=True):
            cell[0] = value

    def L_op(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        slopes = [output_grads[0] * slope for slope in outputs[1:]]
        return [*slopes, *(part.zeros_like() for part in inputs[2:])]


numba_funcify.register(Likelihood)(lambda op, **_: evaluate)


@vectorised
def evaluate(
    weights: Floats, spreads: Floats, squared: Floats, present: Floats
) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood up to a constant, and its slopes along `weights` and `spreads`.

    Those are (members, leads); the squared errors and `present` are (members, leads, rows).
    """
    members, leads, rows = squared.shape
    total, density = np.empty(()), np.empty((members, rows))
    by_weight, by_spread = np.empty((members, leads)), np.empty((members, leads))
    mixed, available = np.empty(rows), np.empty(rows)
    likelihood = 0.0
    for lead in range(leads):
        for t in range(rows):
            mixed[t] = available[t] = _FLOOR
        for m in range(members):
            weight, sharpness = weights[m, lead], 1 / spreads[m, lead]
            for t in range(rows):
                exponent = -0.5 * sharpness * sharpness * squared[m, lead, t]
                height = sharpness * decay(exponent) if exponent > LOWEST_EXPONENT else 0.0
                density[m, t] = present[m, lead, t] * height
                mixed[t] += weight * density[m, t]
                available[t] += weight * present[m, lead, t]
        for t in range(rows):
            likelihood += np.log(mixed[t] / available[t])
            mixed[t], available[t] = 1 / mixed[t], 1 / available[t]
        for m in range(members):
            mass = scatter = exposure = 0.0
            for t in range(rows):
                mass += density[m, t] * mixed[t]
                scatter += density[m, t] * mixed[t] * squared[m, lead, t]
                exposure += present[m, lead, t] * available[t]
            weight, sharpness = weights[m, lead], 1 / spreads[m, lead]
            by_weight[m, lead] = mass - exposure
            by_spread[m, lead] = weight * sharpness * (scatter * sharpness * sharpness - mass)
    total[()] = likelihood
    return total, by_weight, by_spread
