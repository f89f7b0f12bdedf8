"""`params.yaml`: finding it, and checking every key and value before any work starts."""

import copy
import difflib
import glob
import importlib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from afluente.data.errors import InputError
from afluente.execution.progress import notify

FILE = "params.yaml"
REGISTRY, _SHIPPED = "registry:", ("published", "sample")
STAGING = "AFLUENTE_STAGING"  # set by the stage runner: where the notebook must write
SCHEDULER = "AFLUENTE_SCHEDULER"  # overrides `scheduler`; how --scheduler reaches the notebook
_FORMAT = 1


Day = Annotated[date, Field(strict=False)]
Place = Annotated[list[float], Field(min_length=2, max_length=2)]  # latitude, longitude


class Block(BaseModel):
    """A group of settings. Unknown keys and values of the wrong type are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Data(Block):
    """Where a chapter's series come from. See docs/profiles.md."""

    label: str
    files: list[str] = Field(min_length=1)
    substitute: bool = True
    partly: bool = False
    target: str | None = None
    decimal: Literal[".", ","] | None = None
    dayfirst: bool | None = None


class ChapterSettings(Block):
    """What every chapter's `Settings` has."""

    data: Data
    seed: int = Field(default=0, ge=0)


class _Top(Block):
    version: int = _FORMAT
    profile: str = Field(pattern=r"^[\w-]+$")
    chapters: list[str]
    formats: list[Literal["png", "csv", "pdf", "tex"]]
    workers: int = -1
    scheduler: str | None = None

    @field_validator("workers")
    @classmethod
    def _some(cls, workers: int) -> int:
        if workers < 1 and workers != -1:
            raise ValueError("must be at least 1, or -1 for one per core")
        return workers

    @field_validator("version")
    @classmethod
    def _known(cls, version: int) -> int:
        if version > _FORMAT:
            raise ValueError("this file needs a newer afluente")
        return version


@dataclass(frozen=True)
class Params:
    """One chapter's checked settings in one profile."""

    root: Path
    profile: str
    formats: list[str]
    workers: int
    settings: Any
    blocks: tuple[str, ...]  # the chapters that the profile has settings for
    scheduler: str | None = None

    def files(self, *entries: str) -> list[Path]:
        """Resolve a pattern in data/<profile>/, or "registry:", "published:" or "sample:" one."""
        from afluente.data.registry import fetch

        folder = self.root / "data" / self.profile
        found = []
        for entry in entries:
            if entry.startswith(REGISTRY):
                found += fetch(
                    entry.removeprefix(REGISTRY), self.root / "data" / "raw", notify=notify
                )
                continue
            shipped, _, name = entry.partition(":")
            if shipped in _SHIPPED:
                found.append(self.root / "data" / shipped / name)
                continue
            if Path(entry).is_absolute() or ".." in Path(entry).parts:
                raise InputError(f"{entry}: keep a profile's files inside data/{self.profile}/.")
            pattern = glob.escape(entry) if (folder / entry).is_file() else entry
            # By their parts, since paths themselves sort without regard to case on Windows.
            matches = sorted(filter(Path.is_file, folder.glob(pattern)), key=lambda p: p.parts)
            if not matches:
                raise InputError(f"No file matches data/{self.profile}/{entry}.")
            found += matches
        return found


def known_chapters() -> list[str]:
    return sorted(path.parent.name for path in Path(__file__).parent.glob("*/settings.py"))


def load(
    chapter: str, profile: str | None = None, changes: Mapping[str, Any] | None = None
) -> Params:
    """Read the nearest `params.yaml`, checking every block of the profile.

    Args:
        changes: Values that override the chapter's block, by dotted key.
    """
    root = next((p for p in (Path.cwd(), *Path.cwd().parents) if (p / FILE).is_file()), None)
    if root is None:
        raise InputError(f"There is no {FILE} here or above. Run this inside the project.")
    content = _parse(root / FILE)
    profiles = {
        k: v for k, v in content.items() if isinstance(v, dict) and k not in _Top.model_fields
    }
    top = _checked(_Top, {k: v for k, v in content.items() if k not in profiles}, "")
    profile = profile or top.profile
    if profile not in profiles:
        raise InputError(f"{FILE}: there is no profile {profile!r}, only {', '.join(profiles)}.")
    blocks = copy.deepcopy(profiles[profile])
    for name in (chapter, *top.chapters, *blocks):
        if name not in known_chapters():
            raise InputError(f"{FILE}: {name!r} is not a chapter: {', '.join(known_chapters())}.")
    if chapter not in blocks:
        raise InputError(f"{FILE}: {profile}.{chapter} is missing. Add it, or edit `chapters`.")
    for key, value in (changes or {}).items():
        _assign(blocks[chapter], key, value)
    settings = {
        name: _checked(
            importlib.import_module(f"afluente.studies.{name}.settings").Settings,
            block,
            f"{profile}.{name}.",
        )
        for name, block in blocks.items()
    }
    scheduler = os.environ.get(SCHEDULER) or top.scheduler
    return Params(
        root, profile, list(top.formats), top.workers, settings[chapter], tuple(blocks), scheduler
    )


class _Loader(yaml.SafeLoader):
    """Reads 1e-3 as a number, as DVC does."""


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d.]+[eE][-+]?\d+$"), None
)


def _parse(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), _Loader)
    except yaml.YAMLError as error:
        raise InputError(f"{FILE} is not valid YAML: {' '.join(str(error).split())}") from error
    if not isinstance(content, dict):
        raise InputError(f"{FILE} must hold keys and values.")
    return content


def _assign(block: Any, dotted: str, value: Any) -> None:
    key, _, rest = dotted.partition(".")
    if not isinstance(block, dict):
        raise InputError(f"Cannot set {dotted!r} inside a value that is not a group of settings.")
    if rest:
        block[key] = dict(block[key]) if isinstance(block.get(key), dict) else block.get(key, {})
        _assign(block[key], rest, value)
    else:
        block[key] = value


Checked = TypeVar("Checked", bound=Block)


def _checked(model: type[Checked], values: Any, prefix: str) -> Checked:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = (prefix + ".".join(map(str, problem["loc"]))).rstrip(".")
            if problem["type"] == "extra_forbidden":
                problems.append(f"{key} is not a setting{_suggestion(model, problem['loc'])}")
            elif problem["type"] == "missing":
                problems.append(f"{key} is missing")
            else:
                message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
                problems.append(f"{key} is {problem['input']!r}: {message}")
        raise InputError(f"{FILE}: " + "; ".join(problems) + ".") from None


def _suggestion(model: Any, location: tuple[int | str, ...]) -> str:
    for key in location[:-1]:
        field = getattr(model, "model_fields", {}).get(key)
        model = field and field.annotation
    close = difflib.get_close_matches(str(location[-1]), getattr(model, "model_fields", {}), n=1)
    return f" (did you mean {close[0]}?)" if close else ""
