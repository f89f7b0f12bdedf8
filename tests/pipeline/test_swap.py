import itertools
import shutil
from pathlib import Path

import pytest

from afluente.pipeline import swap


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def write(folder, text, names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return contents(folder)


@pytest.mark.parametrize("killed", [False, True])
def test_a_swap_stopped_at_any_step_keeps_all_the_old_files(tmp_path, monkeypatch, killed):
    names = "tables", "added", "notebook"
    for stop in itertools.count():
        root, staging, steps = tmp_path / f"{stop}", tmp_path / f"new-{stop}", itertools.count()
        old = write(root, "old", ["tables/a", "tables/dropped", "notebook"])
        new = write(staging, "new", ["tables/a", "added", "notebook"])

        def failing(move, steps=steps, stop=stop):
            def attempt(source, destination):
                if next(steps) == stop:
                    raise OSError("no space left")
                return move(source, destination)

            return attempt

        try:
            with monkeypatch.context() as patch:
                patch.setattr(Path, "rename", failing(Path.rename))
                patch.setattr(shutil, "move", failing(shutil.move))
                if killed:
                    patch.setattr(swap, "settle", lambda targets: None)
                swap.swap({root / name: staging / name for name in names})
        except OSError:
            expected = old
        else:
            expected = new
        if killed:
            swap.settle([root / name for name in names])
        assert contents(root) == expected
        if expected is new:
            break
    assert stop == 8
