"""Which modules belong to installed libraries, and the versions of those and of what they need."""

import functools
import hashlib
import importlib.util
import os
import re
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy
import pandas
import psutil
import scipy

PACKAGE = "afluente"
# Other libraries use these without requiring them, as pandas does SciPy, so they always count.
_NUMERICAL = numpy, pandas, scipy
_START_TOLERANCE = 2  # seconds by which the system may misdate the start of a process
_STARTED = min(psutil.Process().create_time() + _START_TOLERANCE, time.time())
_TOP_LEVEL = re.compile(r"^(\w+)[/.]", re.MULTILINE)  # of a path in a RECORD file


def installed() -> "Libraries":
    """The libraries as they are now. They are read again only once one is added or removed."""
    folders = []
    for entry in sys.path:
        with suppress(OSError):
            folders += sorted(Path(entry).absolute().glob("[!~]*.*-info"))  # ~ marks leftovers
    return _libraries(tuple(folders))


class Libraries:
    """Installed distributions, given by their metadata folders in the order of `sys.path`."""

    def __init__(self, folders: tuple[Path, ...]) -> None:
        self._folders = {_name(folder): folder for folder in reversed(folders)}
        self._modules = {folder: _top_level_modules(folder) for folder in folders}
        self._owners: dict[tuple[Path, str], set[str]] = {}
        for folder, modules in self._modules.items():
            for module in modules:
                self._owners.setdefault((folder.parent, module), set()).add(_name(folder))
        self._version = functools.cache(self._read_version)
        self._required = functools.cache(self._read_required)

    def owners(self, module: str) -> frozenset[str] | None:
        """The distributions that installed a module, found without importing it.

        Python's own modules have none. The result is None for code that no version stands for:
        this package, a notebook, a file of the user's, or a project installed as editable.
        """
        top = module.partition(".")[0]
        if top in (PACKAGE, "__main__"):
            return None
        place = _place(top)
        if top in sys.stdlib_module_names and not _shadows_python(place):
            return frozenset()
        owners = self._owners.get((place.parent, top)) if place else None
        return frozenset(owners) if owners else None

    def versions(self, names: Iterable[str]) -> dict[str, str]:
        """Of these distributions and the numerical ones."""
        found = {name: self._version(name) for name in sorted(names)}
        for module in _NUMERICAL:
            found[module.__name__] = f"{module.__version__} ({self._version(module.__name__)})"
        return found

    def with_requirements(self, names: Iterable[str]) -> set[str]:
        """These distributions and all that they require, directly or through others."""
        found, waiting = set(), [*names, *(module.__name__ for module in _NUMERICAL)]
        while waiting:
            if (name := waiting.pop()) in self._folders and name not in found:
                found.add(name)
                waiting += self._required(name)
        return found

    def replaced(self, names: Iterable[str]) -> list[str]:
        """Those installed since this process started, which may have imported another version."""
        return [
            name
            for name in sorted(names)
            if not sys.modules.keys().isdisjoint(self._modules[self._folders[name]])
            and _modified(self._folders[name]) > _STARTED
        ]

    def _read_version(self, name: str) -> str:
        if name not in self._folders:
            return "absent"
        version, found = metadata.version(name), metadata.Distribution.at(self._folders[name])
        if found.read_text("direct_url.json") is None:
            return str(version)
        # Installed from a folder or a repository, whose code may change under one version number.
        files = [line for line in (found.read_text("RECORD") or "").split() if _is_code(line)]
        return f"{version} {hashlib.sha256(repr(sorted(files)).encode()).hexdigest()[:12]}"

    def _read_required(self, name: str) -> list[str]:
        lines = metadata.Distribution.at(self._folders[name]).requires or ()
        required = (line for line in lines if not re.search(r"\bextra\s*==", line))
        return [_normalised(re.split(r"[^\w.-]", line)[0]) for line in required]


_libraries = functools.lru_cache(maxsize=1)(Libraries)


def _name(folder: Path) -> str:
    return _normalised(folder.stem.partition("-")[0])


def _normalised(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def _is_code(record_line: str) -> bool:
    return bool(re.match(r"\w[^,]*\.(py|so|pyd),", record_line))


def _modified(folder: Path) -> float:
    try:
        return folder.stat().st_mtime
    except OSError:  # it is being removed
        return time.time()


def _top_level_modules(folder: Path) -> set[str]:
    found = metadata.Distribution.at(folder)
    if record := found.read_text("RECORD"):
        return set(_TOP_LEVEL.findall(record)) - {"__pycache__"}
    # Elsewhere, metadata without a list of files marks a project that is edited in place.
    if not folder.parent.name.endswith("-packages"):
        return set()
    return set((found.read_text("top_level.txt") or _name(folder).replace("-", "_")).split())


def _shadows_python(place: Path | None) -> bool:
    """Whether a module named like one of Python's, such as `statistics`, is someone else's."""
    if place is None or not (place.suffix == ".py" or place.is_dir()):
        return False
    return place.parent != Path(os.__file__).parent


def _place(top: str) -> Path | None:
    """A top-level package's folder or a module's file."""
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):  # made at run time
        return None
    if spec is None:
        return None
    place = next(iter(spec.submodule_search_locations or ()), spec.has_location and spec.origin)
    return Path(place).absolute() if place else None
