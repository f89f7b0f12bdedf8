"""Which results go into the book: a profile, and those of its chapters that have been run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd
import yaml

from afluente.data.errors import InputError
from afluente.data.io.writing import unguarded
from afluente.studies import params

_COMMITTED = "thesis"


@dataclass(frozen=True)
class Outputs:
    """One profile's results. Paths given as text are relative to `root`."""

    root: Path
    profile: str
    chapters: list[str]
    not_run: list[str]

    def notebook_path(self, chapter: str) -> str:
        return f"notebooks/executed/{self.profile}/{chapter}.ipynb"

    def table_path(self, chapter: str, name: str) -> str:
        return f"tables/{self.profile}/{chapter}/{name}.csv"

    def figure_paths(self, chapter: str) -> list[str]:
        found = sorted((self.root / "figures" / self.profile / chapter).glob("*.png"))
        return [path.relative_to(self.root).as_posix() for path in found]

    def notebook(self, chapter: str) -> nbformat.NotebookNode:
        path = self.notebook_path(chapter)
        try:
            notebook: nbformat.NotebookNode = nbformat.read(self.root / path, as_version=4)
        except (ValueError, AttributeError, nbformat.ValidationError) as error:
            raise self.damaged(chapter, f"{path} is not a notebook") from error
        return notebook

    def table(self, chapter: str, name: str, columns: list[str]) -> pd.DataFrame:
        """Those columns of one of a chapter's tables, as text."""
        read = partial(pd.read_csv, usecols=columns, dtype=str, na_filter=False)
        return self.read(chapter, name, columns, read).map(unguarded)

    def read(
        self, chapter: str, name: str, columns: list[str], reader: Callable[[Path], pd.DataFrame]
    ) -> pd.DataFrame:
        path = self.table_path(chapter, name)
        try:
            return reader(self.root / path)
        except FileNotFoundError as error:
            raise self.damaged(chapter, f"{path} is missing") from error
        except ValueError as error:
            raise self.damaged(chapter, f"{path} is not a table of {', '.join(columns)}") from error

    def damaged(self, chapter: str, problem: str) -> InputError:
        return InputError(
            f"{problem}. `afluente run {chapter} --profile {self.profile}` writes it again."
        )


def find(profile: str | None = None) -> Outputs:
    """The nearest project's results: by default the committed ones, else the active profile's."""
    root, content = _project()
    executed = root / "notebooks" / "executed"
    profiles = sorted({path.parent.name for path in executed.glob("*/*.ipynb")})
    profile = profile or (_COMMITTED if _COMMITTED in profiles else str(content.get("profile")))
    if profile not in profiles:
        others = f" There are some of {', '.join(profiles)}." if profiles else ""
        raise InputError(
            f"There is no executed notebook of the profile {profile!r}: `dvc repro` writes the "
            f"active profile's.{others}"
        )
    listed = [str(name) for name in content["chapters"]]
    # Any other notebook in that folder is a copy that someone saved there.
    names = dict.fromkeys([*listed, *params.known_chapters()])
    chapters = [name for name in names if (executed / profile / f"{name}.ipynb").is_file()]
    if not chapters:
        raise InputError(f"No notebook in notebooks/executed/{profile} is a chapter's.")
    return Outputs(root, profile, chapters, [name for name in listed if name not in chapters])


def _project() -> tuple[Path, dict[str, Any]]:
    """Unlike `params.load`, this checks no profile: results outlive the settings that made them."""
    for root in (Path.cwd(), *Path.cwd().parents):
        if (root / params.FILE).is_file():
            try:
                content = yaml.safe_load((root / params.FILE).read_bytes())
            except yaml.YAMLError as error:
                problem = " ".join(str(error).split())
                raise InputError(f"{params.FILE} is not valid YAML: {problem}") from error
            if not isinstance(content, dict) or not isinstance(content.get("chapters"), list):
                raise InputError(f"{params.FILE} must have a list of `chapters`.")
            return root, content
    raise InputError(f"There is no {params.FILE} here or above. Run this inside the project.")
