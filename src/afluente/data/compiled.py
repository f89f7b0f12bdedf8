"""numba's decorator, keeping the function's signature for the type checker.

Compiled functions are best written as plain loops. An array expression, or an array assigned to a
slice, takes numba up to seconds to compile.
"""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"cache": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FREEDOMS = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: Function) -> Function:
    """Compile on first use and keep the result on disk. Division by zero follows NumPy."""
    return _cached_on_disk(function)


def vectorised(function: Function) -> Function:
    """As `compiled`, free to reorder sums so that its loops use the processor's vector units."""
    return _cached_on_disk(function, fastmath=_FREEDOMS)


def _cached_on_disk(function: Function, **options: Any) -> Function:
    """numba names its cache after the function, and checks only the function's own file.

    Code and constants from other files are compiled in too, so their hash joins that name.
    """
    name = function.__qualname__
    function.__qualname__ = f"{name}-{_imports_hash(function):08x}"
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    function.__qualname__ = dispatcher.__qualname__ = name
    return cast(Function, dispatcher)


def _imports_hash(function: Any) -> int:
    """Of this file, of the numbers among the globals, and of other files' compiled functions."""
    parts: list[object] = [Path(__file__).read_bytes()]
    for value in function.__globals__.values():
        if isinstance(value, int | float):
            parts.append(value)
        elif numba.extending.is_jitted(value) and value.__module__ != function.__module__:
            source = Path(inspect.getfile(value.py_func)).read_bytes()
            parts += [source, _imports_hash(value.py_func)]
    return zlib.crc32(repr(parts).encode())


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
