"""What a function, class or module consists of, as this process holds it.

Source files are never read, since they may have changed after they were imported.
"""

import functools
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import EXTENSION_SUFFIXES
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from afluente.execution import bytecode
from afluente.execution.libraries import PACKAGE

IsLibrary = Callable[[str], bool]
"""Whether a module, given by name, counts by its version and not by its code."""

# These choose code while the task runs, so it cannot be known beforehand.
_DYNAMIC_BUILTINS = {"eval", "exec", "globals", "__import__"}
_DYNAMIC_IMPORTS = {"import_module", "spec_from_file_location", "run_module", "run_path"}
_METHODS = FunctionType, classmethod, staticmethod, property
_CACHED_FUNCTION = type(functools.cache(int))
_IMMUTABLE_TYPE = 1 << 8  # the flag of a class that is written in C


class Address(NamedTuple):
    """Where another process finds an object. Without a `name`, it is the module itself."""

    module: str
    name: str = ""

    def __str__(self) -> str:
        return f"{self.module}.{self.name}".rstrip(".")

    def load(self) -> Any:
        return _attribute(importlib.import_module(self.module), self.name)


@dataclass(frozen=True)
class Member:
    """A module's global, which code reads through the module."""

    module: ModuleType
    name: str


@dataclass(frozen=True)
class Unknown:
    """Stands for a part that cannot be known."""

    reason: str


def is_definition(value: Any) -> bool:
    """Whether a value is code, which many tasks may share and which may refer to itself."""
    return isinstance(value, FunctionType | type | ModuleType | Member) or remembers(value)


def remembers(definition: Any) -> bool:
    """Whether a function keeps results or machine code, made with its globals as they were."""
    return isinstance(definition, _CACHED_FUNCTION) or _is_numba_function(definition)


def address(value: Any) -> Address | None:
    """Where a worker would import a value from. None if it is sent whole, as a notebook's is."""
    if isinstance(value, Member):
        found = address(value.module)
        return found and Address(found.module, value.name)
    if isinstance(value, ModuleType):
        module, names = value.__name__, [""]
    else:
        module = getattr(value, "__module__", None) or ""
        names = [getattr(value, name, "") for name in ("__qualname__", "__name__")]
    by_value = ("__main__", *cloudpickle.list_registry_pickle_by_value())
    if module not in sys.modules or any(f"{module}.".startswith(f"{top}.") for top in by_value):
        return None
    for name in names:
        with suppress(AttributeError):
            if _attribute(sys.modules[module], name) is value:
                return Address(module, name)
    return None


def library_name(value: Any, is_library: IsLibrary) -> str | None:
    """The name of a library's module, class or function; None for any other value."""
    if isinstance(value, ModuleType):
        return value.__name__ if is_library(value.__name__) else None
    module = getattr(value, "__module__", None) if callable(value) else None
    if not isinstance(module, str) or not is_library(module):
        return None
    if isinstance(value, FunctionType) and not is_library(_home(value)):
        return None  # a wrapper that took the name of a library's function
    if isinstance(value, type) and value.__flags__ & _IMMUTABLE_TYPE:
        return f"{module}.{value.__qualname__}"
    return str(found) if (found := address(value)) else None


def compiled_module(value: Any) -> str | None:
    """The extension module that a module, class or function comes from, if it does."""
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    file = getattr(sys.modules.get(str(name)), "__file__", None) or ""
    return name if file.endswith(tuple(EXTENSION_SUFFIXES)) else None


def parts(definition: Any, is_library: IsLibrary) -> list[Any]:
    """A definition's code and every value that it can read."""
    if isinstance(definition, FunctionType):
        return _function_parts(definition, is_library)
    if isinstance(definition, type):
        return _class_parts(definition)
    if isinstance(definition, ModuleType):
        names = {*vars(definition), *vars(definition).get("__all__", ())}
        public = sorted(name for name in names if not name.startswith("__"))
        return [definition.__name__, {name: getattr(definition, name) for name in public}]
    if isinstance(definition, Member):
        return [getattr(definition.module, definition.name)]
    if _is_numba_function(definition):
        return [type(definition), definition.py_func, definition.targetoptions]
    return [definition.__wrapped__]


