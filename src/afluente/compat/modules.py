"""Modules that have moved since a release, importable under their old names."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "afluente.data.trades": "afluente.data.io.trades",
    "afluente.evaluation.tasks": "afluente.execution.tasks",
    "afluente.studies.clustering.estimators": "afluente.compat.clustering_estimators",
    "afluente.studies.synthesis.ranks": "afluente.evaluation.ranks",
}


class MovedModules:
    """An import hook, which Python asks only after it has found no file of that name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns whatever stands in `sys.modules` once this has run.
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


def install() -> None:
    if not any(isinstance(finder, MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(MovedModules())
