"""A new pipeline folder, whose stages run the installed package."""

import configparser
import io
import os
import shlex
import shutil
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path

import yaml

from afluente.data.errors import InputError
from afluente.pipeline.template import installed_template
from afluente.pipeline.version import installed_version

_STAMP = "installed.txt"
# DVC can depend on a file outside the folder only by its absolute path. So one quick stage notes
# the installed code on every run, and the others rerun when that note changes.
_STAMP_STAGE = {
    "desc": "Notes which afluente is installed. The other stages rerun when that changes.",
    "cmd": f"afluente version > {_STAMP}",
    "always_changed": True,
    "outs": [{_STAMP: {"cache": False}}],
}
_LISTED = 10


def create(folder: Path, thesis: bool = False) -> None:
    """Write the pipeline's files into a new or existing folder: all of them, or none.

    Args:
        thesis: Add the thesis profile's pipeline, which DVC reports as stale until it is run.

    Raises:
        InputError: If anything already there would have to be replaced.
    """
    files = {folder / name: content for name, content in _contents(thesis).items()}
    if blocking := _in_the_way(files):
        listed = "".join(f"\n  {path}" for path in blocking[:_LISTED])
        more = f"\n  and {len(blocking) - _LISTED} more" if len(blocking) > _LISTED else ""
        raise InputError(
            f"Nothing was written, as these are in the way:{listed}{more}\n"
            "Move them, or name a new folder."
        )
    try:
        _write(files)
    except OSError as error:
        raise InputError(
            f"Could not write in {folder}: {error.strerror or error}. It is as it was before."
        ) from error


def next_steps(folder: Path) -> str:
    """What to type once the folder exists."""
    scripts, found = Path(sysconfig.get_path("scripts")), shutil.which("afluente")
    activate = "" if found else f"activate the environment, so that {scripts} is on PATH, and "
    quoted = f'"{folder}"' if os.name == "nt" else shlex.quote(str(folder))
    return (
        f"{folder} is ready. To run every chapter on the sample data, {activate}type:\n\n"
        f"  cd {quoted}\n  dvc repro\n\n"
        "Then read notebooks/executed/sample/. Settings are in params.yaml."
    )


def _contents(thesis: bool) -> dict[str, bytes]:
    files = {name: path.read_bytes() for name, path in installed_template().items()}
    full_run = files.pop("thesis/dvc.yaml")
    if thesis:
        files["thesis/dvc.yaml"] = _on_installed_code(full_run, {})
    return files | {
        "dvc.yaml": _on_installed_code(files["dvc.yaml"], {"installed": _STAMP_STAGE}),
        ".dvc/config": _without_git(files[".dvc/config"]),
        _STAMP: installed_version().encode(),
    }


def _on_installed_code(source: bytes, first_stages: Mapping[str, object]) -> bytes:
    """One of the repository's pipelines, with the stamp in place of all that is below `src/`."""
    pipeline = yaml.safe_load(source)
    for stage in pipeline["stages"].values():
        body = stage.get("do", stage)
        body["deps"] = [path for path in body["deps"] if not path.startswith("src/")] + [_STAMP]
    pipeline["stages"] = {**first_stages, **pipeline["stages"]}
    return yaml.safe_dump(pipeline, sort_keys=False, width=100).encode()


def _without_git(source: bytes) -> bytes:
    """DVC then runs wherever the folder is moved, even into a repository that ignores it."""
    config, written = configparser.ConfigParser(), io.StringIO()
    config.read_string(source.decode())
    config["core"]["no_scm"] = "true"
    config.write(written)
    return written.getvalue().encode()


def _in_the_way(paths: Iterable[Path]) -> list[Path]:
    """What holds a file's name, or a folder's without being one. The shallowest come first."""
    found = {
        place
        for path in paths
        for place in (path, *path.parents)
        if os.path.lexists(place) and (place == path or not place.is_dir())
    }
    return sorted(found, key=lambda place: (len(place.parts), place))


def _write(files: Mapping[Path, bytes]) -> None:
    with ExitStack() as undo:
        for path, content in files.items():
            for parent in reversed(path.parents):
                if not parent.is_dir():
                    parent.mkdir()
                    undo.callback(parent.rmdir)
            with path.open("xb") as file:
                undo.callback(path.unlink)
                file.write(content)
        undo.pop_all()
