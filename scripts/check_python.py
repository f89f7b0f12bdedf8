"""Stop with a plain message on a Python that the lock file was not made for."""

import platform
import sys

if not (3, 11) <= sys.version_info[:2] <= (3, 13):
    sys.exit(
        "afluente needs Python 3.11, 3.12 or 3.13, and this is "
        + platform.python_version()
        + ". Install one of them, then run: make PYTHON=python3.11"
    )
