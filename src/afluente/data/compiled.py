"""numba's decorator, keeping the function's signature for the type checker."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero follows NumPy."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))


def vectorised(function: Function) -> Function:
    """As `compiled`, free to reorder sums so that its loops use the processor's vector units."""
    freedoms = {"reassoc", "contract", "arcp", "nsz"}
    return cast(Function, numba.njit(cache=True, error_model="numpy", fastmath=freedoms)(function))
