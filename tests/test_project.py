import ast
import re
import subprocess
import sys
import tomllib
from importlib import metadata

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from afluente.studies.params import known_chapters


@pytest.fixture
def requirements(root):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    return project["dependencies"] + project["optional-dependencies"]["dev"]


def test_conda_environment_lists_what_pyproject_does(root, requirements):
    listed = yaml.safe_load((root / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert [entry for entry in listed if not entry.startswith("--")] == requirements


def test_lock_satisfies_pyproject_with_plain_pins(root, requirements):
    lines = [
        line for line in (root / "requirements.lock").read_text().splitlines() if line[0] != "#"
    ]
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", line) for line in lines)
    pins = dict(line.split("==") for line in lines)
    for requirement in map(Requirement, requirements):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_dependencies_are_what_the_code_and_notebooks_import(root):
    sources = [path.read_bytes() for path in (root / "src").rglob("*.py")]
    for path in (root / "notebooks").glob("*.ipynb"):
        cells = nbformat.read(path, as_version=4).cells
        sources += [cell.source for cell in cells if cell.cell_type == "code"]
    modules = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            modules |= {alias.name.partition(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and not node.level:
            modules.add(node.module.partition(".")[0])
    providers = metadata.packages_distributions()
    imported = {
        canonicalize_name(providers[module][0])
        for module in modules - sys.stdlib_module_names - {"afluente"}
    }
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    declared = {
        canonicalize_name(Requirement(text).name)
        for group in (project["dependencies"], *extras)
        for text in group
    }
    # Programs, xarray's NetCDF engine, and the widgets without which tqdm warns in a notebook.
    indirect = {"dvc", "jupyterlab", "ipykernel", "h5netcdf", "h5py", "ipywidgets"}
    assert imported | indirect == declared - {"afluente"}


def test_an_unsupported_python_is_named(root):
    fake = "import sys, runpy; sys.version_info = (3, 9, 0); runpy.run_path(sys.argv[1])"
    run = subprocess.run(
        [sys.executable, "-c", fake, root / "scripts/check_python.py"],
        capture_output=True,
        text=True,
    )
    assert run.returncode == 1
    assert "needs Python 3.11" in run.stderr


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, afluente, afluente.cli.main, afluente.models, afluente.combine\n"
        "afluente.backtest, afluente.models.Persistence\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "pymc", "numba", "statsforecast"} & set(loaded)


def test_the_thesis_pipeline_is_the_root_one_on_other_data(root):
    ours = (root / "dvc.yaml").read_text().replace("${profile}", "thesis")
    expected = yaml.safe_load(ours)["stages"]["chapter"]["do"] | {"wdir": ".."}
    expected["deps"][0] = "data/sample"  # one experiment uses its daily curve in every profile
    thesis = yaml.safe_load((root / "thesis/dvc.yaml").read_text())["stages"]["chapter"]
    assert thesis["do"] == expected
    assert sorted(thesis["foreach"]) == known_chapters()


@pytest.mark.parametrize("chapter", known_chapters())
def test_source_notebooks_hold_no_outputs(root, chapter):
    notebook = nbformat.read(root / "notebooks" / f"{chapter}.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    assert sum("parameters" in cell.metadata.get("tags", ()) for cell in notebook.cells) == 1
