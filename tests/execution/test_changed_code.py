"""No saved result is served once the code behind it has changed."""

import importlib
import os
import subprocess
import sys
import time
import uuid

import numpy as np
import pytest

from afluente.evaluation import Runner, Task


class Module:
    """A user's module, whose `gain` returns `GAIN`."""

    SOURCE = "import os\nGAIN = {}\ndef gain(): return GAIN\ndef both(): return GAIN, os.getpid()\n"

    def __init__(self, folder):
        self.name = f"mine_{uuid.uuid4().hex}"
        self.file = folder / f"{self.name}.py"
        self.write(1)

    def write(self, gain):
        self.file.write_text(self.SOURCE.format(gain))

    def load(self):
        """Import it, or reload it."""
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module(self.name))


@pytest.fixture
def mine(tmp_path, monkeypatch):
    # Python would reuse the bytecode of a file that was edited within the same second.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.syspath_prepend(tmp_path)
    return Module(tmp_path)


@pytest.fixture
def run(tmp_path):
    def result(function, *args, workers=1):
        return Runner(workers, tmp_path / "saved").map([Task("task", function, *args)])[0]

    return result


@pytest.fixture
def in_new_python(tmp_path):
    """Runs code that has `run` too, and gives the words that it prints."""

    def output(code):
        prelude = (
            "from afluente.evaluation import Runner, Task\n"
            "def run(f): print(Runner(cache='saved').map([Task('task', f)])[0])\n"
        )
        path = os.pathsep.join([str(tmp_path / "site-packages"), *sys.path])
        command = [sys.executable, "-B", "-c", prelude + code]
        env = os.environ | {"PYTHONPATH": path}
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True).split()

    return output


def saved(folder):
    return list(folder.glob("saved/*/*"))


