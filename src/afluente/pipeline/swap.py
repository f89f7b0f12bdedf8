"""Replace several files and folders together, so that a failure or a kill loses none of them."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path


def swap(replacements: Mapping[Path, Path]) -> None:
    """Move each value to its key: all of them, or none."""
    targets = list(replacements)
    try:
        # First beside the targets: that may be a copy between disks, and the rest only renames.
        for target, source in replacements.items():
            shutil.move(source, _beside(target, "new"))
        for target in targets:
            if target.exists():
                target.rename(_beside(target, "old"))
            _beside(target, "new").rename(target)
    finally:
        settle(targets)


def settle(targets: Sequence[Path]) -> None:
    """Undo a swap that stopped halfway, and clear away what any swap left."""
    if _beside(targets[-1], "new").exists():
        for target in targets:
            new, old = _beside(target, "new"), _beside(target, "old")
            if target.exists() and not new.exists():
                target.rename(new)
            if old.exists():
                old.rename(target)
    for target in reversed(targets):
        for leftover in _beside(target, "new"), _beside(target, "old"):
            if leftover.is_dir() and not leftover.is_symlink():
                shutil.rmtree(leftover)
            elif leftover.exists():
                leftover.unlink()


def _beside(target: Path, age: str) -> Path:
    return target.with_name(f".{target.name}.{age}")
