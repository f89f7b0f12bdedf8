"""`make released`: run the released notebooks, taken from git, against today's library.

They run on the sample with the `params.yaml` of their release, as in a folder that
`afluente init` made then. Their numbers may change, but their standard tables must be valid.
Name chapters to run only those.
"""

import io
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import yaml
from standard_tables import faults

RELEASES = ["fbba613"]
ROOT = Path(__file__).parents[2]
SAVED_FITS = "data/interim/tasks"


def unpack(release, folder):
    paths = ["params.yaml", ":(glob)notebooks/*.ipynb", "data/sample", "data/published"]
    archive = subprocess.run(["git", "archive", release, *paths], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs a git clone that holds {release}: try git fetch --unshallow.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # A saved fit is keyed by its inputs and code, so the checkout's can be shared.
    (ROOT / SAVED_FITS).mkdir(parents=True, exist_ok=True)
    (folder / SAVED_FITS).parent.mkdir()
    (folder / SAVED_FITS).symlink_to(ROOT / SAVED_FITS, target_is_directory=True)


def problems(folder, name):
    if name == "tutorial":
        command = ["papermill", "--no-progress-bar", "tutorial.ipynb", "executed-tutorial.ipynb"]
    else:
        command = ["afluente", "run", name]
    if subprocess.run([sys.executable, "-m", *command], cwd=folder / "notebooks").returncode:
        return ["it did not run to its end"]
    return [] if name == "tutorial" else list(faults(folder, "sample", name))


def main(asked):
    passed, failed = 0, []
    for release in RELEASES:
        with tempfile.TemporaryDirectory() as scratch:
            unpack(release, folder := Path(scratch))
            chapters = yaml.safe_load((folder / "params.yaml").read_text("utf-8"))["chapters"]
            for name in asked or [*chapters, "tutorial"]:
                if found := problems(folder, name):
                    failed.append(f"{name} of {release}: {'; '.join(found)}")
                else:
                    passed += 1
    print(*failed, f"{passed} passed, {len(failed)} failed", sep="\n")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
