"""Run a chapter's notebook through papermill, and swap its results in only if it succeeds."""

import json
import os
import re
import shutil
import signal
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock
import nbformat
import papermill
import psutil
from nbclient.exceptions import DeadKernelError
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeElapsedColumn

from afluente.data.errors import InputError
from afluente.execution.progress import CHANNEL
from afluente.pipeline import preload
from afluente.pipeline.swap import settle, swap
from afluente.studies import params

_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SELF_EXPLAINING = {"InputError", "OSError", "PermissionError"}
_SYNTHESIS = "synthesis"
_SAFE = "Earlier results are untouched, and the next run resumes from the saved fits."
console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)


def run_stage(chapter: str, profile: str | None = None, scheduler: str | None = None) -> None:
    """Rebuild one chapter's figures, tables, metrics and executed notebook."""
    checked = params.load(chapter, profile)
    checked.files(*checked.settings.data.files)
    if scheduler := scheduler or checked.scheduler:
        from afluente.execution.cluster import connected

        with connected(scheduler):
            console.print(f"{chapter}: fits run on the cluster at {scheduler}")
    root, place = checked.root, f"{checked.profile}/{chapter}"
    notebook = f"notebooks/executed/{place}.ipynb"
    outputs = [f"figures/{place}", f"tables/{place}", f"metrics/{place}.json", notebook]
    started = time.monotonic()
    try:
        with _staging(root / "data/interim/staging" / place) as staging:
            for folder in (staging / notebook).parent, *((root / o).parent for o in outputs):
                _check_writable(folder)
            settle([root / output for output in outputs])
            _execute(chapter, checked, scheduler, staging, staging / notebook)
            _tidy(staging / notebook)
            if missing := [output for output in outputs if not (staging / output).exists()]:
                raise InputError(f"The notebook did not write {missing[0]}. {_SAFE}")
            swap({root / output: staging / output for output in outputs})
            _outdate_synthesis(root / "tables" / checked.profile, chapter)
    except OSError as error:
        raise InputError(f"{chapter} stopped: {error}. {_SAFE}") from error
    except KeyboardInterrupt:
        console.print(f"{chapter} was interrupted. {_SAFE}")
        raise
    console.print(f"{chapter}: done in {time.monotonic() - started:.0f} s. Read {notebook}")


def _outdate_synthesis(tables: Path, chapter: str) -> None:
    """The synthesis reads the other chapters' tables, which a `foreach` stage cannot declare.

    A note among its outputs tells readers so, and makes DVC run it again.
    """
    if chapter != _SYNTHESIS and (tables / _SYNTHESIS).is_dir():
        note = f"{chapter} was rebuilt after these tables were made. Run the synthesis again.\n"
        (tables / _SYNTHESIS / "OUTDATED.txt").write_text(note, encoding="utf-8")


@contextmanager
def _staging(home: Path) -> Iterator[Path]:
    """An empty folder, once no other run of this chapter is under way."""
    _check_writable(home.parent)
    lock = filelock.FileLock(home.with_suffix(".lock"))
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        console.print(f"{home.name}: waiting for another run of this chapter to end")
        lock.acquire()
    try:
        shutil.rmtree(home, ignore_errors=True)  # what a killed run left
        home.mkdir(exist_ok=True)
        # A new name each time, since the kernel of a killed run may write for a second more.
        yield Path(tempfile.mkdtemp(dir=home))
    finally:
        shutil.rmtree(home, ignore_errors=True)
        lock.release()


def _check_writable(folder: Path) -> None:
    """Fail now, not after the fits."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"?")
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. {_SAFE}") from error


def _execute(
    chapter: str, checked: params.Params, scheduler: str | None, staging: Path, executed: Path
) -> None:
    root, channel = checked.root, staging / "progress"
    channel.touch()
    told = {params.STAGING: str(staging), CHANNEL: str(channel), params.SCHEDULER: scheduler or ""}
    source = root / "notebooks" / f"{chapter}.ipynb"
    cells = [c.source for c in nbformat.read(source, as_version=4).cells if c.cell_type == "code"]
    told[preload.PLAN] = preload.plan(cells, 1 if scheduler else checked.workers)
    others = psutil.Process().children(recursive=True)
    # Off the main thread, papermill leaves Ctrl-C to us.
    with _environment(told), _terminate_as_interrupt(), ThreadPoolExecutor(1) as thread:
        running = thread.submit(
            papermill.execute_notebook,
            source,
            executed,
            parameters={"profile": checked.profile},
            cwd=root / "notebooks",
            progress_bar=False,
            request_save_on_cell_execute=False,
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", f"--ext={preload.__name__}"],
        )
        try:
            _follow(channel, chapter, running)
        finally:
            while not running.done():
                for process in set(psutil.Process().children(recursive=True)).difference(others):
                    with suppress(psutil.NoSuchProcess):
                        process.kill()
                wait([running], 0.2)
    try:
        running.result()
    except papermill.PapermillExecutionError as error:
        kept = Path("data/interim", f"failed-{chapter}.ipynb")
        shutil.move(executed, root / kept)
        raise InputError(_explain(error, chapter, kept)) from None
    except DeadKernelError:
        raise InputError(
            f"{chapter} stopped: its notebook's process died, most likely for lack of memory. "
            f"{_SAFE}"
        ) from None


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _explain(error: papermill.PapermillExecutionError, chapter: str, kept: Path) -> str:
    if error.ename in _SELF_EXPLAINING:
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


def _follow(channel: Path, chapter: str, notebook: Future[object]) -> None:
    """Show the side channel until the notebook ends: bars on a terminal, or lines in a log."""
    columns = "{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=console, disable=not console.is_terminal)
    running: dict[str, TaskID] = {}
    logged, pending, ended = time.monotonic(), "", False
    with bars, channel.open(encoding="utf-8") as file:
        while not ended:
            ended = bool(wait([notebook], 0.2).done)
            *lines, pending = (pending + file.read()).split("\n")
            for entry in _entries(lines):
                if isinstance(entry, str):
                    console.print(f"{chapter}: {entry}")
                    continue
                label, done, total = entry
                if label not in running:
                    running[label] = bars.add_task(f"{chapter}: {label}", total=total)
                bars.update(running[label], completed=done)
                if done >= total:
                    del running[label]
                if bars.disable and (done >= total or time.monotonic() - logged > 15):
                    console.print(f"{chapter}: {label} {done}/{total}")
                    logged = time.monotonic()


def _entries(lines: list[str]) -> Iterator[str | tuple[str, int, int]]:
    for line in lines:
        with suppress(json.JSONDecodeError):  # cut short by a full disk
            yield json.loads(line)
