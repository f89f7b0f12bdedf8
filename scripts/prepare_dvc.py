"""Tell DVC whether this copy has a git repository, and keep its runs out of `git status`.

The installer runs this once and `make` runs it every time, as a copy may gain or lose its `.git`.
"""

import shutil
import subprocess
import sys
from pathlib import Path

# Every run rewrites these, with results that differ from machine to machine. DVC refuses a lock
# that git ignores, and leaves ignored metrics out of its experiments, so git holds placeholders.
REWRITTEN = ("dvc.lock", "metrics/sample")
PLACEHOLDER = "^(stages: )?[{][}]$"


def hide_local_results(root: Path) -> None:
    """Have git overlook changes to the placeholders. A result that was committed stays in view."""
    listing = ["git", "grep", "--cached", "--files-with-matches", "-E", PLACEHOLDER, "--"]
    found = subprocess.run([*listing, *REWRITTEN], cwd=root, stdout=subprocess.PIPE).stdout
    if found:
        subprocess.run(["git", "update-index", "--skip-worktree", "--stdin"], cwd=root, input=found)


def prepare(root: Path) -> None:
    has_git = (root / ".git").exists()
    setting = ["config", "--local", "core.no_scm", "false" if has_git else "true"]
    subprocess.run([sys.executable, "-m", "dvc", *setting], cwd=root, check=True)
    if has_git and shutil.which("git"):
        hide_local_results(root)


if __name__ == "__main__":
    prepare(Path(__file__).resolve().parent.parent)
