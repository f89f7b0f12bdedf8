"""Saved task results. They are a cache: whatever cannot be read is computed again."""

import hashlib
import pickle
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

_HEADER = b"afluente task 2\n"


def save(path: Path, data: bytes) -> None:
    """Write a pickle whole or not at all: an interrupted or parallel run sees no half file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.part")
    try:
        partial.write_bytes(_seal(path, data) + data)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def load(path: Path | None) -> Any:
    """The saved result.

    Raises:
        KeyError: If there is no file, or it is damaged, another task's or in another format.
    """
    if path is None:
        raise KeyError(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise KeyError(path) from error
    data = content[len(_HEADER) + hashlib.sha256().digest_size :]
    if not content.startswith(_seal(path, data)):
        raise KeyError(path)
    try:
        return pickle.loads(data)
    except Exception as error:  # unpickling runs the code of classes, which may have changed
        raise KeyError(path) from error


def _seal(path: Path, data: bytes) -> bytes:
    """Ties the content to the file's name, which is the task's key."""
    digest = hashlib.sha256(path.name.encode())
    digest.update(data)
    return _HEADER + digest.digest()