def _attribute(value: Any, dotted: str) -> Any:
    return functools.reduce(getattr, filter(None, dotted.split(".")), value)


def _is_numba_function(value: Any) -> bool:
    dispatcher = sys.modules.get("numba.core.dispatcher")
    return dispatcher is not None and isinstance(value, dispatcher.Dispatcher)


def _home(function: FunctionType) -> str:
    """The module whose code it is. A decorator may have given `__module__` another."""
    return str(function.__globals__.get("__name__") or "__main__")


def _class_parts(cls: type) -> list[Any]:
    members = {
        name: member
        for name, member in sorted(vars(cls).items())
        # Python's own entries hold line numbers, docstrings and caches.
        if isinstance(member, _METHODS)
        or remembers(member)
        or not name.startswith(("__", "_abc_"))
        or name == "__pydantic_fields__"
    }
    return [cls.__module__, cls.__qualname__, type(cls), cls.__bases__, members]


def _function_parts(function: FunctionType, is_library: IsLibrary) -> list[Any]:
    home = _home(function)
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            cells.append(cell.cell_contents)
    attributes = {name: v for name, v in vars(function).items() if not name.startswith("__")}
    defaults = function.__defaults__, function.__kwdefaults__
    found: list[Any] = [home, function.__qualname__, defaults, cells, attributes]
    if is_library(home):  # a library's decorator, around what the cells hold
        return [*found, function.__code__.co_qualname]
    code = bytecode.read(function.__code__)
    found.append(code.instructions)
    for first, *rest in code.globals:
        if first in function.__globals__:
            found += [first, _followed(function.__globals__[first], rest, is_library)]
    for statement in code.imports:
        found += _imported(statement, function, code.names, is_library)
    dynamic = _DYNAMIC_BUILTINS & {read[0] for read in code.globals} - function.__globals__.keys()
    dynamic |= _DYNAMIC_IMPORTS & code.names
    # This package looks there only to see whether a library has been imported.
    if {"sys", "modules"} <= code.names and home.partition(".")[0] != PACKAGE:
        dynamic.add("sys.modules")
    if dynamic:
        found.append(Unknown(f"{function.__qualname__} finds code through {min(dynamic)}"))
    return found


def _followed(value: Any, attributes: list[str], is_library: IsLibrary) -> Any:
    """What `value.a.b` depends on. Of a module, that is only the member taken from it."""
    used = value
    for name in attributes:
        if not isinstance(value, ModuleType) or is_library(value.__name__):
            break
        if not hasattr(value, name):
            return None
        used, value = Member(value, name), getattr(value, name)
    return used


def _imported(
    statement: bytecode.Import, function: FunctionType, names: frozenset[str], is_library: IsLibrary
) -> list[Any]:
    """What an import inside a function gives it. A library is not imported to find out."""
    try:
        name = importlib.util.resolve_name(
            statement.module, function.__globals__.get("__package__")
        )
        if is_library(name):
            return [name]
        module = __import__(name, fromlist=statement.names)
        if not statement.names:
            return list(_used_of(module, names))
        return [used for taken in statement.names for used in _taken(module, taken, names)]
    except (Exception, SystemExit):
        return [Unknown(f"{function.__qualname__} imports {statement.module}, which fails here")]


def _used_of(module: ModuleType, names: frozenset[str]) -> Iterator[Any]:
    """A whole module. Of a package, which may load its members lazily, those that are named."""
    if not hasattr(module, "__path__") or "getattr" in names:
        yield module
        return
    for name in sorted(names):
        if not name.startswith("__") and hasattr(module, name):
            yield from _taken(module, name, names)


def _taken(module: ModuleType, name: str, names: frozenset[str]) -> Iterator[Any]:
    value = getattr(module, name)
    if isinstance(value, ModuleType) and value.__name__ == f"{module.__name__}.{name}":
        yield from _used_of(value, names)
    else:
        yield Member(module, name)
