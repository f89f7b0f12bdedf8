"""The README and the manual: every fenced block is run or checked, page by page, in order.

`Reader.follow` lists the kinds of block, and `Reader.type` the programs. Any other fails.
"""

import glob
import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path
from unittest import mock
from urllib.parse import unquote, urlsplit

import pytest
import typer
import yaml
from markdown_it import MarkdownIt
from typer.testing import CliRunner

import afluente.studies
from afluente.book.markup import from_markdown
from afluente.cli.main import app
from afluente.evaluation.metrics import METRICS
from afluente.pipeline.template import template_files
from afluente.studies import params

ROOT = Path(__file__).parent.parent
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
COMMANDS = typer.main.get_command(app).commands

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:dvc.*")


def text_of(page):
    return (ROOT / page).read_text("utf-8")


def blocks(text):
    """Indented blocks too, which have no kind."""
    return [token for token in MarkdownIt().parse(text) if token.type in ("fence", "code_block")]


def spans(page):
    """What a page sets in backticks within a line."""
    tokens = MarkdownIt().enable("table").parse(text_of(page))
    return [s.content for t in tokens for s in t.children or () if s.type == "code_inline"]


def links(page):
    return [urlsplit(tag.get("href") or tag["src"]) for tag in html(page).select("a[href], img")]


def html(page):
    return from_markdown(text_of(page))


def succeeds(*command):
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


