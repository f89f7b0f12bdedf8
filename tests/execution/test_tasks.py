import json
import os
import signal
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from afluente.data import InputError
from afluente.evaluation import Runner, Task
from afluente.execution.progress import Progress
from afluente.execution.tasks import Failure


def draws(count):
    return [Task(f"draw {i}", eval("lambda: np.random.rand()", {"np": np})) for i in range(count)]


def log_call(path, value):
    with Path(path).open("a") as file:
        file.write("x")
    return 1 / value


def test_seeds_follow_the_task_not_the_worker():
    alone = Runner(workers=1).map(draws(4))
    assert Runner(workers=2).map(draws(4)) == alone
    assert Runner().map(draws(4)[::-1]) == alone[::-1]
    assert len({*alone, *Runner(seed=1).map(draws(4))}) == 8


def test_a_run_resumes_and_recomputes_only_what_is_missing_or_damaged(tmp_path):
    runner, log = Runner(cache=tmp_path / "cache"), tmp_path / "log"
    tasks = [Task(f"one over {value}", log_call, str(log), value) for value in (1, 0, 2)]
    with pytest.raises(RuntimeError, match=r"(?s)one over 0 failed.*ZeroDivisionError"):
        runner.map(tasks)
    assert runner.map(tasks[::2]) == [1, 0.5]
    assert log.read_text() == "xxx"
    saved = next(path for path in runner.cache.rglob("*") if path.is_file())
    saved.write_bytes(saved.read_bytes()[:-2])
    assert runner.map(tasks[::2]) == [1, 0.5]
    assert log.read_text() == "xxxx"


def test_progress_goes_to_the_side_channel(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("AFLUENTE_PROGRESS", str(tmp_path / "channel"))
    Runner().map(draws(3), "drawing")
    assert json.loads((tmp_path / "channel").read_text().splitlines()[-1]) == ["drawing", 3, 3]
    assert capsys.readouterr() == ("", "")


def test_no_progress_is_printed_outside_a_kernel(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    Progress("drawing", 3).advance()
    assert capsys.readouterr() == ("", "")


def saved(cache):
    return sorted(path for path in cache.rglob("*") if path.is_file())


@pytest.mark.parametrize("content", [b"", b"\x80\x04K\x07.", "the other task's"])
def test_a_foreign_saved_result_is_computed_again(tmp_path, content):
    runner = Runner(cache=tmp_path)
    expected = runner.map(draws(2))
    first, second = saved(tmp_path)
    sound = first.read_bytes()
    first.write_bytes(content if isinstance(content, bytes) else second.read_bytes())
    assert runner.map(draws(2)) == expected
    assert first.read_bytes() == sound


def test_a_result_of_other_code_is_not_used(tmp_path):
    runner = Runner(cache=tmp_path)
    results = [runner.map([Task("same name", eval(f"lambda: {n}", {}))]) for n in (1, 2)]
    assert results == [[1], [2]]


def test_one_worker_or_two_and_warm_or_cold_agree_even_if_tasks_alter_their_input(tmp_path):
    pop = eval("lambda values: values.pop() + np.random.rand()", {"np": np})
    shared = [1, 2, 3]
    tasks = [Task(f"pop {i}", pop, shared) for i in range(3)]
    cold, warm = (Runner(1, tmp_path).map(tasks) for _ in range(2))
    assert cold == warm == Runner(2).map(tasks)


def test_two_runs_at_once_share_a_cache(tmp_path):
    code = (
        "import sys, numpy as np; from afluente.evaluation import Runner, Task\n"
        "tasks = [Task(str(i), lambda: np.random.rand(9000)) for i in range(150)]\n"
        "print(flush=True); input(); print(np.sum(Runner(cache=sys.argv[1]).map(tasks)))"
    )
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = [sys.executable, "-c", code]
    runs = [subprocess.Popen([*command, tmp_path], text=True, **pipes) for _ in range(2)]
    for run in runs:
        run.stdout.readline()
    with ThreadPoolExecutor(2) as threads:
        outputs = list(threads.map(lambda run: run.communicate("\n"), runs))
    alone = Runner().map([Task(str(i), np.random.rand, 9000) for i in range(150)])
    assert outputs == [(f"{np.sum(alone)}\n", "")] * 2
    assert len(saved(tmp_path)) == 150


def test_a_full_disk_loses_no_result_and_is_named_once(tmp_path, full_disk, capsys):
    with full_disk(20) as cause:
        assert Runner(cache=tmp_path).map(draws(3)) == Runner().map(draws(3))
    assert capsys.readouterr().err.count(f"Cannot save results in {tmp_path}: {cause}") == 1
    assert not saved(tmp_path)


def test_a_read_only_cache_loses_no_result_and_is_named(tmp_path, read_only, capsys):
    with read_only(tmp_path):
        assert Runner(cache=tmp_path).map(draws(3)) == Runner().map(draws(3))
    assert "Permission denied" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="uses signals")
def test_a_task_that_kills_its_worker_fails_alone_and_is_not_saved(tmp_path):
    fatal = [
        Task(name, signal.raise_signal, int(signal.Signals[name]))
        for name in ("SIGKILL", "SIGSEGV")
    ]
    killed, crashed, *rest = Runner(2, tmp_path).attempt(fatal + draws(3))
    assert "lack of memory" in killed.message
    assert "Segmentation fault" in str(crashed.error())
    assert rest == Runner().map(draws(3))
    assert len(saved(tmp_path)) == 3


def test_a_worker_that_dies_once_costs_nothing(tmp_path):
    (tmp_path / "fuse").touch()
    once = eval("lambda f: os._exit(f.unlink() or 1) if f.exists() else 'done'", {"os": os})
    assert Runner(2).map([Task("once", once, tmp_path / "fuse")]) == ["done"]


def test_a_task_may_print_or_exit_on_a_worker():
    printed, left = Runner(2).attempt([Task("print", print, "noise"), Task("exit", sys.exit, 3)])
    assert printed is None
    assert left.message == "SystemExit: 3"


def test_what_cannot_travel_is_named():
    assert isinstance(
        Runner(2).attempt([Task("result", eval("lambda: (x for x in ())", {}))])[0], Failure
    )
    with pytest.raises(InputError, match=r"argument cannot be sent to a worker.*lock"):
        Runner(2).map([Task("argument", id, threading.Lock())])
