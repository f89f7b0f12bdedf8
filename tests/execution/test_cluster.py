"""A real scheduler and worker processes on loopback, each in a folder of its own."""

import importlib
import json
import os
import shutil
import socket
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import distributed
import pandas as pd
import psutil
import pytest

import afluente
from afluente import backtest
from afluente.data import InputError
from afluente.evaluation import Runner, Task
from afluente.execution import cluster
from afluente.execution.fingerprint import Fingerprinter
from afluente.execution.packing import PackedTask
from afluente.execution.tasks import Failure
from afluente.models import Drift

SOURCE = Path(afluente.__file__).parent
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
CELL = """
import os, random, time
import numpy as np, psutil

def kill_worker():
    psutil.Process().parent().kill()
    time.sleep(60)

class Draw:
    def __call__(self, fatal=None):
        first = np.random.rand()
        time.sleep(0.02)  # time for another thread to disturb the generators
        if fatal and not os.path.exists(fatal):
            open(fatal, "w").close()
            kill_worker()
        return first, np.random.rand(), random.random()
"""


def typed(name):
    namespace = {"__name__": "__main__"}
    exec(CELL, namespace)
    return namespace[name]


def draws(count):
    return [Task(f"draw {i}", typed("Draw")()) for i in range(count)]


@contextmanager
def dask(folder, program, *arguments, path=SOURCE.parent):
    folder.mkdir()
    settings = {
        "PYTHONPATH": str(path),
        "DASK_TEMPORARY_DIRECTORY": str(folder),
        "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
    }
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
    with psutil.Popen(command, cwd=folder, env=os.environ | settings) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def package(folder, source=None):
    """A folder to put on the path, whose afluente cannot be imported or has `source` added."""
    if source:
        shutil.copytree(SOURCE, folder / "afluente", ignore=shutil.ignore_patterns("__pycache__"))
        with (folder / "afluente/models/baselines.py").open("a") as file:
            file.write(source)
    else:
        folder.mkdir()
        (folder / "afluente.py").write_text("raise ModuleNotFoundError('no module afluente')")
    return folder


@contextmanager
def scheduler(folder):
    """It has no afluente, and needs none."""
    file, path = folder / "scheduler.json", package(folder / "bare")
    options = "--port", "0", "--scheduler-file", file
    with dask(folder / "scheduler", "scheduler", *options, path=path) as process:
        while not (file.exists() and file.read_text().strip().endswith("}")):
            assert process.poll() is None
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"], process


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """Two workers of two threads each, which are restarted when they die."""
    folder = tmp_path_factory.mktemp("cluster")
    with (
        scheduler(folder) as (address, _),
        dask(folder / "workers", "worker", address, "--nworkers", "2", "--nthreads", "2"),
    ):
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address


@pytest.fixture(scope="module")
def deserted(tmp_path_factory):
    with scheduler(tmp_path_factory.mktemp("deserted")) as (address, _):
        yield address


def test_code_from_a_notebook_gives_local_results_on_workers_with_threads(address):
    assert Runner(scheduler=address, seed=3).map(draws(30)) == Runner(seed=3).map(draws(30))
    places = Runner(scheduler=address).map([Task("where", os.getcwd)])
    assert Path(places[0]).name == "workers"


def test_a_backtest_equals_the_local_one_and_is_saved_by_the_client(
    address, seasonal, tmp_path, monkeypatch
):
    def table(**where):
        return backtest({"drift": Drift()}, seasonal, horizon=3, origins=4, runner=Runner(**where))

    monkeypatch.chdir(tmp_path)
    remote = table(scheduler=address, cache=Path("saved"))
    pd.testing.assert_frame_equal(remote, table(), check_exact=True)
    assert len(list(tmp_path.glob("saved/*/*"))) == 4
    monkeypatch.delattr(cluster, "run")
    pd.testing.assert_frame_equal(remote, table(scheduler=address, cache=Path("saved")))


def test_few_tasks_are_under_way_and_none_stays_on_the_cluster(address):
    packed = []

    class Counted:
        def __reduce__(self):
            packed.append(1)
            return int, (0,)

    manifest = Fingerprinter().of(abs).manifest
    tasks = ((i, PackedTask.of(Task("t", abs, Counted()), 0, manifest, "")) for i in range(60))
    ahead = [len(packed) - done for done, _ in enumerate(cluster.run(tasks, address))]
    assert len(ahead) == 60
    assert 2 <= max(ahead) <= 14
    with distributed.Client(address, set_as_default=False) as client:
        for _ in range(100):
            if not any(client.has_what().values()):
                break
            time.sleep(0.1)
        assert not any(client.has_what().values())


