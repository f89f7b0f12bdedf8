"""The real dvc.yaml and stage runner, around a notebook that takes a second."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

CELLS = [
    "profile = None",
    """import os, sys
from pathlib import Path
from afluente.execution.progress import Progress
from afluente.studies import params
seed = params.load("ensembles", profile).settings.seed
Progress("counting", 2).advance(2)
print("a warning", file=sys.stderr)
for name in "figures/%s/ensembles/f.txt", "tables/%s/ensembles/t.csv", "metrics/%s/ensembles.json":
    path = Path(os.environ[params.STAGING], name % profile)
    path.parent.mkdir(parents=True)
    path.write_text('{"seed": %d}' % seed)""",
    "share = 1 / (seed - 13)",
]


@pytest.fixture
def project(root, tmp_path):
    folder = tmp_path / "São João"
    for part in ("src", "data/sample", "data/published"):
        shutil.copytree(root / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("dvc.yaml", ".dvcignore"):
        shutil.copy(root / name, folder)
    (folder / ".dvc").mkdir()
    shutil.copy(root / ".dvc/config", folder / ".dvc")
    (folder / ".dvc/config.local").write_text("[core]\nno_scm = true\n")
    notebook = nbformat.read(root / "notebooks/ensembles.ipynb", as_version=4)
    notebook.cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    notebook.cells[0].metadata.tags = ["parameters"]
    (folder / "notebooks").mkdir()
    nbformat.write(notebook, folder / "notebooks/ensembles.ipynb")
    return folder


def repro(project, block="seed: 1", other="{}"):
    (project / "params.yaml").write_text(
        f"profile: sample\nchapters: [ensembles]\nformats: [png]\nother: {other}\nsample:\n"
        f"  ensembles: {{data: {{label: x, files: [wells/P2.csv]}}, {block}}}\n"
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        [sys.executable, "-m", "dvc", "repro"],
        cwd=project,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    return run.returncode, run.stdout + run.stderr


def test_a_stage_runs_once_and_a_failure_keeps_its_results(project):
    table = project / "tables/sample/ensembles/t.csv"
    notebook = project / "notebooks/executed/sample/ensembles.ipynb"
    status, output = repro(project)
    assert status == 0, output
    assert "counting 2/2" in output
    assert "a warning" in output
    executed = notebook.read_text("utf-8")
    assert not any(cell.outputs for cell in nbformat.reads(executed, 4).cells)
    assert str(project.parent) not in executed

    (project / "src/afluente/studies/elsewhere.py").touch()
    (project / "src/afluente/data/__pycache__").mkdir()
    (project / "src/afluente/data/__pycache__/x.nbi").touch()
    assert "up to date" in repro(project, other="{changed: 1}\nscheduler: tcp://127.0.0.1:1")[1]

    status, output = repro(project, "sede: 2")
    assert status != 0
    assert "sample.ensembles.sede is not a setting" in output

    status, output = repro(project, "seed: 13")
    assert status != 0
    assert "share = 1 / (seed - 13)" in output
    assert "ZeroDivisionError" in output
    assert (table.read_text(), notebook.read_text("utf-8")) == ('{"seed": 1}', executed)

    assert repro(project, "seed: 2")[0] == 0
    assert (table.read_text(), notebook.read_text("utf-8")) == ('{"seed": 2}', executed)


def test_rebuilding_a_chapter_marks_the_synthesis_as_outdated(project):
    (project / "tables/sample/synthesis").mkdir(parents=True)
    assert repro(project)[0] == 0
    assert "ensembles was rebuilt" in (project / "tables/sample/synthesis/OUTDATED.txt").read_text()