def notebook(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace


def test_a_module_edited_after_its_import_and_then_a_restart(mine, run, in_new_python):
    module = mine.load()
    mine.write(2)
    assert run(module.gain) == 1
    assert in_new_python(f"from {mine.name} import gain; run(gain)") == ["2"]


def test_a_reloaded_module_and_a_function_kept_from_before(mine, run, tmp_path):
    old = mine.load().gain
    assert run(old) == 1
    mine.file.write_text("def gain(): return 2")
    assert (run(mine.load().gain), run(old)) == (2, 1)
    assert len(saved(tmp_path)) == 2


def test_a_stub_beside_the_module(mine, in_new_python):
    mine.file.with_suffix(".pyi").write_text("def gain() -> int: ...")
    for gain in "12":
        mine.write(gain)
        assert in_new_python(f"from {mine.name} import gain; run(gain)") == [gain]


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(
    "source",
    [
        "from {0} import gain as f",
        "import {0}\nf = lambda: {0}.GAIN",
        "import {0}\nf = lambda: getattr({0}, 'GA' + 'IN')",
        "def f():\n from {0} import GAIN\n return GAIN",
        "class Model:\n def fit(self):\n  import {0}\n  return {0}.gain()\nf = Model().fit",
    ],
)
def test_a_global_changed_at_run_time(mine, run, source, workers):
    module, function = mine.load(), notebook(source.format(mine.name))["f"]
    assert run(function, workers=workers) == 1
    module.GAIN = 2
    assert run(function, workers=workers) == 2


def test_a_notebook_variable_that_a_class_reads(run):
    cells = notebook("GAIN = 1\nclass Model:\n def fit(self): return self, GAIN")
    assert run(cells["Model"]().fit)[1] == 1
    cells["GAIN"] = 2
    assert run(cells["Model"]().fit)[1] == 2


@pytest.mark.parametrize(
    "body",
    ["import {0}.part; return {0}.part.gain()", "from {0} import part; return part.gain()"],
)
def test_a_method_that_imports_from_a_package_not_yet_loaded(mine, run, tmp_path, body):
    (package := tmp_path / f"{mine.name}_package").mkdir()
    (package / "__init__.py").touch()
    (package / "part.py").write_text(f"def gain():\n from {mine.name} import GAIN\n return GAIN")
    model = notebook(f"class Model:\n def fit(self): {body.format(package.name)}")["Model"]()
    assert run(model.fit) == 1
    mine.write(2)
    mine.load()
    assert run(model.fit) == 2


def test_a_bound_builtin(run):
    assert [run({"k": value}.get, "k") for value in (1, 2)] == [1, 2]


def test_a_global_generator_that_is_sent_along_takes_the_tasks_seed(run):
    draw = notebook("from numpy.random import rand\nf = lambda: rand()")["f"]
    np.random.rand()  # noqa: NPY002
    assert run(draw) == Runner().map([Task("task", draw)])[0]


def test_idle_workers_give_up_old_code(mine, run):
    assert run(mine.load().both, workers=2)[0] == 1
    mine.write(2)
    gain, process = run(mine.load().both, workers=2)
    assert gain == 2
    assert process != os.getpid()


def test_workers_that_import_newer_code_do_not_run_the_task(mine, tmp_path, capsys):
    module = mine.load()
    mine.write(2)
    tasks = [Task(str(i), module.gain) for i in range(5)] + [Task("other", os.getpid)]
    *gains, process = Runner(2, tmp_path / "saved").map(tasks)
    assert gains == [1] * 5
    assert process != os.getpid()
    assert capsys.readouterr().err.count(f"{mine.name}.gain") == 1


def test_unknown_code_runs_unsaved_with_one_notice(mine, run, tmp_path, capsys):
    function = notebook(f"f = lambda: __import__('{mine.name}').GAIN")["f"]
    assert run(function) == 1
    mine.load().GAIN = 2
    assert run(function) == 2
    assert not saved(tmp_path)
    assert capsys.readouterr().err.count("not saved") == 1


@pytest.mark.parametrize("decorator", ["functools.cache", "numba.njit"])
def test_a_function_that_remembers_an_old_global_is_not_saved(mine, run, tmp_path, decorator):
    mine.file.write_text(f"import functools, numba\nGAIN = 1\n@{decorator}\ndef f(): return GAIN")
    module = mine.load()
    function = notebook(f"import {mine.name}\nf = lambda: {mine.name}.f()")["f"]
    assert run(function) == 1
    module.GAIN = 2
    assert run(function) == 1  # and would be 2 in a process that had started with that value
    assert len(saved(tmp_path)) == 1


def install(folder, name, version, requires="", source=None):
    """A library, or without `source` only the metadata of one, installed an hour ago."""
    info = folder / f"site-packages/{name}.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    needs = f"Requires-Dist: {requires}\n" if requires else ""
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n{needs}")
    (info / "RECORD").write_text(f"{name}.py,,\n")
    if source:
        (info.parent / f"{name}.py").write_text(source)
    os.utime(info, (time.time() - 3600,) * 2)


def test_an_upgrade_counts_when_it_is_reached_through_another_library(tmp_path, in_new_python):
    def saved_after(name, version, **options):
        install(tmp_path, name, version, **options)
        in_new_python("from outer import gain; run(gain)")
        return len(saved(tmp_path))

    install(tmp_path, "outer", 1, "inner (>=1)", "def gain():\n import inner\n return inner.K")
    assert saved_after("inner", 1, source="K = 1") == 1
    assert saved_after("unrelated", 1, source="K = 1") == 1
    assert saved_after("inner", 2, source="K = 2") == 2
    assert saved_after("scipy", 99) == 3


def test_a_library_upgraded_after_its_import_is_not_saved(tmp_path, in_new_python):
    install(tmp_path, "outer", 1, source="def gain(): return 1")
    upgrade = "os.utime('site-packages/outer.dist-info', (time.time() + 1,) * 2)"
    code = f"import os, time; from outer import gain; {upgrade}; run(gain)"
    assert in_new_python(code) == ["1"]
    assert not saved(tmp_path)
