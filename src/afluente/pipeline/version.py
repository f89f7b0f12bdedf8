"""Which afluente is installed."""

import hashlib
from importlib import metadata
from pathlib import Path

from afluente.pipeline.template import PACKED


def installed_version() -> str:
    """The release and a hash of the code, which is the same wherever and however it is installed.

    The release alone would miss an edit, or a newer commit installed from git.
    """
    packages = Path(__file__).parents[2]
    names = (
        path.relative_to(packages).as_posix()
        for path in (packages / "afluente").rglob("*")
        if path.suffix in (".py", ".pyi", ".yaml") and path.is_file()
    )
    digest = hashlib.sha256()
    for name in sorted(names):
        if not name.startswith(f"{PACKED}/"):
            digest.update(name.encode() + hashlib.sha256((packages / name).read_bytes()).digest())
    return f"afluente {metadata.version('afluente')}, code {digest.hexdigest()[:16]}\n"
