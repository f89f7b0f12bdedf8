import errno
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

import pytest
import yaml

from afluente.data.errors import InputError
from afluente.pipeline.folder import create, next_steps
from afluente.pipeline.template import template_files


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def run(*command, cwd, packages):
    path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [sys.executable, "-m", *command],
        cwd=cwd,
        env=os.environ | {"PATH": path, "PYTHONPATH": str(packages), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def wheel(root, tmp_path_factory):
    """The unpacked wheel, built from the sdist."""
    folder = tmp_path_factory.mktemp("instalação nova")
    run("hatchling", "build", "-t", "sdist", "-d", folder, cwd=root, packages="")
    shutil.unpack_archive(next(folder.glob("*.tar.gz")), folder / "sdist", filter="data")
    source = next((folder / "sdist").iterdir())
    run("hatchling", "build", "-t", "wheel", "-d", folder, cwd=source, packages="")
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as archive:
        archive.extractall(folder / "wheel")
    return folder / "wheel"


def test_the_wheel_has_all_the_code_and_no_results(root, wheel):
    packed = set(contents(wheel))
    assert {name for name in contents(root / "src") if name.endswith((".py", ".yaml"))} <= packed
    assert {"afluente/py.typed", "afluente/template/data/sample/wells/P2.csv"} <= packed
    assert not [name for name in packed if "executed" in name or name.endswith((".png", ".lock"))]


def test_the_wheel_and_the_checkout_make_the_same_folder(wheel, tmp_path):
    create(tmp_path / "ours")
    run("afluente", "init", "theirs", cwd=tmp_path, packages=wheel)
    assert contents(tmp_path / "theirs") == contents(tmp_path / "ours")


@pytest.mark.parametrize("pipeline", ["dvc.yaml", "thesis/dvc.yaml"])
def test_stages_keep_every_input_but_the_source(root, tmp_path, pipeline):
    create(tmp_path, thesis=True)
    written = yaml.safe_load((tmp_path / pipeline).read_bytes())["stages"]
    for name, stage in yaml.safe_load((root / pipeline).read_bytes())["stages"].items():
        ours, theirs = stage.get("do", stage), written[name].get("do", written[name])
        before, after = set(ours.pop("deps")), set(theirs.pop("deps"))
        assert written[name] == stage
        assert after - before == {"installed.txt"}
        assert before - after == {path for path in before if path.startswith("src/")}


def test_a_chapter_reruns_when_the_installed_code_changes_but_not_when_moved(wheel, tmp_path):
    packages = shutil.copytree(wheel, tmp_path / "packages")
    folder = tmp_path / "São João"
    create(folder)
    pipeline = yaml.safe_load((folder / "dvc.yaml").read_bytes())
    quick = {"cmd": "echo ran >> runs.txt", "outs": [], "metrics": []}
    pipeline["stages"]["chapter"]["do"] |= quick
    (folder / "dvc.yaml").write_text(yaml.safe_dump(pipeline), "utf-8")

    def runs():
        run("dvc", "repro", "chapter@prices", cwd=folder, packages=packages)
        return (folder / "runs.txt").read_text("utf-8").count("ran")

    assert runs() == 1
    subprocess.run(["git", "init", "--quiet", tmp_path / "theirs"], check=True)
    (tmp_path / "theirs/.gitignore").write_text("*\n", "utf-8")
    folder = folder.rename(tmp_path / "theirs/moved")
    assert runs() == 1
    with (packages / "afluente/models/baselines.py").open("ab") as file:
        file.write(b"EDITED = True\n")
    assert runs() == 2
    assert "core.analytics=false" in run("dvc", "config", "--list", cwd=folder, packages="")


def test_other_files_in_the_folder_stay(tmp_path):
    (tmp_path / "data/mine").mkdir(parents=True)
    (tmp_path / "data/mine/poço.csv").write_bytes(b"mine")
    create(tmp_path)
    assert (tmp_path / "data/mine/poço.csv").read_bytes() == b"mine"
    assert (tmp_path / "notebooks/prices.ipynb").is_file()
    assert not (tmp_path / "thesis").exists()


@pytest.mark.parametrize("names", [["params.yaml", "installed.txt"], ["data"], ["dvc.yaml/notes"]])
def test_what_is_in_the_way_is_named_and_nothing_is_written(tmp_path, names):
    for name in names:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(b"mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="in the way") as caught:
        create(tmp_path)
    named = {line.strip() for line in str(caught.value).splitlines()[1:-1]}
    assert named == {str(tmp_path / Path(name).parts[0]) for name in names}
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_nothing_half_made(tmp_path, monkeypatch):
    (tmp_path / "notes.txt").write_bytes(b"mine")
    opened = Path.open

    def failing(path, mode="r", *rest, **options):
        if path.name == "params.yaml" and "x" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return opened(path, mode, *rest, **options)

    monkeypatch.setattr(Path, "open", failing)
    for folder in (tmp_path, tmp_path / "new/study"):
        with pytest.raises(InputError, match="No space left on device"):
            create(folder)
        assert contents(tmp_path) == {"notes.txt": b"mine"}


def test_an_incomplete_copy_of_the_repository_is_named(tmp_path):
    create(tmp_path, thesis=True)
    shutil.rmtree(tmp_path / "data/sample")
    with pytest.raises(FileNotFoundError, match="lacks data/sample"):
        template_files(tmp_path)


def test_next_steps_ask_to_activate_the_environment_only_if_needed(monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"))
    assert "activate" not in next_steps(Path("study"))
    monkeypatch.setenv("PATH", "")
    assert "activate" in next_steps(Path("study"))


def test_a_downloaded_archive_tells_dvc_that_it_has_no_git(root, tmp_path):
    clone = tmp_path / "clone"
    (clone / ".dvc").mkdir(parents=True)
    for name in (".dvc/config", ".gitattributes"):
        shutil.copy(root / name, clone / name)
    tree = [["init"], ["add", "."], ["commit", "-m", "x"], ["archive", "-o", "../x.tar", "HEAD"]]
    for command in tree:
        author = ["-c", "user.name=x", "-c", "user.email=x@example.org"]
        subprocess.run(["git", *author, *command], cwd=clone, check=True, capture_output=True)
    with tarfile.open(tmp_path / "x.tar") as archive:
        archive.extractall(tmp_path / "download", filter="data")
    assert "no data or pipelines" in run("dvc", "status", cwd=tmp_path / "download", packages="")
