"""Write requirements.lock and environment.yml from pyproject.toml.

    pip install uv && python scripts/lock.py [--upgrade | --upgrade-package NAME]

uv resolves for every platform and Python at once, and marks the pins that only some of them need.
It keeps the versions in the present lock wherever it can, so the result does not depend on the
machine or on what is installed. The arguments go to `uv pip compile`.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from itertools import product
from pathlib import Path

from install import LOCK, OLDEST_GLIBC, OLDEST_MACOS, PROCESSORS, PYTHONS, ROOT

HEADER = "# Written by scripts/lock.py from pyproject.toml.\n"
USAGE = (
    "# Pass it to pip as a constraint: as a list of requirements it installs CUDA on any Linux.\n"
)
# The installer's platforms, as uv names them.
PLATFORMS = (
    *("{}-manylinux_{}_{}".format(processor, *OLDEST_GLIBC) for processor in PROCESSORS["Linux"]),
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
)
WITHOUT_WHEEL = "antlr4-python3-runtime"  # pure Python, so pip builds it without a compiler


def resolve(*options: str) -> str:
    """The pins that uv finds for the project and its `dev` extra."""
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--extra=dev"]
    run = subprocess.run(
        [*command, "--no-config", "--no-header", "--no-annotate", *options],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{OLDEST_MACOS}.0"},
        capture_output=True,
        text=True,
    )
    if run.returncode:
        sys.exit(f"Nothing was written, as uv failed with {' '.join(options)}:\n{run.stderr}")
    return run.stdout


def checked_pins(options: list[str]) -> str:
    """The new pins, once every supported platform and Python is shown to have wheels for them."""
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / LOCK
        draft.write_bytes((ROOT / LOCK).read_bytes())
        pins = resolve(
            "--universal", f"--python-version={PYTHONS[0]}", f"--output-file={draft}", *options
        )
        for platform, python in product(PLATFORMS, PYTHONS):
            resolve(
                f"--python-platform={platform}",
                f"--python-version={python}",
                f"--constraints={draft}",
                "--only-binary=:all:",
                f"--no-binary={WITHOUT_WHEEL}",
            )
    return pins


def conda_environment() -> str:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dev"]
    for_pip = [*requirements, f"--constraint {LOCK}", "--editable ."]
    return (
        "name: afluente\nchannels: [conda-forge]\ndependencies:\n"
        f"  - python{project['requires-python']}\n  - pip\n  - pip:\n"
    ) + "".join(f"      - {line}\n" for line in for_pip)


def main() -> None:
    files = {LOCK: USAGE + checked_pins(sys.argv[1:]), "environment.yml": conda_environment()}
    for name, content in files.items():
        (ROOT / name).write_text(HEADER + content, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
