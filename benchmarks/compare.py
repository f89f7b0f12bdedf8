"""Run every comparison, then write results.csv and its table in docs/performance.md.

Each has a process of its own, on one thread. If any fails its check, nothing is written.
"""

import csv
import os
import subprocess
import sys

from report import COLUMNS, HERE, RESULTS, save

SCRIPTS = ["emg.py", "networks.py", "bma.py", "stepwise.py", "rolling.py"]
LIBRARIES = ["OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "NUMBA_NUM", "POLARS_MAX"]
ONE_THREAD = {f"{library}_THREADS": "1" for library in LIBRARIES}


def rows_of(script):
    print(script, file=sys.stderr)
    command, environment = [sys.executable, HERE / script], os.environ | ONE_THREAD
    run = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
    rows = list(csv.reader(run.stdout.splitlines()))
    print(run.stdout, end="", flush=True)
    if run.returncode or not rows or any(len(row) != len(COLUMNS) for row in rows):
        sys.exit(f"{script} failed, so {RESULTS.name} is as it was.")
    return rows


if __name__ == "__main__":
    save(RESULTS, [COLUMNS, *(row for script in SCRIPTS for row in rows_of(script))])
