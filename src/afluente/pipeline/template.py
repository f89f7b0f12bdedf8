"""The repository's files that a pipeline folder starts from.

The build runs this module by its path, to put them in the wheel: it imports no dependency.
"""

from pathlib import Path

PACKED = "afluente/template"  # their place in a wheel
_PATTERNS = (
    ".dvc/.gitignore",
    ".dvc/config",
    ".dvcignore",
    ".gitattributes",
    ".gitignore",
    "data/published/**/[!.]*",
    "data/sample/**/[!.]*",
    "dvc.yaml",
    "notebooks/*.ipynb",
    "params.yaml",
    "thesis/dvc.yaml",
)


def template_files(root: Path) -> dict[str, Path]:
    """The files in a checkout or an unpacked wheel's template, by their path from `root`."""
    found: dict[str, Path] = {}
    for pattern in _PATTERNS:
        matches = [
            path
            for path in sorted(root.glob(pattern))
            if path.is_file() and path.parent.name != ".ipynb_checkpoints"
        ]
        if not matches:
            raise FileNotFoundError(f"{root} lacks {pattern}. Get a whole copy of afluente.")
        found |= {path.relative_to(root).as_posix(): path for path in matches}
    return found


def installed_template() -> dict[str, Path]:
    """The files that came in the wheel or, in an editable install, those of the checkout."""
    packages = Path(__file__).parents[2]
    packed = packages / PACKED
    return template_files(packed if packed.is_dir() else packages.parent)
