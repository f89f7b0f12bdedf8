"""Public files that the thesis profile needs, each pinned to a commit and a hash."""

import fnmatch
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

import pooch
import yaml

from afluente.data.download import download
from afluente.data.errors import InputError

MIRROR = "AFLUENTE_MIRROR"


def _to_stderr(text: str) -> None:
    print(text, file=sys.stderr)


@dataclass(frozen=True)
class Source:
    """A file that can be downloaded. `name` is its path below a mirror or the download folder."""

    name: str
    url: str
    sha256: str

    def fetch(
        self, folder: Path, retries: int = 3, notify: Callable[[str], None] = _to_stderr
    ) -> Path:
        """The checked file in `folder`: kept from before, copied from the mirror, or downloaded.

        Raises:
            InputError: If no copy with the right hash can be had or saved. No other copy is kept.
        """
        path = folder / self.name
        if path.is_file() and pooch.file_hash(path) == self.sha256:
            return path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if mirror := os.environ.get(MIRROR):
                self._copy(Path(mirror) / self.name, path)
            else:
                download(self.url, self.sha256, path, retries, notify)
        except OSError as error:
            raise InputError(f"Cannot put {self.name} in {folder}: {error}") from error
        return path

    def _copy(self, original: Path, path: Path) -> None:
        if not original.is_file():
            raise InputError(
                f"{MIRROR} is set, but {original} does not exist. Save {self.url} there, "
                f"or unset {MIRROR} to download it."
            )
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            copy = Path(shutil.copyfile(original, Path(scratch) / path.name))
            if pooch.file_hash(copy) != self.sha256:
                raise InputError(
                    f"{original} does not have the registered hash: it was altered or cut short. "
                    f"Replace it with {self.url}."
                )
            copy.replace(path)


@cache
def sources() -> Mapping[str, Source]:
    """Every registered file, by name."""
    found = {}
    for listing in sorted((Path(__file__).parent / "sources").glob("*.yaml")):
        for origin in yaml.safe_load(listing.read_text(encoding="utf-8")):
            base = f"https://raw.githubusercontent.com/{origin['repository']}/{origin['commit']}"
            for file, (path, sha256) in origin["files"].items():
                name = f"{listing.stem}/{file}"
                found[name] = Source(name, f"{base}/{quote(path)}", sha256)
    return found


def fetch(
    pattern: str, folder: Path = Path("data/raw"), notify: Callable[[str], None] = _to_stderr
) -> list[Path]:
    """Local, checked copies of the registered files whose names match, such as "rimas/*".

    `notify` is told whenever a download waits for a server that throttles it.
    """
    names = fnmatch.filter(sources(), pattern)
    if not names:
        known = ", ".join(sorted({name.split("/")[0] for name in sources()}))
        raise InputError(f"No registered file matches {pattern!r}. The data sets are: {known}.")
    return [sources()[name].fetch(folder, notify=notify) for name in names]
