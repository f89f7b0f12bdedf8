"""Write the book into a folder that may hold other things, and harm none of them."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from afluente.data.errors import InputError

LEDGER = ".afluente-book"


def write(files: Mapping[str, bytes], out: Path) -> None:
    """Replace or remove only what an earlier book wrote here, and nobody has changed since.

    The ledger lists those files with their hashes. It is extended before any file is written, so
    that an interrupted run can be repeated.
    """
    ledger = out / LEDGER
    lines = ledger.read_text("utf-8", "replace").splitlines() if ledger.exists() else []
    ours = {}
    for line in lines:
        name = line.partition(" ")[2]
        path = out / name
        inside = path.resolve().is_relative_to(out.resolve())
        if inside and path.is_file() and _line(name, path.read_bytes()) == line:
            ours[name] = line
    wanted = {}
    for name, content in files.items():
        path = out / name
        if name in ours or not path.exists():
            wanted[name] = _line(name, content)
        elif not path.is_file() or path.read_bytes() != content:
            raise InputError(
                f"{path} is not from an earlier book, or was changed since. Nothing was written: "
                "move it, or choose another folder with --out."
            )
    _record(ledger, [*ours.values(), *wanted.values()])
    for name, line in wanted.items():
        if ours.get(name) != line:
            _replace(out / name, files[name])
    for name in ours.keys() - wanted.keys():
        (out / name).unlink()
    _record(ledger, wanted.values())


def _line(name: str, content: bytes) -> str:
    return f"{hashlib.sha256(content).hexdigest()} {name}"


def _record(ledger: Path, lines: Iterable[str]) -> None:
    _replace(ledger, "".join(f"{line}\n" for line in lines).encode())


def _replace(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{LEDGER}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
