"""numba's decorator, keeping the function's signature for the type checker.

Compiled functions are best written as plain loops. An array expression, or an array assigned to a
slice, takes numba up to seconds to compile.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FREEDOMS = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero follows NumPy."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """As `compiled`, free to reorder sums so that its loops use the processor's vector units."""
    return cast(Function, numba.njit(**_OPTIONS, fastmath=_FREEDOMS)(function))


@compiled
def assign(target: Any, source: Any) -> None:
    """`target[:] = source`, for vectors of one length."""
    for i in range(len(target)):
        target[i] = source[i]


LOWEST_EXPONENT = -200.0


@vectorised
def decay(x: float) -> float:
    """exp(x) for x <= 0, as (e^(x/1024))^1024, which vectorises where the C library's won't."""
    t = max(x, LOWEST_EXPONENT) / 1024
    value = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120 + t / 720)))))
    for _ in range(10):
        value *= value
    return value
