"""Record what a release offers: its names, parameters and flags, and models that it saved.

Run it with that release's `src` first on PYTHONPATH:

    python tests/released/record.py CHECKOUT tests/released/v2
"""

import ast
import importlib
import inspect
import json
import re
import shutil
import sys
import textwrap
from pathlib import Path

import nbformat
import numpy as np
import typer

PACKAGES = ["", ".data", ".evaluation", ".models", ".combine", ".report", ".studies"]
OTHER_NAMES = ["afluente.data.trades.read_trades"]
OTHER_MODULES = ["afluente.evaluation.tasks", "afluente.evaluation.metrics"]
OTHER_MODULES += ["afluente.report.forms", "afluente.report.style"]


def resolve(name):
    """The object that `from package import name` gives, or an attribute of it."""
    parent, _, last = name.rpartition(".")
    if not parent:
        return importlib.import_module(name)
    owner = resolve(parent)
    return getattr(owner, last) if hasattr(owner, last) else importlib.import_module(name)


def parameters(thing):
    """Such as "x, y=1, *, z=...": a default that is no plain constant is shown as dots."""
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):
        return None
    plain = bool | int | float | str | None
    shown = [
        one.replace(
            annotation=one.empty,
            default=one.default
            if isinstance(one.default, plain) or one.default is one.empty
            else ...,
        )
        for one in signature.parameters.values()
    ]
    return str(inspect.Signature(shown))[1:-1].replace("Ellipsis", "...")


def used_by(source):
    """What code imports from afluente, and the attributes that it takes from such a module."""
    nodes = list(ast.walk(ast.parse(source)))
    imported = {
        alias.asname or alias.name: f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("afluente")
        for alias in node.names
    }
    yield from imported.values()
    for node in nodes:
        owner = isinstance(node, ast.Attribute) and imported.get(ast.unparse(node.value))
        if owner and inspect.ismodule(resolve(owner)):
            yield f"{owner}.{node.attr}"


def public_names(checkout):
    names = set(OTHER_NAMES)
    for name in [*(f"afluente{package}" for package in PACKAGES), *OTHER_MODULES]:
        module = importlib.import_module(name)
        own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == name]
        names |= {f"{name}.{n}" for n in getattr(module, "__all__", own) if n[0] != "_"}
    for path in checkout.glob("notebooks/*.ipynb"):
        cells = nbformat.read(path, as_version=4).cells
        names.update(used_by("\n".join(c.source for c in cells if c.cell_type == "code")))
    for path in checkout.glob("docs/**/*.md"):
        blocks = re.findall(r"```python.*?\n(.*?)```", path.read_text("utf-8"), re.S)
        names.update(used_by("\n".join(map(textwrap.dedent, blocks))))
    for name in list(names):
        if inspect.isclass(cls := resolve(name)):
            ours = [base for base in cls.__mro__ if base.__module__.startswith("afluente")]
            members = {n for base in ours for n in vars(base) if not n.startswith(("_", "set_"))}
            names |= {f"{name}.{member}" for member in members}
    return sorted(names)


def flags():
    from afluente.cli.main import app

    return {
        name: sorted(
            flag
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
            if flag.startswith("--")
        )
        for name, command in typer.main.get_command(app).commands.items()
    }


def rows():
    """What the saved models learnt from, and are asked about."""
    x = np.sin(np.arange(240.0).reshape(80, 3) ** 1.3)
    return x, x @ [1.0, -2.0, 0.5] + x[:, 0] ** 2


def save_models(folder):
    from afluente.models import Emg, Network

    x, y = rows()
    network = Network("lstm", 4, epochs=5, random_state=0).fit(x[:60], y[:60])
    emg = Emg("vsa").fit(x[:60], y[:60])
    network.save(folder / "network.npz")
    emg.save(folder / "emg.npz")
    return {
        "network": network.predict(x[70:]).tolist(),
        "emg": emg.predict(x[70:]).tolist(),
        "emg after learning more": emg.partial_fit(x[60:70], y[60:70]).predict(x[70:]).tolist(),
    }


def settings(checkout):
    """Every block of `params.yaml` as the release understood it, defaults included."""
    import yaml

    content = yaml.safe_load((checkout / "params.yaml").read_text("utf-8"))
    return {
        f"{profile}.{chapter}": resolve(f"afluente.studies.{chapter}.settings.Settings")
        .model_validate(block)
        .model_dump(mode="json")
        for profile in ("sample", "thesis")
        for chapter, block in content[profile].items()
    }


if __name__ == "__main__":
    checkout, folder = map(Path, sys.argv[1:])
    folder.mkdir(exist_ok=True)
    shutil.copy(checkout / "params.yaml", folder)
    recorded = {
        "names": {name: parameters(resolve(name)) for name in public_names(checkout)},
        "flags": flags(),
        "predictions": save_models(folder),
        "settings": settings(checkout),
    }
    for name, content in recorded.items():
        lines = ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", "utf-8")
