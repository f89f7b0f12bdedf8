"""What a value consists of, as far as a result can depend on it."""

import copyreg
import functools
import pickle
import sys
import threading
import types
import weakref
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from afluente.execution.calls import GLOBAL_GENERATORS

# These hold no data, or only what can be worked out again.
_STATELESS = type(threading.Lock()), type(threading.RLock()), weakref.WeakKeyDictionary
_REDUCE_PARTS = 5  # constructor, arguments, state, list items and dict items


def parts(value: Any) -> list[Any]:
    """The parts of a value that is not a definition. Raises if it cannot be pickled."""
    kind = type(value)
    if kind in (list, tuple):
        return [kind.__name__, *value]
    if kind in (dict, types.MappingProxyType):
        return ["dict", *(part for item in value.items() for part in item)]
    if kind is np.ndarray or isinstance(value, np.generic):
        data = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.dtype.names, value.shape, data]
    if isinstance(value, pd.MultiIndex):
        return [value.get_level_values(level) for level in range(value.nlevels)]
    if isinstance(value, pd.Index):
        return [list(value.names), *_column(value)]
    if kind is pd.Series:
        return [value.name, value.index, value.attrs, *_column(value)]
    if kind is pd.DataFrame:
        return [value.index, value.columns, value.attrs, *(_column(c) for _, c in value.items())]
    if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
        return [value.numpy(force=True)]  # its pickle holds a memory address
    if isinstance(value, _STATELESS) or id(value) in GLOBAL_GENERATORS:
        return [kind.__name__]
    if isinstance(value, ContextVar):
        return [value.name, value.get(None)]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [kind, value.fget, value.fset, value.fdel]
    if isinstance(value, functools.cached_property):
        return [kind, value.func]
    if isinstance(value, staticmethod | classmethod):
        return [kind, value.__func__]
    return _reduced(value)


def _column(values: pd.Series | pd.Index) -> list[Any]:
    return [None if isinstance(values.dtype, np.dtype) else values.dtype, values.to_numpy()]


def _reduced(value: Any) -> list[Any]:
    """The parts that pickle would write. Those of a bound builtin include its `__self__`."""
    reducer = copyreg.dispatch_table.get(type(value))
    reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):
        pickle.dumps(value)  # raises unless the value can be imported by that name
        return [type(value), reduced]
    found = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    found += [None] * (_REDUCE_PARTS - len(found))
    if type(found[2]) is dict:
        # Whether a cached property has been looked at yet says nothing about the value.
        found[2] = {
            name: member
            for name, member in found[2].items()
            if not isinstance(getattr(type(value), str(name), None), functools.cached_property)
        } or None
    return found
