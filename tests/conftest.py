import ctypes
import errno
import os
import shutil
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

from afluente.data import Record

ROOT = Path(__file__).parent.parent

# Two test processes share the cores, so each keeps to one thread.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def mirror():
    """The folder of real source files."""
    folder = os.environ.get("AFLUENTE_MIRROR")
    if folder and Path(folder).is_dir():
        return Path(folder).resolve()
    give_up = pytest.fail if os.environ.get("AFLUENTE_REQUIRE_MIRROR") else pytest.skip
    return give_up("needs the source files: set AFLUENTE_MIRROR")


@pytest.fixture(scope="session")
def open_chapter(tmp_path_factory):
    """Opens a chapter in a copy of the project, so that no test writes to the real one."""
    from afluente.studies import Chapter

    project = tmp_path_factory.mktemp("project")
    shutil.copy(ROOT / "params.yaml", project)
    for folder in ("data/published", "data/sample"):
        shutil.copytree(ROOT / folder, project / folder)

    def opened(name, profile="sample", changes=None):
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(project)
            return Chapter(name, profile, changes)

    return opened


@pytest.fixture(scope="session")
def definitions():
    """Runs a notebook's cells tagged "definitions", so that tests use its very models."""

    def run(chapter):
        namespace = {"__name__": "__main__"}
        for cell in nbformat.read(ROOT / "notebooks" / f"{chapter}.ipynb", as_version=4).cells:
            if "definitions" in cell.metadata.get("tags", ()):
                exec(cell.source, namespace)
        return namespace

    return run


@pytest.fixture(scope="session")
def record_of():
    def make(values, step="MS", site="site", start="2000-01-01", **options):
        times = pd.date_range(start, periods=len(values), freq=step)
        if "inputs" in options:
            options["inputs"] = pd.DataFrame(options["inputs"], times)
        return Record(site, pd.Series(values, times, dtype=float, name="y"), **options)

    return make


@pytest.fixture(scope="session")
def seasonal(record_of):
    """Ten years of a monthly wave of amplitude 3 under noise of 0.2."""
    noise = np.random.default_rng(0).normal(0, 0.2, 120)
    return record_of(20 + 3 * np.sin(2 * np.pi * np.arange(120) / 12) + noise)


@pytest.fixture
def full_disk():
    """Within it, the system refuses to write past `size` bytes of any file. Gives the cause."""
    resource = pytest.importorskip("resource")

    @contextmanager
    def limited(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield os.strerror(errno.EFBIG)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited


@pytest.fixture
def read_only():
    """Within it, this thread cannot write in a folder, even as root."""

    @contextmanager
    def protected(folder):
        with ExitStack() as restore:
            restore.callback(folder.chmod, folder.stat().st_mode)
            folder.chmod(0o555)
            if sys.platform == "linux":
                libc = ctypes.CDLL(None)
                header, rights = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
                libc.capget(header, rights)
                restore.callback(libc.capset, header, type(rights)(*rights))
                rights[0] &= ~2  # CAP_DAC_OVERRIDE, with which root ignores permissions
                libc.capset(header, rights)
            if os.access(folder, os.W_OK, effective_ids=os.name == "posix"):
                pytest.skip("folders cannot be made read-only here")
            yield

    return protected
