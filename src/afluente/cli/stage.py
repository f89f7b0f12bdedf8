"""Run a chapter's notebook through papermill, and swap its results in only if it succeeds."""

import json
import os
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
import papermill
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from afluente.data.errors import InputError
from afluente.evaluation.progress import CHANNEL
from afluente.studies import params

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


def run_stage(chapter: str, profile: str | None = None) -> None:
    """Rebuild one chapter's figures, tables, metrics and executed notebook."""
    checked = params.load(chapter, profile)
    checked.files(*checked.settings.data.files)
    root, place = checked.root, f"{checked.profile}/{chapter}"
    notebook = f"notebooks/executed/{place}.ipynb"
    interim = root / "data" / "interim"
    interim.mkdir(parents=True, exist_ok=True)
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix=f"staging-{chapter}-", dir=interim) as folder:
        staging = Path(folder)
        (staging / notebook).parent.mkdir(parents=True)
        channel = staging / "progress"
        os.environ.update({params.STAGING: str(staging), CHANNEL: str(channel)})
        try:
            with _live_progress(channel, chapter):
                papermill.execute_notebook(
                    root / "notebooks" / f"{chapter}.ipynb",
                    staging / notebook,
                    parameters={"profile": checked.profile},
                    cwd=root / "notebooks",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
                )
        except papermill.PapermillExecutionError as error:
            kept = (staging / notebook).replace(interim / f"failed-{chapter}.ipynb")
            raise InputError(_explain(error, chapter, kept.relative_to(root))) from None
        finally:
            del os.environ[params.STAGING], os.environ[CHANNEL]
        _tidy(staging / notebook)
        outputs = [f"figures/{place}", f"tables/{place}", f"metrics/{place}.json", notebook]
        _swap(staging, root, outputs)
    console.print(f"{chapter}: done in {time.monotonic() - started:.0f} s. Read {notebook}")


def _explain(error: papermill.PapermillExecutionError, chapter: str, kept: Path) -> str:
    if error.ename == InputError.__name__:
        cause = str(error.evalue)
    else:
        cause = _COLOUR_CODE.sub("", "\n".join(error.traceback))
    return (
        f"{chapter} failed in cell [{error.exec_count}]:\n\n{error.source}\n\n{cause}\n\n"
        f"Earlier results are untouched. The notebook as far as it ran is {kept}."
    )


def _tidy(path: Path) -> None:
    """Drop what differs from run to run, and move warnings from the notebook to the terminal."""
    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.pop("papermill", None)
    for cell in notebook.cells:
        tags = cell.metadata.get("tags")
        cell.metadata = {"tags": tags} if tags else {}
        if "injected-parameters" in (tags or ()):
            cell.id = "injected-parameters"
        for output in list(cell.get("outputs", ())):
            if output.get("name") == "stderr":
                console.print(output.text, end="")
                cell.outputs.remove(output)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


def _swap(staging: Path, root: Path, outputs: list[str]) -> None:
    """Move all of `outputs` into place, or none."""
    if missing := [output for output in outputs if not (staging / output).exists()]:
        raise InputError(f"The notebook did not write {missing[0]}. Earlier results are untouched.")
    moves: list[tuple[Path, Path]] = []
    try:
        for number, output in enumerate(outputs):
            target = root / output
            target.parent.mkdir(parents=True, exist_ok=True)
            for source, destination in (
                (target, staging / f"old-{number}"),
                (staging / output, target),
            ):
                if source.exists():
                    shutil.move(source, destination)
                    moves.append((source, destination))
    except BaseException:
        for source, destination in reversed(moves):
            shutil.move(destination, source)
        raise


@contextmanager
def _live_progress(channel: Path, chapter: str) -> Iterator[None]:
    """Follow the notebook's side channel: a bar on a terminal, or a line now and then in a log."""
    channel.touch()
    finished = threading.Event()
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, disable=not console.is_terminal)

    def follow() -> None:
        running: dict[str, TaskID] = {}
        logged, pending = time.monotonic(), ""
        with channel.open(encoding="utf-8") as file:
            while not finished.wait(0.2):
                *lines, pending = (pending + file.read()).split("\n")
                for label, done, total in map(json.loads, lines):
                    if label not in running:
                        running[label] = bars.add_task(f"{chapter}: {label}", total=total)
                    bars.update(running[label], completed=done)
                    if done >= total:
                        del running[label]
                    if bars.disable and (done >= total or time.monotonic() - logged > 15):
                        console.print(f"{chapter}: {label} {done}/{total}")
                        logged = time.monotonic()

    follower = threading.Thread(target=follow, daemon=True)
    with bars:
        follower.start()
        try:
            yield
        finally:
            finished.set()
            follower.join()