def test_code_that_the_workers_lack_runs_on_the_client(address, tmp_path, monkeypatch, capsys):
    (tmp_path / "only_here.py").write_text("import os\ndef where(): return os.getpid()")
    monkeypatch.syspath_prepend(tmp_path)
    task = Task("where", importlib.import_module("only_here").where)
    assert Runner(scheduler=address).map([task]) == [os.getpid()]
    assert "only_here.where" in capsys.readouterr().err


def test_workers_take_up_an_edited_module(address, tmp_path, monkeypatch):
    folder = Path(Runner(scheduler=address).map([Task("where", os.getcwd)])[0])
    monkeypatch.syspath_prepend(folder)  # a Dask worker imports from its working folder
    for gain in (1, 20):
        (folder / "edited.py").write_text(f"import os\ndef gain(): return {gain}, os.getpid()")
        module = importlib.reload(importlib.import_module("edited"))
        tasks = [Task(str(i), module.gain) for i in range(4)]
        gains, processes = zip(*Runner(cache=tmp_path, scheduler=address).map(tasks), strict=True)
        assert set(gains) == {gain}
        assert os.getpid() not in processes


def test_a_worker_killed_midway_changes_nothing(address, tmp_path):
    tasks = draws(20)
    tasks[9].args = (str(tmp_path / "died"),)
    assert Runner(scheduler=address).map(tasks) == Runner().map(draws(20))
    assert (tmp_path / "died").exists()


def test_a_task_that_kills_every_worker_fails_alone(address):
    tasks = [Task("fatal", typed("kill_worker")), Task("wrong", int, "x"), *draws(6)]
    fatal, wrong, *rest = Runner(scheduler=address).attempt(tasks)
    assert isinstance(fatal, Failure)
    assert "every worker that tried it died" in fatal.message
    assert wrong.message.startswith("ValueError: invalid literal")
    assert rest == Runner().map(draws(6))


def test_a_scheduler_without_workers_says_so_and_gives_up(deserted, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.9)
    with pytest.raises(InputError, match=r"no running worker.*dask worker tcp://"):
        Runner(scheduler=deserted).map(draws(1))
    assert "Waiting up to" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("added", "cause"),
    [(None, "cannot import afluente"), ("X = 1\n", r"has afluente source \w+ instead of source")],
)
def test_a_worker_without_this_afluente_is_refused(deserted, tmp_path, added, cause):
    path = package(tmp_path / "site", added)
    with (
        dask(tmp_path / "worker", "worker", deserted, "--no-nanny", path=path),
        pytest.raises(InputError, match=cause),
    ):
        Runner(cache=tmp_path / "saved", scheduler=deserted).attempt(draws(2))
    assert not (tmp_path / "saved").exists()


def test_other_libraries_and_another_python_are_refused(address, monkeypatch):
    ours = cluster.installation()
    monkeypatch.setattr(cluster, "installation", lambda: ours | {"numpy": "1.0"})
    with pytest.raises(InputError, match=r"has numpy [\d.]+ instead of 1.0"):
        Runner(scheduler=address).map(draws(1))
    with pytest.raises(InputError, match=r"scheduler runs Python 3.1.4"):
        cluster._check_pythons({"scheduler": {"packages": {"python": "3.1.4"}}, "workers": {}})


def test_a_scheduler_that_dies_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with scheduler(tmp_path) as (address, process):
        monkeypatch.setattr(cluster, "notify", lambda text: process.kill())
        with pytest.raises(InputError, match=f"scheduler at {address} was lost"):
            Runner(scheduler=address).map(draws(1))


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "htp://127.0.0.1:{}"])
def test_an_unreachable_scheduler_is_named(form, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = form.format(unanswered.getsockname()[1])
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            Runner(scheduler=address).map(draws(1))


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="`cluster` extra"):
        Runner(scheduler="tcp://127.0.0.1:1").map(draws(1))


def test_the_forecast_command_gives_the_same_on_a_cluster(address, root):
    from typer.testing import CliRunner

    from afluente.cli.main import app

    files = [str(root / f"data/sample/inflows/{name}.csv") for name in ("Ita", "Manso")]
    local, remote = (
        CliRunner().invoke(app, ["forecast", *files, "--horizon", "2", *where]).stdout
        for where in ([], ["--scheduler", address])
    )
    assert local.count(",blend") == 4
    assert remote == local
