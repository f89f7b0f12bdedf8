"""`afluente run` under faults, around a notebook of six small tasks on two workers."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import numpy as np
import psutil
import pytest

from afluente.data import InputError
from afluente.evaluation import Runner, Task
from afluente.execution import cluster
from afluente.pipeline import preload
from afluente.pipeline.stage import run_stage

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses signals")

CELL = """import os, time, numpy as np
from pathlib import Path
from afluente.evaluation import Runner, Task
from afluente.studies import params

def draw(number):
    with open("../started", "a") as log:
        log.write(str(number))
    while number >= 4 and os.path.exists("../hold"):
        time.sleep(0.05)
    return np.random.rand()

checked = params.load("ensembles", profile)
runner = Runner(checked.workers, checked.root / "data/interim/tasks", 0, checked.scheduler)
draws = runner.map([Task(str(number), draw, number) for number in range(6)])
for name in "figures/%s/ensembles/f.txt", "tables/%s/ensembles/t.csv", "metrics/%s/ensembles.json":
    path = Path(os.environ[params.STAGING], name % profile)
    path.parent.mkdir(parents=True)
    path.write_text(str(draws))"""
EXPECTED = str(Runner().map([Task(str(number), np.random.rand) for number in range(6)]))
TABLE = "tables/sample/ensembles/t.csv"


def write_notebook(project, cell):
    cells = [nbformat.v4.new_code_cell(source) for source in ("profile = None", cell)]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, project / "notebooks/ensembles.ipynb")


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in {
        "data/sample/well.csv": "",
        "notebooks/ensembles.ipynb": "",
        "started": "",
        TABLE: "earlier",
        "params.yaml": "profile: sample\nchapters: [ensembles]\nformats: [png]\nworkers: 2\n"
        "sample: {ensembles: {data: {label: x, files: [well.csv]}}}\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    write_notebook(tmp_path, CELL)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def launch(project):
    runs = []

    def launched(*options):
        # A test runner started in the background would pass on its deafness to Ctrl-C.
        code = (
            "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
            "from afluente.cli.main import main; main()"
        )
        command = [sys.executable, "-c", code, "run", "ensembles", *options]
        runs.append(psutil.Popen(command, stderr=subprocess.PIPE, text=True))
        return runs[-1]

    yield launched
    for run in runs:
        with suppress(psutil.NoSuchProcess), run:
            run.kill()


def until(condition):
    for _ in range(2400):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


def held(project, launch):
    """A run with four tasks saved, and both workers stuck in the other two."""
    (project / "hold").touch()
    run = launch()
    cache = project / "data/interim/tasks"
    until(lambda: len((project / "started").read_text()) == 6)
    until(lambda: sum(not path.suffix for path in cache.glob("*/*")) == 4)
    return run


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_chapter_leaves_no_process_and_resumes(project, launch, how):
    run = held(project, launch)
    family = run.children(recursive=True)
    assert len(family) == 3
    run.send_signal(signal.Signals[how])
    until(lambda: not any(map(alive, [run, *family])))
    message = run.communicate()[1]
    assert (project / TABLE).read_text() == "earlier"
    staging = project / "data/interim/staging/sample/ensembles"
    assert staging.exists() == (how == "SIGKILL")
    if how == "SIGINT":
        assert run.returncode == 130
        assert "interrupted" in message
        assert "Traceback" not in message

    (project / "hold").unlink()
    run_stage("ensembles")
    assert (project / TABLE).read_text() == EXPECTED
    assert sorted((project / "started").read_text()) == list("01234455")
    assert not staging.exists()


def test_a_second_run_of_a_chapter_waits_and_uses_the_first_ones_fits(project, launch):
    runs = held(project, launch), launch()
    assert "waiting for another run" in runs[1].stderr.readline()
    (project / "hold").unlink()
    for run in runs:
        message = run.communicate()[1]
        assert run.returncode == 0, message
    assert (project / TABLE).read_text() == EXPECTED
    assert sorted((project / "started").read_text()) == list("012345")


def test_a_kernel_that_dies_is_explained(project):
    write_notebook(project, "import signal; signal.raise_signal(signal.SIGKILL)")
    with pytest.raises(InputError, match="process died, most likely for lack of memory"):
        run_stage("ensembles")
    assert (project / TABLE).read_text() == "earlier"


@pytest.mark.parametrize("folder", ["tables/sample", "data"])
def test_a_read_only_folder_is_named_before_any_work(project, read_only, folder):
    with (
        read_only(project / folder),
        pytest.raises(InputError, match=f"Cannot write in .*{folder}.*Permission denied"),
    ):
        run_stage("ensembles")
    assert not (project / "started").read_text()


def test_a_disk_that_fills_up_is_named_and_keeps_earlier_results(project, full_disk):
    large = "open(os.path.join(os.environ['AFLUENTE_STAGING'], 't'), 'w').write('x' * 10**8)"
    write_notebook(project, f"import os; {large}")
    with full_disk(5 * 10**7) as cause, pytest.raises(InputError, match=cause) as raised:
        run_stage("ensembles")
    assert "Traceback" not in str(raised.value)
    assert (project / TABLE).read_text() == "earlier"


def test_the_scheduler_option_reaches_the_notebook_unseen(project, launch):
    import distributed

    write_notebook(project, CELL.replace('"../started"', repr(str(project / "started"))))
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **options
    ) as dask:
        run = launch("--scheduler", dask.scheduler_address)
        message = run.communicate()[1]
        assert run.returncode == 0, message
        assert dask.scheduler.n_tasks == 6
    assert (project / TABLE).read_text() == EXPECTED
    assert "127.0.0.1" not in (project / "notebooks/executed/sample/ensembles.ipynb").read_text()


def test_an_unreachable_scheduler_in_params_stops_the_stage_before_it_starts(project, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with (project / "params.yaml").open("a") as file:
            file.write(f"scheduler: tcp://127.0.0.1:{unanswered.getsockname()[1]}\n")
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_stage("ensembles")
    assert not (project / "data/interim").exists()


def test_a_chapter_uses_the_scheduler_it_is_told(open_chapter, monkeypatch):
    assert open_chapter("ensembles").runner.scheduler is None
    monkeypatch.setenv("AFLUENTE_SCHEDULER", "tcp://127.0.0.1:1")
    assert open_chapter("ensembles").runner.scheduler == "tcp://127.0.0.1:1"


def test_spare_workers_import_the_models_that_a_notebook_names():
    cells = ["import os\nfrom afluente import models", "%time 1", "os.sep, models.Drift()"]
    statements = ["from afluente import models", "models.Drift"]
    assert json.loads(preload.plan(cells, 2)) == [1, statements]
    assert json.loads(preload.plan(cells, 1))[0] == 0
