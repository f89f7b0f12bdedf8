"""Stop with a plain message on a Python that the lock file was not made for."""

import platform
import sys

if sys.version_info[:2] != (3, 11):
    sys.exit(
        "afluente needs Python 3.11, and this is "
        + platform.python_version()
        + ". Install it, then run: make PYTHON=python3.11"
    )
