"""An IPython extension: workers import what a stage's notebook does, while the notebook does.

Only the cores that the notebook leaves idle are used, so a run that needs no fit is not slowed.
"""

import ast
import json
import os
from collections.abc import Iterable
from contextlib import suppress

from afluente.execution import processes

PLAN = "AFLUENTE_PRELOAD"
_MOST = 3  # each holds some 500 MB, and the chapter may have no task for it


def plan(cells: Iterable[str], workers: int) -> str:
    """The value of `PLAN` for a notebook with these code cells."""
    nodes: list[ast.AST] = []
    for cell in cells:
        with suppress(SyntaxError):  # IPython's own syntax, or a mistake that the run will report
            nodes += ast.walk(ast.parse(cell))
    imports = [
        node
        for node in nodes
        if isinstance(node, ast.ImportFrom) and (node.module or "").split(".")[0] == "afluente"
    ]
    names = {alias.asname or alias.name for node in imports for alias in node.names}
    # A lazy package imports a model only when it is named, as in `models.Network`.
    uses = [n for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) in names]
    statements = list(dict.fromkeys(map(ast.unparse, [*imports, *uses])))
    return json.dumps([min(processes.how_many(workers) - 1, _MOST), statements])


def load_ipython_extension(shell: object) -> None:
    processes.start(*json.loads(os.environ.pop(PLAN)))
