"""One self-contained HTML page of headings, text, tables and figures."""

import base64
import html
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from afluente.data.io.writing import to_csv

_STYLE = (
    "body{font:16px/1.5 system-ui,sans-serif;max-width:62rem;margin:2rem auto;padding:0 1rem}"
    "img{max-width:100%}div{overflow-x:auto}table{border-collapse:collapse}"
    "td,th{padding:.2rem .7rem;text-align:right;border-bottom:1px solid #ddd}"
)
Block: TypeAlias = str | pd.DataFrame | Path


def page(title: str, sections: Iterable[tuple[str, Iterable[Block]]]) -> str:
    """Text is a paragraph and a path is a PNG. Nothing from the caller is taken as markup."""
    parts = [f"<h1>{html.escape(title)}</h1>"]
    for heading, blocks in sections:
        parts += [f"<h2>{html.escape(heading)}</h2>", *map(_block, blocks)]
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
        f"<title>{html.escape(title)}</title><style>{_STYLE}</style>"
    )
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n'
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """The CSVs that stand beside a page."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(to_csv(table), encoding="utf-8", newline="\n")


def _block(block: Block) -> str:
    if isinstance(block, str):
        return f"<p>{html.escape(block)}</p>"
    if isinstance(block, Path):
        image = base64.b64encode(block.read_bytes()).decode()
        return f'<img alt="{html.escape(block.stem)}" src="data:image/png;base64,{image}">'
    table = block.to_html(index=False, border=0, na_rep="", float_format="{:.4g}".format)
    return f"<div>{table}</div>"
