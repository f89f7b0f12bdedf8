import functools
import importlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afluente
from afluente.execution.fingerprint import Fingerprinter


def fingerprint(value):
    found = Fingerprinter().of(value)
    assert not found.unknown
    return found.key


def typed(source, name="f"):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace[name]


def test_fingerprints_follow_the_data(record_of):
    same = [fingerprint(record_of([1, 2, 3])) for _ in range(2)]
    others = [record_of([1, 2, 4]), record_of([1, 2, 3], "D"), record_of([1, 2, 3], site="b")]
    assert len({*same, *map(fingerprint, others)}) == 4


@pytest.mark.parametrize(
    "make",
    [
        lambda n: {"k": n}.get,
        lambda n: np.arange(n).sum,
        lambda n: np.random.RandomState(n).rand,
        lambda n: np.random.default_rng(n).normal,
        lambda n: np.ma.masked_array([1e20, 1e20], [n == 1, False]),
        lambda n: pd.Series(pd.Categorical(["a"], ["a", "b"][:n])),
        lambda n: functools.partial(max, n),
        lambda n: [[0], (0,)][n - 1],
    ],
)
def test_state_that_is_easy_to_overlook_counts(make):
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


@pytest.mark.parametrize(
    "source",
    [
        "K = {}\ndef gain(): return K\nclass f:\n def fit(self): return gain()",
        "def f(x={}): return x",
        "def f(): return f.scale\nf.scale = {}",
        "def f(): return [lambda: i + {} for i in range(3)]",
        "def f():\n class Local:\n  'A docstring.'\n  K = {}\n return Local",
        "def even(n): return odd(n)\ndef odd(n): return even(n - {})\nf = even",
        "a, b = lambda: 1, lambda: 2\nT = [a, b] if {} == 1 else [b, a]\nf = lambda: T[0]()",
        "import functools\n@functools.cache\ndef g(): return {}\nf = lambda: g()",
        "import functools\nclass f:\n @functools.cache\n def __call__(self): return {}",
        "import contextlib\n@contextlib.contextmanager\ndef f(): yield {}",
        "import functools\n@functools.singledispatch\ndef f(x): return 0\n"
        "f.register(int, lambda x: {})",
        "import functools, math\nf = functools.wraps(math.sqrt)(lambda x: {})",
        "import numba\nK = {}\nf = numba.njit(lambda: K)",
        "import dataclasses\n@dataclasses.dataclass(frozen=True)\nclass f:\n k: int = {}",
        "import enum\nclass f(enum.IntEnum):\n K = {}",
        "import typing\nclass f(typing.NamedTuple):\n k: int = {}",
        "import pydantic\nclass f(pydantic.BaseModel):\n k: int = {}",
        "class f:\n @property\n def k(self): pass\n @k.setter\n def k(self, v): return {}",
        "import logging, re, threading\nfrom scipy.stats import norm\n"
        "from scipy.special import erf\nlog, lock = logging.getLogger('a'), threading.Lock()\n"
        "P = re.compile('{}')\nf = lambda: (log, lock, norm, erf, P)",
    ],
)
def test_code_counts_and_its_layout_does_not(source):
    first = fingerprint(typed(source.format(1)))
    np.random.rand()  # noqa: NPY002
    moved = "# A remark.\n\n" + source.format(1).replace("A docstring", "Another") + "  # More."
    assert first == fingerprint(typed(moved)) != fingerprint(typed(source.format(2)))


def test_a_docstring_does_not_count():
    keys = {
        fingerprint(typed(f"def f():\n {text}\n return 2")) for text in ("", "'One.'", "'Two.'")
    }
    assert len(keys) == 1


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("import importlib\nf = lambda name: importlib.import_module(name)", "import_module"),
        ("f = lambda name: globals()[name]", "globals"),
        ("import sys\nf = lambda name: sys.modules[name]", "sys.modules"),
        ("def f():\n import not_on_the_path", "imports not_on_the_path"),
        ("rows = (i for i in ())\nf = lambda: next(rows)", "generator"),
        ("import numpy\nf = numpy.frompyfunc(lambda x: x, 1, 1)", "ufunc"),
    ],
)
def test_code_that_cannot_be_known_is_named(source, reason):
    assert reason in Fingerprinter().of(typed(source)).unknown


def test_a_notebook_variable_named_like_an_attribute_does_not_count():
    def key(size):
        return fingerprint(eval("lambda x: x.size", {"__name__": "__main__", "size": size}))

    assert key(1) == key(2)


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


def test_fingerprints_follow_the_computing_code_wherever_it_is_installed(tmp_path):
    site = tmp_path / "site-packages"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(afluente.__file__).parent, site / "afluente", ignore=ignore)
    (info := site / "afluente-0.1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: afluente\nVersion: 0.1.0\n")
    (info / "RECORD").write_text("afluente/__init__.py,,\n")
    code = (
        "from afluente.execution.fingerprint import Fingerprinter\n"
        "from afluente.evaluation.backtesting import backtest\n"
        "found = Fingerprinter().of([backtest, {'a', 'b', 'c'}, lambda x: x in {'a', 'b'}])\n"
        "assert not found.unknown; print(found.key)"
    )

    def after(prelude="", **additions):
        for module, text in additions.items():
            with (site / f"afluente/{module.replace('__', '/')}.py").open("a") as file:
                file.write(text)
        env = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, "-c", prelude + code], env=env, cwd=site)

    before = after()
    site = site.rename(tmp_path / "src")
    assert before == after(
        "import afluente.data.calendar, scipy.stats\n",
        report__style="WIDTH = 3\n",
        evaluation__backtesting="# a remark\n",
        execution__tasks="Runner.extra = 3\n",
    )
    site = site.rename(tmp_path / "site-packages")
    assert after(data__arrays="def take(values, positions): return values\n") != before


@pytest.mark.parametrize("package", ["afluente.models", "afluente.combine", "afluente.evaluation"])
def test_all_that_the_library_offers_can_be_saved(package):
    module = importlib.import_module(package)
    assert Fingerprinter().of([getattr(module, name) for name in module.__all__]).unknown == ""
