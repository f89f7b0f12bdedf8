"""Stop with a plain message on a Python that the lock file was not made for."""

import platform
import sys

if sys.version_info[:2] != (3, 11):
    sys.exit(
        f"afluente needs Python 3.11, and {sys.executable} is {platform.python_version()}. "
        "Install 3.11, delete .venv if there is one, then run: make PYTHON=python3.11"
    )
