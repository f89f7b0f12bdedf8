import ast
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from afluente.studies.params import known_chapters

PYTHONS = runpy.run_path(str(Path(__file__).parents[1] / "scripts/install.py"))["PYTHONS"]
ONLY_ON = {"linux": "triton", "darwin": "appnope", "win32": "pywin32"}


@pytest.fixture
def requirements(root):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    return project["dependencies"] + project["optional-dependencies"]["dev"]


def test_conda_environment_lists_what_pyproject_does(root, requirements):
    listed = yaml.safe_load((root / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert [entry for entry in listed if not entry.startswith("--")] == requirements


def locked(root, **environment):
    """The version of each package that the lock pins, here or where the markers are as given."""
    lines = (root / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) for pin in pins)
    applying = [pin for pin in pins if not pin.marker or pin.marker.evaluate(environment)]
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in applying}
    assert len(versions) == len(applying)
    return versions


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("platform", ONLY_ON)
def test_the_lock_satisfies_pyproject_everywhere(root, requirements, platform, python):
    pins = locked(
        root,
        sys_platform=platform,
        os_name="nt" if platform == "win32" else "posix",
        python_version=python,
        python_full_version=f"{python}.0",
    )
    for requirement in map(Requirement, requirements):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
    assert pins.keys() & ONLY_ON.values() == {ONLY_ON[platform]}


def test_the_lock_pins_all_that_the_installed_packages_need(root, requirements):
    pins, seen = locked(root), set()
    waiting = list(map(Requirement, requirements))
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        assert name in pins
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                needed = map(Requirement, metadata.requires(name) or ())
                waiting += [
                    n for n in needed if not n.marker or n.marker.evaluate({"extra": extra})
                ]


def test_the_installer_and_the_workflow_have_the_pythons_that_pyproject_allows(root):
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    allowed = SpecifierSet(project["requires-python"]).filter(f"3.{minor}" for minor in range(30))
    jobs = yaml.safe_load((root / ".github/workflows/ci.yml").read_text())["jobs"]
    assert list(allowed) == jobs["check"]["strategy"]["matrix"]["python"] == list(PYTHONS)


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


def test_import_and_help_load_nothing_heavy():
    code = (
        "import sys, afluente, afluente.cli.main, afluente.models, afluente.combine\n"
        "afluente.backtest, afluente.models.Persistence\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"torch", "pymc", "numba", "statsforecast", "seaborn"} & set(loaded)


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
