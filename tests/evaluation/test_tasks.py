import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import afluente
from afluente.evaluation import Runner, Task
from afluente.evaluation.fingerprint import fingerprint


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


def test_fingerprints_follow_the_data(record_of):
    same = [fingerprint(record_of([1, 2, 3])) for _ in range(2)]
    others = [record_of([1, 2, 4]), record_of([1, 2, 3], "D"), record_of([1, 2, 3], site="b")]
    assert len({*same, *map(fingerprint, others)}) == 4


def test_fingerprints_follow_code_typed_into_a_notebook():
    def typed(source):
        namespace = {"__name__": "__main__"}
        exec(source, namespace)
        return fingerprint(namespace["Model"]())

    source = "K = 2\ndef gain(): return K\nclass Model:\n def fit(self): return gain() + 1"
    assert typed(source) == typed("\n\n" + source + "  # moved, and commented")
    assert typed(source) != typed(source.replace("+ 1", "+ 3"))
    assert typed(source) != typed(source.replace("K = 2", "K = 5"))


def test_fingerprints_follow_imported_source_but_not_figures_or_comments(tmp_path):
    package = shutil.copytree(Path(afluente.__file__).parent, tmp_path / "afluente")
    code = (
        "from afluente.evaluation.fingerprint import fingerprint\n"
        "from afluente.models import Drift\nprint(fingerprint(Drift()))"
    )

    def after(**additions):
        for module, text in additions.items():
            with (package / f"{module.replace('__', '/')}.py").open("a") as file:
                file.write(text)
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], env=env)

    before = after()
    assert after(report__style="WIDTH = 3\n", models__baselines="# a remark\n") == before
    assert after(data__arrays="LIMIT = 3\n") != before
