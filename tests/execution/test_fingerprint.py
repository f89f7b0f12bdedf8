import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import afluente
from afluente.execution.fingerprint import fingerprint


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


def test_a_notebook_variable_named_like_an_attribute_does_not_count():
    def typed(size):
        return fingerprint(eval("lambda x: x.size", {"__name__": "__main__", "size": size}))

    assert typed(1) == typed(2)


class Lazy:
    def __init__(self, value):
        self.value = value

    @functools.cached_property
    def double(self):
        return 2 * self.value


def test_looking_at_a_cached_property_changes_nothing():
    looked_at = Lazy(2)
    assert looked_at.double == 4
    assert fingerprint(looked_at) == fingerprint(Lazy(2)) != fingerprint(Lazy(3))


def test_tensors_count_by_value():
    import torch

    tensors = torch.ones(3), torch.ones(3), torch.zeros(3)
    first, second, other = map(fingerprint, tensors)
    assert first == second != other


def test_fingerprints_follow_the_computing_source_wherever_it_is_installed(tmp_path):
    site = tmp_path / "site-packages"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(afluente.__file__).parent, site / "afluente", ignore=ignore)
    (info := site / "afluente-0.1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: afluente\nVersion: 0.1.0\n")
    (info / "RECORD").write_text("afluente/__init__.py,,\n")
    (site / "afluente/mine.py").write_text("def later():\n    import helper\n")
    (tmp_path / "helper.py").write_text("K = 1\n")
    code = (
        "from afluente.execution.fingerprint import fingerprint\n"
        "from afluente.evaluation.backtesting import fit_folds\n"
        "from afluente.mine import later\n"
        "print(fingerprint([fit_folds, later, {'a', 'b', 'c'}]))"
    )

    def after(prelude="", **additions):
        for module, text in additions.items():
            with (site / f"afluente/{module.replace('__', '/')}.py").open("a") as file:
                file.write(text)
        env = os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{tmp_path}"}
        return subprocess.check_output([sys.executable, "-c", prelude + code], env=env, cwd=site)

    before = after()
    plumbing = {f"evaluation__{name}": "X = 3\n" for name in ("progress", "tasks", "store")}
    site = site.rename(tmp_path / "src")
    assert before == after(
        "import helper, afluente.data.calendar\n",
        report__style="WIDTH = 3\n",
        evaluation__backtesting="# a remark\n",
        **plumbing,
    )
    site = site.rename(tmp_path / "site-packages")
    assert after(data__arrays="LIMIT = 3\n") != before
