"""Add what `afluente init` copies to the sdist and the wheel, so that git holds it only once."""

import runpy
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class TemplateHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        template = runpy.run_path(str(root / "src/afluente/pipeline/template.py"))
        prefix = f"{template['PACKED']}/" if self.target_name == "wheel" else ""
        for name, path in template["template_files"](root).items():
            build_data["force_include"][str(path)] = prefix + name
