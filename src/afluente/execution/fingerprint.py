"""A hash of a computation: its inputs, its settings and the source of the code that runs it."""

import ast
import dis
import functools
import hashlib
import importlib.util
import sys
import types
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

_PACKAGE = "afluente"
# These decide where a task runs and where its result is kept, never what the result is.
_PLUMBING = {
    f"{_PACKAGE}.execution.{name}"
    for name in ("cluster", "fingerprint", "processes", "progress", "store", "tasks")
}


def fingerprint(value: object) -> str:
    """The same in every process for equal values, and different once data or code changes.

    A function or class stands for the source of its module and of every module that it imports
    from this package or from its own. Comments, docstrings and layout do not count. Installed
    libraries count by version, and code typed into a notebook by its bytecode.
    """
    hasher = _Hasher()
    hasher.add(value)
    return hasher.digest.hexdigest()


class _Hasher:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self._open: list[int] = []

    def add(self, value: Any) -> None:
        if value is None or isinstance(value, bool | int | float | complex | str):
            self._write(repr(value.item() if isinstance(value, np.generic) else value).encode())
        elif isinstance(value, bytes):
            self._write(value)
        elif id(value) in self._open:
            self._write(b"cycle")
        else:
            self._open.append(id(value))
            self._write(b"(")
            for part in _parts(value):
                self.add(part)
            self._write(b")")
            self._open.pop()

    def _write(self, data: bytes) -> None:
        self.digest.update(len(data).to_bytes(8) + data)


def _parts(value: Any) -> list[Any]:
    """What a composite value consists of."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (dict, types.MappingProxyType):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, np.ndarray | np.generic):
        data = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.shape, data]
    if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
        return [value.numpy(force=True)]  # its pickle holds a memory address
    if isinstance(value, pd.MultiIndex):
        return [value.get_level_values(level) for level in range(value.nlevels)]
    if isinstance(value, pd.Index):
        return [list(value.names), str(value.dtype), value.to_numpy()]
    if isinstance(value, pd.Series):
        return [value.name, value.index, value.to_numpy()]
    if isinstance(value, pd.DataFrame):
        return [value.index, *(column.to_numpy() for _, column in value.items()), value.columns]
    if isinstance(value, types.ModuleType):
        return [value.__name__, _code_behind(value.__name__)]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, property | functools.cached_property | staticmethod | classmethod):
        return [getattr(value, name, None) for name in ("fget", "func", "__func__")]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if isinstance(value, types.BuiltinFunctionType | np.ufunc):
        return [value.__name__]
    reduced = value.__reduce_ex__(4)
    if isinstance(reduced, str):
        return [reduced]
    parts = [list(part) if isinstance(part, Iterator) else part for part in reduced]
    state = parts[2] if len(parts) > 2 else None
    if type(state) is dict:
        # Whether a cached property has been looked at yet says nothing about the value.
        parts[2] = {
            name: member
            for name, member in state.items()
            if not isinstance(getattr(type(value), str(name), None), functools.cached_property)
        }
    return [part or None if type(part) is dict else part for part in [*parts, None, None, None][:5]]


def _function_parts(function: types.FunctionType) -> list[Any]:
    code = _code_behind(function.__module__)
    parts: list[Any] = [function.__module__, function.__qualname__, code]
    if code is None or "<" in function.__qualname__:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        parts += [function.__code__, function.__defaults__, function.__kwdefaults__, cells]
    if code is None:
        names = sorted(_names(function.__code__) & function.__globals__.keys())
        parts += [function.__globals__[name] for name in names]
    return parts


@functools.lru_cache(maxsize=1024)
def _names(code: types.CodeType) -> set[str]:
    """The globals that code reads. An attribute may share its name with an unrelated one."""
    inner = (_names(const) for const in code.co_consts if isinstance(const, types.CodeType))
    steps = dis.get_instructions(code)
    return {s.argval for s in steps if s.opname in ("LOAD_GLOBAL", "LOAD_NAME")}.union(*inner)


def _class_parts(cls: type) -> list[Any]:
    code = _code_behind(cls.__module__)
    parts: list[Any] = [cls.__module__, cls.__qualname__, code]
    if code is None or "<" in cls.__qualname__:
        members = {
            name: member
            for name, member in vars(cls).items()
            if isinstance(member, types.FunctionType) or not name.startswith(("__", "_abc"))
        }
        parts += [cls.__bases__, members]
    return parts


@functools.cache
def _code_behind(name: str | None) -> str | None:
    """One hash for a module and what it imports; None for code that has no file."""
    top = (name or "__main__").partition(".")[0]
    if top in sys.stdlib_module_names:
        return "python"
    if top != _PACKAGE and (version := _version(top)):
        return version
    if name is None or top == "__main__" or _file(name) is None:
        return None
    found: dict[str, str] = {}
    waiting = [name]
    while waiting:
        module = waiting.pop()
        library = module.partition(".")[0]
        if module in found or module in _PLUMBING or library in sys.stdlib_module_names:
            continue
        if library != _PACKAGE and (version := _version(library)):
            found[library] = version
        elif file := _file(module):
            found[module], imports = _read(file, module)
            waiting += imports
    return hashlib.sha256(repr(sorted(found.items())).encode()).hexdigest()


@functools.cache
def _distributions() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()


@functools.cache
def _version(top: str) -> str | None:
    """Version of an installed library. A package that is being edited in place has none."""
    names = _distributions().get(top)
    if not names or not any("-packages" in str(place) for place in _places(top)):
        return None
    return " ".join(metadata.version(name) for name in sorted(set(names)))


def _places(top: str) -> list[Path]:
    """A top-level package's folders or a module's file, whether or not it has been imported."""
    try:
        spec = importlib.util.find_spec(top)
    except ValueError:  # made at run time
        return []
    if spec is None:
        return []
    places = spec.submodule_search_locations or ([spec.origin] if spec.origin else [])
    return [Path(place) for place in places]


def _file(name: str) -> Path | None:
    """A module's source, found without importing it. A lazy package is its stub."""
    top, *rest = name.split(".")
    if loaded := getattr(sys.modules.get(name), "__file__", None):
        stem = Path(loaded).with_suffix("")
    elif places := _places(top):
        stem = Path(places[0], *rest)
        stem = stem / "__init__" if stem.is_dir() else stem
    else:
        return None
    return next(
        (f for f in (stem.with_suffix(".pyi"), stem.with_suffix(".py")) if f.is_file()), None
    )


@functools.cache
def _read(file: Path, name: str) -> tuple[str, list[str]]:
    """A hash of a module's syntax tree, and the modules that it may import."""
    tree = ast.parse(file.read_bytes())
    package = name.split(".") if file.stem == "__init__" else name.split(".")[:-1]
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = package[: len(package) - node.level + 1] if node.level else []
            base = ".".join([*parent, *filter(None, [node.module])])
            children = [f"{base}.{alias.name}" for alias in node.names]
            imports += [child if _file(child) else base for child in children]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node) is not None :]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), imports
