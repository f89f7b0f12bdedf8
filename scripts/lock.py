"""Write requirements.lock and environment.yml from pyproject.toml and the active environment.

pip install -e ".[dev]" && python scripts/lock.py
"""

import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent


def installed_closure(requirements: list[str]) -> dict[str, str]:
    """Public versions, without tags such as +cpu, so that the pins hold on any machine."""
    versions, seen = {}, set()
    waiting = [Requirement(text) for text in requirements]
    while waiting:
        requirement = waiting.pop()
        name = canonicalize_name(requirement.name)
        versions[name] = metadata.version(name).partition("+")[0]
        for extra in {"", *requirement.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                for needed in map(Requirement, metadata.requires(name) or ()):
                    if needed.marker is None or needed.marker.evaluate({"extra": extra}):
                        waiting.append(needed)
    return versions


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["dev"]
    pins = [
        f"{name}=={version}\n" for name, version in sorted(installed_closure(requirements).items())
    ]
    header = "# Written by scripts/lock.py from pyproject.toml.\n"
    (ROOT / "requirements.lock").write_text(header + "".join(pins), "utf-8", newline="\n")
    listed = "".join(f"      - {requirement}\n" for requirement in requirements)
    (ROOT / "environment.yml").write_text(
        f"{header}name: afluente\nchannels: [conda-forge]\ndependencies:\n  - python=3.11\n"
        f"  - pip\n  - pip:\n{listed}"
        "      - --constraint requirements.lock\n      - --editable .\n",
        "utf-8",
        newline="\n",
    )


if __name__ == "__main__":
    main()
