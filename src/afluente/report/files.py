"""Figures and tables on disk: PNG and CSV, and PDF and LaTeX for a manuscript."""

import io
import re
import textwrap
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import KDTree

from afluente.data.io.cells import is_number
from afluente.data.io.writing import guarded
from afluente.report import style

_DPI = 110
_GREEK = {"α": "alpha", "β": "beta", "γ": "gamma", "ε": "epsilon", "θ": "theta", "λ": "lambda"}
_GREEK |= {"ξ": "xi", "σ": "sigma", "χ": "chi", "Δ": "Delta", "Σ": "Sigma"}
_LATEX = (
    {character: "\\" + character for character in "&%$#_{}"}
    | {letter: f"$\\{name}$" for letter, name in _GREEK.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " "}
    | {"²": "$^2$", "³": "$^3$", "°": r"$^\circ$", "±": r"$\pm$", "×": r"$\times$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "−": "$-$", "–": "--", "∞": r"$\infty$"}
)
_TEXT_WIDTH = 100  # characters that fit across a page; a wider table wraps its long columns


def slug(text: str) -> str:
    """`text` made safe for a file name."""
    return re.sub(r"[^\w+-]+", "_", text).strip("_")


def write_figure(figure: Figure, path: Path, caption: str, pdf: bool = False) -> None:
    """Save as PNG with `caption` underneath. A palette keeps the file a third of the size."""
    path.parent.mkdir(parents=True, exist_ok=True)
    wrapped = textwrap.fill(caption, int(figure.get_figwidth() * 17))
    note = figure.text(0.005, 0, wrapped, va="top", fontsize=7.5, color=style.GREY)
    pixels = io.BytesIO()
    figure.savefig(pixels, format="tiff", dpi=_DPI, bbox_inches="tight")  # uncompressed
    with Image.open(pixels) as image:
        _paletted(image.convert("RGB")).save(path, optimize=True)
    if pdf:
        undated = {"CreationDate": None}
        figure.savefig(path.with_suffix(".pdf"), bbox_inches="tight", metadata=undated)
    note.remove()


def _paletted(image: Image.Image) -> Image.Image:
    """256 colours: the commonest exactly, so that no fill is tinted, and a spread of the rest."""
    packed = np.asarray(image).astype(np.int32) @ np.array([2**16, 2**8, 1], np.int32)
    codes, index, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = np.column_stack([codes >> 16, codes >> 8 & 255, codes & 255]).astype(np.uint8)
    spread = Image.fromarray(colours[None]).quantize(192, Image.Quantize.MAXCOVERAGE).getpalette()
    commonest = colours[np.argsort(-counts, kind="stable")[:64]]
    palette = np.vstack([commonest, np.reshape(spread or [], (-1, 3))]).astype(np.uint8)
    paletted = Image.fromarray(KDTree(palette).query(colours)[1].astype(np.uint8)[index])
    paletted.putpalette(palette.tobytes())
    return paletted


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula, such as a site's name, stays text."""
    path.parent.mkdir(parents=True, exist_ok=True)
    table = table.apply(lambda cells: cells.map(_as_text) if cells.dtype == object else cells)
    table.to_csv(path, index=False, float_format="%.6g", lineterminator="\n", encoding="utf-8")


def _as_text(cell: object) -> object:
    return guarded(cell) if isinstance(cell, str) and not is_number(cell) else cell


def latex(table: pd.DataFrame, caption: str) -> str:
    """The table for `\\input`, with the packages booktabs and longtable."""
    cells = table.map(_text)
    widths = [max([1, *map(len, column)]) for _, column in cells.items()]
    columns = ""
    for width, dtype in zip(widths, table.dtypes, strict=True):
        if sum(widths) > _TEXT_WIDTH and width > 25:
            columns += rf"p{{{0.6 * width / sum(widths):.2f}\linewidth}}"
        else:
            columns += "r" if pd.api.types.is_numeric_dtype(dtype) else "l"
    header, *rows = (
        " & ".join(_escape(str(cell)) for cell in row) + r" \\"
        for row in [table.columns, *cells.itertuples(index=False)]
    )
    opening = [rf"\begin{{longtable}}{{{columns}}}", rf"\caption{{{_escape(caption)}}} \\"]
    head = [r"\toprule", header, r"\midrule"]
    body = [*head, r"\endfirsthead", *head, r"\endhead", *rows, r"\bottomrule"]
    return "\n".join([*opening, *body, r"\end{longtable}", ""])


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    return str(value).removesuffix(" 00:00:00")


def _escape(text: str) -> str:
    """Latin letters pass as they are; what pdfLaTeX cannot set becomes a question mark."""
    letters = unicodedata.normalize("NFC", text)
    return "".join(_LATEX.get(c, c if ord(c) < 256 else "?") for c in letters)
