"""Install afluente and its locked dependencies into .venv, on Linux, macOS or Windows.

`make` runs this script. Whichever Python starts it, it looks for one that afluente supports, so it
uses only the standard library and the syntax of Python 3.7.
"""

from __future__ import annotations

import argparse
import importlib.util
import os
import platform
import re
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
LOCK = "requirements.lock"
PYTHONS = ("3.11", "3.12", "3.13")
CPU_INDEX = "https://download.pytorch.org/whl/cpu"

# The platforms for which the locked torch and numba have wheels, as `sysconfig` and `platform`
# name them, and the oldest systems that those wheels run on.
PROCESSORS = {"Linux": ("x86_64", "aarch64"), "Darwin": ("arm64",), "Windows": ("win-amd64",)}
OLDEST_GLIBC = (2, 28)
OLDEST_MACOS = 14

# Windows limits a path to 260 characters by default, and torch's deepest file takes nearly 200.
LONGEST_WINDOWS_FOLDER = 60

# With any of these options, pip's user has chosen where packages come from.
_OWN_INDEX = re.compile(
    r"^(global|install|:env:)\.(index-url|extra-index-url|find-links|no-index)='.+'$", re.M
)


class Interpreter(NamedTuple):
    """What decides whether the locked packages can be installed for a Python."""

    version: str
    system: str
    processor: str
    system_version: tuple[int, ...]  # of macOS or of glibc; empty on other systems
    free_threaded: bool
    has_venv: bool

    @classmethod
    def running(cls) -> Interpreter:
        system = platform.system()
        library, release = platform.libc_ver()
        release = release if library == "glibc" else platform.mac_ver()[0]
        return cls(
            version=".".join(platform.python_version_tuple()[:2]),
            system=system,
            processor=sysconfig.get_platform() if system == "Windows" else platform.machine(),
            system_version=tuple(map(int, re.findall(r"\d+", release))),
            free_threaded=bool(sysconfig.get_config_var("Py_GIL_DISABLED")),
            has_venv=all(map(importlib.util.find_spec, ("venv", "ensurepip"))),
        )

    def obstacle(self) -> str:
        """Why afluente cannot be installed for this Python, or an empty string."""
        if self.system == "Darwin" and self.processor == "x86_64":
            return (
                "It is built for Intel Macs, for which torch has no wheel. On Apple silicon, "
                "install an arm64 Python. On an Intel Mac, use a Linux virtual machine."
            )
        if self.processor not in PROCESSORS.get(self.system, ()):
            return f"torch and numba have no wheels for {self.system} on {self.processor}."
        if self.system == "Darwin" and self.system_version < (OLDEST_MACOS,):
            return f"torch has no wheel for this macOS. Update to macOS {OLDEST_MACOS} or later."
        if self.system == "Linux" and self.system_version < OLDEST_GLIBC:
            return "torch needs a Linux with glibc {}.{} or later.".format(*OLDEST_GLIBC)
        if self.version not in PYTHONS:
            return (
                f"It is Python {self.version}, and afluente needs one from {PYTHONS[0]} to "
                f"{PYTHONS[-1]}. Install one with your package manager, or from python.org."
            )
        if self.free_threaded:
            return "It is a free-threaded build, and the lock is made for the ordinary one."
        if not self.has_venv:
            return (
                "It lacks the modules that create an environment. On Debian or Ubuntu, run: "
                f"sudo apt install python{self.version}-venv"
            )
        return ""


def say(text: str) -> None:
    print(f"==> {text}", flush=True)


def output_of(command: list[str]) -> str | None:
    """What a command prints, or None if it is missing or fails."""
    # Without this variable, macOS tells a Python built for an older release that it is 10.16.
    environment = {**os.environ, "SYSTEM_VERSION_COMPAT": "0"}
    try:
        run = subprocess.run(command, capture_output=True, text=True, env=environment)
    except OSError:
        return None
    return None if run.returncode else run.stdout.strip()


def obstacle_of(python: list[str]) -> str | None:
    """`Interpreter.obstacle` for the Python that a command starts, or None if it starts none."""
    return output_of([*python, __file__, "--check"])


