import subprocess
import sys

HELPER = """
from afluente.data.compiled import compiled
GAIN = {gain}

@compiled
def inner(x):
    return x + {offset}
"""
CALLER = """
from afluente.data.compiled import compiled
from helper import GAIN, inner

@compiled
def outer(x):
    return GAIN * inner(x)
"""


def test_machine_code_on_disk_follows_edits_in_other_files_and_is_otherwise_reused(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)

    def run(**values):
        if values:
            (tmp_path / "helper.py").write_text(HELPER.format(**values))
        code = "from caller import outer; print(outer(1), len(outer.stats.cache_hits))"
        return subprocess.check_output([sys.executable, "-B", "-c", code], cwd=tmp_path).split()

    assert run(gain=1, offset=1) == [b"2", b"0"]
    assert run() == [b"2", b"1"]
    assert run(gain=1, offset=2) == [b"3", b"0"]
    assert run(gain=2, offset=2) == [b"6", b"0"]