class Reader:
    """Follows a page's examples in a copy of the project, as its reader would."""

    def __init__(self, folder, patch):
        self.patch, self.namespace = patch, {"__name__": "__main__"}
        others = ("Makefile", "pyproject.toml", "requirements.lock", "environment.yml")
        for name in (*template_files(ROOT), *others):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
        for name in ("src", "scripts", "benchmarks", "metrics"):
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__")
            )
        (folder / ".dvc/config.local").write_text("[core]\nno_scm = true\n")
        patch.chdir(folder)
        # The request for SEAS5 needs an account, so it is only built.
        patch.setitem(sys.modules, "cdsapi", mock.Mock())

    def read(self, page, text):
        for block in blocks(text):
            try:
                self.follow(block.info.split(), block.content)
            except Exception as error:
                error.add_note(f"In the example at {page}:{block.map[0] + 1}")
                raise

    def follow(self, kind, content):
        match kind:
            case [_, title] if title.startswith("title="):
                self.save(Path(title.removeprefix("title=")), content)
            case ["python"]:
                assert "tcp://" not in content, "Running this would connect to its address."
                exec(content, self.namespace)
            case ["yaml"]:
                self.configure(yaml.safe_load(content))
            case ["sh"]:
                for line in content.replace("\\\n", " ").splitlines():
                    self.type(shlex.split(line, comments=True))
            case ["text", "layers"]:
                layers = PYPROJECT["tool"]["importlinter"]["contracts"][0]["layers"]
                assert re.findall(r"\w+(?: → \w+)+", content) == [" → ".join(layers)]
            case _:
                raise AssertionError(f"Nothing checks a block of the kind {kind}.")

    def type(self, words):
        """Runs a command, unless it installs, serves, connects, or takes minutes."""
        match words:
            case []:
                pass
            case _ if "&&" in words:
                self.type(words[: words.index("&&")])
                self.type(words[words.index("&&") + 1 :])
            case ["afluente", "run", *arguments]:
                given = COMMANDS["run"].make_context("run", arguments).params
                params.load(given["chapter"], given["profile"])
            case ["afluente", name, *arguments] if "--scheduler" in " ".join(arguments):
                COMMANDS[name].make_context(name, arguments)  # its address is only an example
            case ["afluente", *arguments]:
                self.afluente(arguments)
            case ["make", *arguments]:
                for name in re.findall(r"(\w+)=", " ".join(arguments)):
                    assert f"$({name})" in text_of("Makefile"), f"The Makefile has no {name}."
                succeeds("make", "--dry-run", *arguments)
            case ["dvc", *arguments]:
                self.dvc(arguments)
            case ["pip", *arguments]:
                self.pip(arguments)
            case ["cd", folder]:
                os.chdir(folder)
            case ["cp", "-r", source, target]:
                shutil.copytree(source, target)
            case ["source", script]:
                assert script == re.search(r"BIN := (.*)", text_of("Makefile"))[1] + "/activate"
            case ["jupyter", command]:
                assert shutil.which(f"jupyter-{command}", path=sysconfig.get_path("scripts"))
            case _:
                raise AssertionError(f"Nothing checks the command {shlex.join(words)!r}.")

    def save(self, path, content):
        """A file that later examples rely on. One below studies/ is a new chapter's."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, "utf-8")
        if path.parent.parent == Path("src/afluente/studies"):
            folders = [*afluente.studies.__path__, str(path.parent.parent.resolve())]
            chapters = [*params.known_chapters(), path.parent.name]
            self.patch.setattr(afluente.studies, "__path__", folders)
            self.patch.setattr(params, "known_chapters", lambda: chapters)

    def configure(self, changes):
        """Writes the keys into params.yaml, and loads each chapter that they name."""

        def merged(old, new):
            if isinstance(old, dict) and isinstance(new, dict):
                return old | {key: merged(old.get(key), value) for key, value in new.items()}
            return new

        path = Path(params.FILE)
        content = merged(yaml.safe_load(path.read_text("utf-8")), changes)
        path.write_text(yaml.safe_dump(content), "utf-8")
        params.load(content["chapters"][0])
        for profile, chapters in changes.items():
            for chapter in chapters if isinstance(chapters, dict) else ():
                params.load(chapter, profile)

    def afluente(self, arguments):
        if arguments[:1] == ["report"]:  # one chapter will do: the whole book has its own tests
            for name in ("figures/thesis/prices", "tables/thesis/prices"):
                shutil.copytree(ROOT / name, name, dirs_exist_ok=True)
            Path("notebooks/executed/thesis").mkdir(parents=True, exist_ok=True)
            shutil.copy(
                ROOT / "notebooks/executed/thesis/prices.ipynb", "notebooks/executed/thesis"
            )
        expanded = [name for word in arguments for name in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        run = CliRunner().invoke(app, expanded, catch_exceptions=False)
        assert run.exit_code == 0, run.output

    def dvc(self, arguments):
        from dvc.cli import parse_args

        given = parse_args(arguments)
        if arguments[:2] == ["exp", "run"]:  # experiments need git, so this runs as a repro
            for change in given.set_param:
                place, value = change.split("=", 1)
                profile, chapter, key = place.split(".", 2)
                params.load(chapter, profile, {key: yaml.safe_load(value)})
            self.dvc(["repro", *given.targets])
        elif arguments[0] in ("repro", "metrics", "status", "config"):
            given.dry = True  # only repro heeds it
            assert given.func(given).do_run() == 0

    def pip(self, arguments):
        succeeds(sys.executable, "-m", "pip", *arguments, "--help")  # which reads all options first
        line = " ".join(arguments)
        for file in re.findall(r"(?:--constraint|--requirement|-c|-r) (\S+)", line):
            assert Path(file).is_file(), f"There is no {file}."
        for extra in ",".join(re.findall(r"\.\[(.*?)\]", line)).replace(",", " ").split():
            assert extra in PYPROJECT["project"]["optional-dependencies"], f"No extra is {extra}."


@pytest.fixture
def reader(tmp_path, monkeypatch):
    return Reader(tmp_path / "afluente", monkeypatch)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(text_of(page))])
def test_the_examples_work(reader, page):
    reader.read(page, text_of(page))


def test_a_wrong_example_is_caught(reader):
    wrong = {
        "```\nafluente version\n```": "kind",
        "    afluente version": "kind",
        "1. Then:\n\n   ```ruby\n   puts 1\n   ```": "kind",
        "```python\nfrom afluente import forecast_all\n```": "cannot import",
        "```sh\nunheard-of --help\n```": "Nothing checks the command",
        "```sh\nafluente read data/sample/delaware.csv --quick\n```": "No such option",
        "```sh\nafluente run prices --profile ours\n```": "no profile 'ours'",
        "```sh\ncd . && make everything\n```": "everything",
        "```sh\nmake CHAPTER=prices\n```": "no CHAPTER",
        "```sh\npip install --constraints requirements.lock .\n```": "no such option",
        "```sh\npip install '.[dev,gpu]'\n```": "No extra is gpu",
        "```sh\ndvc exp run -S sample.bma.sead=1\n```": "did you mean seed",
        "```sh\ndvc repro chapter@floods\n```": "floods",
        "```text layers\ncli → data\n```": "cli → data",
        "```yaml\nsample: {bma: {windows: 3}}\n```": "did you mean window",
    }
    for example, message in wrong.items():
        with pytest.raises(Exception, match=message):
            reader.read("page", example)


@pytest.mark.parametrize("page", PAGES)
def test_commands_within_a_line_exist(page):
    targets = re.findall(r"^([\w-]+):(?!=)", text_of("Makefile"), re.M)
    for span in spans(page):
        match span.split():
            case ["afluente", command, *rest] if command != "--help":
                options = {name for option in COMMANDS[command].params for name in option.opts}
                assert {word for word in rest if word.startswith("--")} <= options, span
            case ["make", *rest]:
                assert {word for word in rest if "=" not in word} <= set(targets), span
            case ["dask", program, *rest]:
                command = importlib.import_module(f"distributed.cli.dask_{program}").main
                options = {name for option in command.params for name in option.opts}
                assert {word for word in rest if word.startswith("--")} <= options, span
            case ["python", script, *_] if script.endswith(".py"):
                assert (ROOT / script).is_file(), span


def test_every_command_and_option_is_in_the_manual():
    named = {word for span in spans("docs/commands.md") for word in span.split()}
    for name, command in COMMANDS.items():
        options = {option.opts[0] for option in command.params if option.opts[0].startswith("--")}
        assert {name, *options} <= named


def test_every_public_name_is_in_the_manual():
    packages = ["", ".data", ".evaluation", ".models", ".combine", ".report", ".studies"]
    public = {name for p in packages for name in importlib.import_module(f"afluente{p}").__all__}
    page = text_of("docs/library.md")
    shown = {
        *spans("docs/library.md"),
        *re.findall(r"\w+", "".join(b.content for b in blocks(page))),
    }
    assert (public | set(METRICS)) - shown == set()


def test_the_index_lists_every_page():
    listed = {f"docs/{link.path}" for link in links("docs/README.md")}
    assert set(PAGES) - listed == {"README.md", "docs/README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_relative_links_lead_somewhere(page):
    for link in links(page):
        if not link.scheme:
            path = (ROOT / page).parent / unquote(link.path) if link.path else ROOT / page
            assert path.exists(), link.geturl()
            if link.fragment:
                assert html(path).find(id=unquote(link.fragment)), link.geturl()
