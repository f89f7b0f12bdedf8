"""The installer's choices, with a stand-in for pip. Nothing here reaches an index."""

import importlib
import os
import shutil
import subprocess
import sys

import pytest
from packaging.requirements import Requirement

CPU_INDEX = "https://download.pytorch.org/whl/cpu"
PROJECT = ["install", "--constraint", "requirements.lock", "--editable", ".[dev]"]


@pytest.fixture
def script(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "scripts")
    return importlib.import_module


@pytest.fixture
def install(script):
    return script("install")


@pytest.fixture
def pip_calls(install):
    """What the installer asks of a pip that fails whenever it is given the word `failing`."""

    def run(settings="", system="Linux", gpu=False, failing=None):
        calls = []

        def pip(arguments):
            calls.append(arguments)
            return failing not in arguments

        install.install_packages(pip, settings, system, gpu)
        return calls

    return run


@pytest.mark.parametrize("settings", ["", "global.timeout='60'", "download.index-url='elsewhere'"])
def test_linux_takes_only_torch_from_the_cpu_index(pip_calls, root, capsys, settings):
    torch, project = pip_calls(settings)
    assert torch[-3:-1] == ["--index-url", CPU_INDEX]
    assert torch[-1] in (root / "requirements.lock").read_text().splitlines()
    assert torch[-1].startswith("torch==")
    assert "--no-deps" in torch
    assert project == PROJECT
    assert "CPU build of torch" in capsys.readouterr().out


def test_the_ordinary_index_is_the_fallback(pip_calls, capsys):
    assert pip_calls(failing=CPU_INDEX)[1:] == [PROJECT]
    assert "CUDA build instead" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("variable", "file"),
    [
        ({"PIP_INDEX_URL": "http://127.0.0.1/simple"}, ""),
        ({"PIP_NO_INDEX": "1"}, ""),
        ({}, "[global]\nextra-index-url = http://127.0.0.1/simple"),
        ({}, "[install]\nfind-links =\n  wheels\n  more-wheels"),
    ],
)
def test_an_index_of_the_users_own_is_respected(pip_calls, tmp_path, variable, file):
    (tmp_path / "pip.ini").write_text(file)
    environment = {name: value for name, value in os.environ.items() if name[:4] != "PIP_"}
    environment |= {"PIP_CONFIG_FILE": str(tmp_path / "pip.ini") if file else os.devnull}
    listed = subprocess.check_output(
        [sys.executable, "-m", "pip", "config", "list"], env=environment | variable, text=True
    )
    # pip adds the machine's own settings to those of a file.
    own = [line for line in listed.splitlines() if variable or "127" in line or "more-" in line]
    assert pip_calls("\n".join(own)) == [PROJECT]


@pytest.mark.parametrize("system", ["Darwin", "Windows"])
def test_other_systems_need_no_second_index(pip_calls, system):
    assert pip_calls(system=system) == [PROJECT]


def test_the_gpu_build_replaces_the_cpu_one(pip_calls):
    ((*project, torch),) = pip_calls(gpu=True)
    assert project == PROJECT
    locked = pip_calls()[0][-1].removeprefix("torch==")
    assert list(Requirement(torch).specifier.filter([locked, f"{locked}+cpu"])) == [locked]


def test_a_failed_install_stops(pip_calls):
    with pytest.raises(SystemExit, match="pip failed"):
        pip_calls(failing="--editable")


@pytest.mark.parametrize(
    ("differences", "obstacle"),
    [
        ({}, ""),
        ({"version": "3.11", "processor": "aarch64", "system_version": (2, 28)}, ""),
        ({"system": "Darwin", "processor": "arm64", "system_version": (14, 0)}, ""),
        ({"system": "Windows", "processor": "win-amd64", "system_version": ()}, ""),
        ({"version": "3.9"}, "It is Python 3.9, and afluente needs one from 3.11 to 3.13"),
        ({"version": "3.14"}, "It is Python 3.14"),
        ({"has_venv": False}, "apt install python3.13-venv"),
        ({"free_threaded": True}, "free-threaded"),
        ({"system": "Darwin", "version": "3.9", "system_version": (15, 1)}, "Intel Mac"),
        ({"system": "Darwin", "processor": "arm64", "system_version": (13, 7)}, "macOS 14"),
        ({"system": "Windows", "processor": "win32"}, "no wheels for Windows on win32"),
        ({"system_version": (2, 17)}, "glibc 2.28"),
        ({"system_version": ()}, "glibc 2.28"),
    ],
)
def test_what_cannot_be_installed_is_explained(install, differences, obstacle):
    usual = install.Interpreter("3.13", "Linux", "x86_64", (2, 39), False, True)
    found = usual._replace(**differences).obstacle()
    assert obstacle in found
    assert bool(found) == bool(obstacle)


def test_the_python_that_runs_the_tests_is_chosen(install):
    assert install.find_python() == [sys.executable]


def test_an_unsupported_python_gives_way_to_the_newest_that_works(install, monkeypatch, capsys):
    def obstacle_of(python):
        if python == [sys.executable]:
            return "It is too old."
        return None if python[-1].endswith("3.13") else ""

    monkeypatch.setattr(install, "obstacle_of", obstacle_of)
    assert install.find_python()[-1].endswith("3.12")
    assert f"3.12, as afluente cannot run on {sys.executable}" in capsys.readouterr().out


def test_with_no_supported_python_nothing_is_created(install, monkeypatch, tmp_path):
    monkeypatch.setattr(install, "obstacle_of", lambda python: "It is too old.")
    with pytest.raises(SystemExit, match=r"(?s)Nothing was installed.*too old"):
        install.prepare_environment(tmp_path / ".venv")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_run_leaves_a_clone_clean_but_committed_results_stay_in_view(script, tmp_path):
    def git(*arguments):
        return subprocess.check_output(["git", *arguments], cwd=tmp_path, text=True)

    contents = {
        "dvc.lock": "schema: '2.0'\nstages: {}\n",
        "metrics/sample/bma.json": "{}\n",
        "metrics/sample/prices.json": '{"skill": 0.1}\n',
        "metrics/thesis/bma.json": "{}\n",
    }
    for name, content in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, newline="\n")
    git("init", "--quiet")
    git("add", ".")
    script("prepare_dvc").hide_local_results(tmp_path)
    for name in contents:
        (tmp_path / name).write_text("what a run wrote\n")
    assert git("diff", "--name-only").split() == list(contents)[2:]
