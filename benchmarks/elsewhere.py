"""Runs the peers that afluente does not depend on, in an environment of their own.

It is made on first use, in the folder that PEERS names or else in build/peers.
"""

import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np

SCRIPTS = Path(__file__).parent / "peers"


def interpreter() -> Path:
    folder = Path(os.environ.get("PEERS") or SCRIPTS.parents[1] / "build" / "peers")
    python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    install = [python, "-m", "pip", "install", "--quiet", "-r", SCRIPTS / "requirements.txt"]
    subprocess.run(install, check=True, stdout=sys.stderr)
    return python


def run_peer(script: str, **arrays: object) -> dict[str, np.ndarray]:
    """The script reads the arrays from one file, and writes its own to another."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "given.npz"), Path(folder, "found.npz")
        np.savez(given, **arrays)
        command = [interpreter(), SCRIPTS / script, given, found]
        subprocess.run(command, check=True, stdout=sys.stderr)
        with np.load(found) as results:
            return dict(results)
