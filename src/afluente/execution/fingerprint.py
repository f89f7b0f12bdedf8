"""A hash of a computation: its inputs, its settings and the code that runs it.

See docs/saved-fits.md for what counts.
"""

import functools
import hashlib
import sys
import weakref
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from afluente.execution import definitions, libraries, values
from afluente.execution.definitions import Address, Member, Unknown

_SCALARS = {type(None), bool, int, float, complex, str}
# The rest of this package decides where a task runs and is saved, never what its result is.
_SCHEDULING, _CALLS = f"{libraries.PACKAGE}.execution.", f"{libraries.PACKAGE}.execution.calls"
_first_digests: weakref.WeakKeyDictionary[Any, str] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Manifest:
    """What a worker must hold to give the result that this process would.

    Attributes:
        code: The hash of each definition that the worker imports for itself.
        versions: Of the libraries that the code uses directly.
        replaced: Libraries that were installed again after this process started.
    """

    code: tuple[tuple[Address, str], ...]
    versions: tuple[tuple[str, str], ...]
    replaced: tuple[str, ...]


@dataclass(frozen=True)
class Fingerprint:
    """The key of a value, which is the same in every process that holds equal data and code.

    Attributes:
        unknown: If not empty, why the key may miss a change.
        sent_classes: The classes that travel whole, since a worker cannot import them.
    """

    key: str
    unknown: str
    manifest: Manifest
    sent_classes: tuple[type, ...]


class Fingerprinter:
    """Hashes each definition once, so it serves only while code and globals stay as they are."""

    def __init__(self) -> None:
        self._libraries = libraries.installed()
        self.owners = functools.cache(self._owners)
        self._versions = functools.cache(self._read_versions)
        self._outdated = functools.cache(self._read_outdated)
        # Each entry holds its definition, so that no other can take its id.
        self._nodes: dict[Hashable, _Node] = {}
        self._graphs: dict[Hashable, _Graph] = {}

    def of(self, value: Any) -> Fingerprint:
        root = _Node(value, self)
        graphs = [self._graph(reference) for reference in root.references]
        used = frozenset(root.libraries).union(*(graph.libraries for graph in graphs))
        direct, required, replaced = self._versions(used)
        reasons = [root.unknown, *(graph.unknown for graph in graphs)]
        reasons += [f"{name} was installed after Python started" for name in replaced]
        reasons += [self._outdated(function) for graph in graphs for function in graph.remembering]
        key = _hash([root.digest, *(g.digest for g in graphs), required, sys.version_info[:2]])
        imported, sent = self._split(root.references)
        code = tuple((at, self._graph(found).digest) for at, found in imported.items())
        manifest = Manifest(code, direct, replaced)
        return Fingerprint(key, next(filter(None, reasons), ""), manifest, sent)

    def difference(self, manifest: Manifest) -> str:
        """The first thing that this process holds otherwise than the manifest's; empty if none."""
        direct, _, replaced = self._versions(frozenset(dict(manifest.versions)))
        for (name, ours), (_, theirs) in zip(direct, manifest.versions, strict=True):
            if ours != theirs:
                return name
        if changed := set(replaced) ^ set(manifest.replaced):
            return min(changed)
        for at, digest in manifest.code:
            try:
                found = at.load()
            except (Exception, SystemExit):
                return str(at)
            if self._graph(found).digest != digest:
                return str(at)
        return ""

    def _owners(self, module: str) -> frozenset[str] | None:
        if module.startswith(_SCHEDULING) and module != _CALLS:
            return frozenset()
        return self._libraries.owners(module)

    def _read_versions(
        self, names: frozenset[str]
    ) -> tuple[tuple[tuple[str, str], ...], str, tuple[str, ...]]:
        """The versions of these libraries, a hash of all that they need, and the replaced ones."""
        found = self._libraries
        required = found.with_requirements(names)
        # A build's tag, as in 2.1+cpu, may differ between the machines of a cluster.
        direct = sorted((name, v.partition("+")[0]) for name, v in found.versions(names).items())
        return tuple(direct), _hash(found.versions(required).items()), (*found.replaced(required),)

    def _read_outdated(self, function: Any) -> str:
        """Why a cached or compiled function may no longer do what its code says, if it may."""
        digest = self._graph(function).digest
        if _first_digests.setdefault(function, digest) == digest:
            return ""
        return f"{function.__name__} is cached or compiled, and something that it uses has changed"

    def _node(self, definition: Any) -> "_Node":
        if (key := _identity(definition)) not in self._nodes:
            self._nodes[key] = _Node(definition, self, expand=True)
        return self._nodes[key]

    def _graph(self, start: Any) -> "_Graph":
        """All that can be reached from a value. Definitions are numbered as they are met."""
        if isinstance(start, Member):  # hashed as a worker finds it, by its value
            start = getattr(start.module, start.name)
        if (key := _identity(start)) not in self._graphs:
            nodes = [_Node(start, self)]
            numbers: dict[Hashable, int] = {}
            links = []
            for node in nodes:  # grows as it is read
                for reference in node.references:
                    if _identity(reference) not in numbers:
                        numbers[_identity(reference)] = len(nodes)
                        nodes.append(self._node(reference))
                links.append((node.digest, [numbers[_identity(r)] for r in node.references]))
            self._graphs[key] = _Graph(
                start,
                _hash(links),
                frozenset().union(*(node.libraries for node in nodes)),
                next((node.unknown for node in nodes if node.unknown), ""),
                [node.value for node in nodes[1:] if definitions.remembers(node.value)],
            )
        return self._graphs[key]

    def _split(self, roots: list[Any]) -> tuple[dict[Address, Any], tuple[type, ...]]:
        """The definitions that a worker imports, and the classes among those sent to it."""
        imported, sent, waiting = {}, {}, list(roots)
        for definition in waiting:  # grows as it is read
            node = self._node(definition)
            if node.address:
                imported[node.address] = definition
            elif _identity(definition) not in sent:
                sent[_identity(definition)] = definition
                waiting += node.references
        return imported, tuple(found for found in sent.values() if isinstance(found, type))