def find_python() -> list[str]:
    """The command for this Python if it is supported, and otherwise for the newest that is."""
    others = [["py", f"-{v}"] if os.name == "nt" else [f"python{v}"] for v in reversed(PYTHONS)]
    refused = []
    for python in [[sys.executable], *others]:
        obstacle = obstacle_of(python)
        if obstacle == "":
            if refused:
                say(f"Using {' '.join(python)}, as afluente cannot run on {sys.executable}")
            return python
        if obstacle:
            refused.append(f"{' '.join(python)}: {obstacle}")
    sys.exit("\n  ".join(["Nothing was installed, as no Python here can run afluente.", *refused]))


def prepare_environment(folder: Path) -> str:
    """The Python of the environment in `folder`, which is created unless it has a working pip."""
    python = str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    if output_of([python, "-m", "pip", "--version"]) is None:
        base = find_python()
        say(f"Creating {folder.name} with {output_of([*base, '--version'])}")
        if subprocess.run([*base, "-m", "venv", "--clear", str(folder)]).returncode:
            sys.exit(f"Could not create {folder}. The cause is above.")
        return python
    obstacle = obstacle_of([python])
    if obstacle:
        sys.exit(f"The Python in {folder} cannot run afluente. {obstacle} Then delete that folder.")
    say(f"Keeping {folder.name}, which has {output_of([python, '--version'])}")
    return python


def install_packages(
    pip: Callable[[list[str]], bool], pip_settings: str, system: str, gpu: bool
) -> None:
    """Install the project and its dependencies at their locked versions, with a suitable torch.

    `pip` runs pip and returns whether it succeeded, and `pip_settings` is the output of
    `pip config list`. The lock is passed as a constraint, so the CUDA libraries that it pins are
    installed only for a build of torch that asks for them, as PyPI's build for Linux does.
    """
    version = re.search(r"^torch==(\S+)", (ROOT / LOCK).read_text("utf-8"), re.M)[1]
    wanted = ["--editable", ".[dev]"]
    if gpu:
        say(f"Taking the GPU build of torch {version}, a download of several GB")
        wanted.append(f"torch!={version}+cpu")  # which replaces a CPU build that is installed
    elif system == "Linux" and _OWN_INDEX.search(pip_settings):
        say("Taking torch from the index in your pip settings; a CUDA build is several GB")
    elif system == "Linux":
        say(f"Installing the CPU build of torch {version} from {CPU_INDEX}")
        # Only torch comes from this index, and one retry shows whether it can be reached.
        from_pytorch = ["--no-deps", "--retries", "1", "--index-url", CPU_INDEX]
        if not pip(["install", *from_pytorch, f"torch=={version}"]):
            say("That failed. Taking PyPI's CUDA build instead: several GB, but it needs no GPU")
    say(f"Installing afluente and the packages in {LOCK}; the first time, this takes minutes")
    if not pip(["install", "--constraint", LOCK, *wanted]):
        sys.exit("pip failed, for the cause above. Run this again to go on from where it stopped.")


def long_paths_enabled() -> bool:
    """Whether Windows has had its limit on the length of a path lifted."""
    key = r"HKLM\SYSTEM\CurrentControlSet\Control\FileSystem"
    return (output_of(["reg", "query", key, "/v", "LongPathsEnabled"]) or "").endswith("0x1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gpu", action="store_true", help="on Linux, take torch's CUDA build")
    parser.add_argument("--check", action="store_true", help="print what rules out this Python")
    options, system = parser.parse_args(), platform.system()
    if options.check:
        print(Interpreter.running().obstacle())
        return
    if options.gpu and system != "Linux":
        parser.error("--gpu is for Linux. On other systems, follow pytorch.org after this install.")
    if system == "Windows" and len(str(ROOT)) > LONGEST_WINDOWS_FOLDER and not long_paths_enabled():
        say(
            f"The path of this folder has over {LONGEST_WINDOWS_FOLDER} characters, so torch's "
            r"files may pass Windows's limit. If pip fails, move the folder to C:\afluente."
        )
    python = prepare_environment(ROOT / ".venv")

    def pip(arguments: list[str]) -> bool:
        return subprocess.run([python, "-m", "pip", *arguments], cwd=ROOT).returncode == 0

    settings = output_of([python, "-m", "pip", "config", "list"])
    if settings is None:
        sys.exit("pip cannot read its settings. `pip config list` shows why.")
    install_packages(pip, settings, system, options.gpu)
    subprocess.run([python, str(ROOT / "scripts/prepare_dvc.py")], check=True)
    activate = r".venv\Scripts\activate" if system == "Windows" else "source .venv/bin/activate"
    say(f"Installed. To use afluente in a terminal, first run: {activate}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. Run this again to go on from where it stopped.")
