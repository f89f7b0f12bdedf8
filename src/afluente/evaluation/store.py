"""Saved task results. They are a cache: whatever cannot be read is computed again."""

import hashlib
import os
import pickle
from pathlib import Path
from typing import Any

import cloudpickle

_HEADER = b"afluente task 1\n"


def save(path: Path, result: object) -> None:
    """Write whole or not at all, so that an interrupted or parallel run sees no half file."""
    data = cloudpickle.dumps(result)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.part")
    try:
        partial.write_bytes(_HEADER + hashlib.sha256(data).digest() + data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load(path: Path) -> Any:
    """The saved result.

    Raises:
        KeyError: If the file is absent, damaged or in another format.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise KeyError(path) from error
    data = content[len(_HEADER) + hashlib.sha256().digest_size :]
    if not content.startswith(_HEADER + hashlib.sha256(data).digest()):
        raise KeyError(path)
    try:
        return pickle.loads(data)
    except (ImportError, AttributeError) as error:
        raise KeyError(path) from error
