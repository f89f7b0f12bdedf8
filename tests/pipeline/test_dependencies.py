"""A stage reruns when any code that its notebook reaches has changed."""

import ast
import importlib.util
from pathlib import Path

import grimp
import nbformat
import pytest
import yaml

from afluente.studies.params import known_chapters


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("afluente", cache_dir=None)


def exported(package, name):
    """The module that gives `from package import name`, also where the package is lazy."""
    value = getattr(importlib.import_module(package), name, None)
    return getattr(value, "__module__", None) or f"{package}.{name}"


def reached(notebook, graph):
    """Every module that a notebook imports, directly or not, and the packages that hold them."""
    cells = nbformat.read(notebook, as_version=4).cells
    nodes = list(ast.walk(ast.parse("\n".join(c.source for c in cells if c.cell_type == "code"))))
    direct = {"afluente.pipeline.stage"}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("afluente"):
            direct |= {node.module, *(exported(node.module, alias.name) for alias in node.names)}
    direct &= graph.modules
    # A lazy package, such as `models`, may be asked for any of its modules.
    for package in direct & {"afluente.models", "afluente.combine"}:
        direct |= graph.find_descendants(package)
    modules = direct.union(*map(graph.find_upstream_modules, direct))
    parents = {name.rsplit(".", up)[0] for name in modules for up in range(1, name.count(".") + 1)}
    return modules | parents | graph.find_upstream_modules("afluente")


def source_files(root, module):
    path = root / "src" / module.replace(".", "/")
    stem = path / "__init__" if path.is_dir() else path
    return [file for file in map(stem.with_suffix, (".py", ".pyi")) if file.is_file()]


@pytest.mark.parametrize("pipeline", ["dvc.yaml", "thesis/dvc.yaml"])
@pytest.mark.parametrize("chapter", known_chapters())
def test_every_module_that_a_notebook_imports_is_a_dependency(root, graph, pipeline, chapter):
    listed = yaml.safe_load((root / pipeline).read_text())["stages"]["chapter"]["do"]["deps"]
    # Rebuilding any study marks the synthesis as outdated, so their stages stand in for it.
    stages = known_chapters() if chapter == "synthesis" else [chapter]
    deps = {root / Path(dep.replace("${item}", stage)) for dep in listed for stage in stages}
    modules = reached(root / "notebooks" / f"{chapter}.ipynb", graph)
    assert {"afluente.studies.chapter", "afluente.data.record"} <= modules
    files = [file for module in modules for file in source_files(root, module)]
    assert [str(file) for file in files if not deps & {file, *file.parents}] == []