@dataclass(frozen=True)
class _Graph:
    start: Any
    digest: str
    libraries: frozenset[str]
    unknown: str
    remembering: list[Any]


class _Node:
    """The hash of one value, in which the definitions that it refers to are only listed.

    With `expand`, the value is itself a definition, and is hashed by its parts.
    """

    def __init__(self, value: Any, session: Fingerprinter, expand: bool = False) -> None:
        self.value, self._session = value, session
        self.address = definitions.address(value) if expand else None
        self.references: list[Any] = []
        self.libraries: set[str] = set()
        self.unknown = ""
        self._hash = hashlib.sha256()
        self._open: dict[int, int] = {}
        try:
            self._add(definitions.parts(value, self._is_library) if expand else value)
        except Exception as error:  # a lazy module's attribute, or data nested too deeply
            self._add(Unknown(f"reading a {type(value).__name__} raised {type(error).__name__}"))
        self.digest = self._hash.hexdigest()

    def _is_library(self, module: str) -> bool:
        """Asking records the library, so that its version counts."""
        owners = self._session.owners(module)
        self.libraries.update(owners or ())
        return owners is not None

    def _add(self, value: Any) -> None:
        if isinstance(value, np.float64 | np.str_):
            value = value.item()
        if type(value) in _SCALARS:
            self._write(ascii(value).encode())
        elif type(value) is bytes:
            self._write(b"bytes")
            self._write(value)
        elif type(value) is Unknown:
            self.unknown = self.unknown or value.reason
        elif name := definitions.library_name(value, self._is_library):
            self._write(b"library " + name.encode())
        elif (callable(value) or definitions.is_definition(value)) and self._add_code(value):
            self._write(b"definition")
        elif id(value) in self._open:
            self._write(b"cycle %d" % self._open[id(value)])
        else:
            self._open[id(value)] = len(self._open)
            self._write(b"(")
            for part in self._parts(value):
                self._add(part)
            self._write(b")")
            del self._open[id(value)]

    def _add_code(self, value: Any) -> bool:
        module = definitions.compiled_module(value)
        if module and not self._is_library(module):
            self._add(Unknown(f"{module} is compiled, and no installed library has it"))
        if not definitions.is_definition(value):
            return False
        self.references.append(value)
        return True

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, set | frozenset):
            return [type(value), *sorted(value, key=self._order)]
        try:
            return values.parts(value)
        except Exception:
            return [Unknown(f"it uses a {type(value).__name__}, which cannot be pickled")]

    def _order(self, item: Any) -> tuple[str, list[str]]:
        node = _Node(item, self._session)
        return node.digest, [getattr(found, "__qualname__", "") for found in node.references]

    def _write(self, data: bytes) -> None:
        self._hash.update(len(data).to_bytes(8))
        self._hash.update(data)


def _identity(value: Any) -> Hashable:
    return value if isinstance(value, Member) else id(value)


def _hash(items: Iterable[Any]) -> str:
    return hashlib.sha256(ascii(list(items)).encode()).hexdigest()
