"""Notebooks and Markdown as HTML that needs no script: equations become MathML."""

import base64
import html
import logging
import re
from collections.abc import Mapping
from importlib import resources
from itertools import zip_longest

from bs4 import BeautifulSoup, Tag
from math_core import LatexError, LatexToMathML
from nbconvert import HTMLExporter
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat import NotebookNode

_MATH = LatexToMathML(fancy_error=False, allow_unreliable_rendering=True)
_SENTENCE = 30  # characters: a table's cell that is longer wraps, and is set flush left
_PHONE = 40  # characters of TeX that surely fit across one


class _Renderer(IPythonRenderer):
    def block_math(self, body: str) -> str:
        return f'<span class="equation">{_mathml(body, display=True)}</span>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")

    def inline_math(self, body: str) -> str:
        formula = _mathml(body, display=False)
        # A browser breaks no line inside a formula, so one wider than a phone has to scroll.
        return f'<span class="formula">{formula}</span>' if len(body) > _PHONE else formula


def from_markdown(text: str) -> BeautifulSoup:
    return _tidied(_markdown(text))


def from_notebook(notebook: NotebookNode, saved: Mapping[bytes, str]) -> BeautifulSoup:
    """`saved` gives the address of each PNG that is on disk too, so that it is not embedded."""
    template = resources.files(__package__) / "templates" / "notebook.html"
    exporter = HTMLExporter(
        raw_template=template.read_text("utf-8"),
        filters={
            "markdown": _markdown,
            "saved_as": lambda encoded: saved.get(base64.b64decode(encoded)),
        },
    )
    return _tidied(exporter.from_notebook_node(notebook)[0])


def _markdown(text: str) -> str:
    return MarkdownWithMath(_Renderer(escape=False, exclude_anchor_links=True)).render(text)


def _mathml(tex: str, display: bool) -> str:
    try:
        mathml = _MATH.convert_with_local_state(tex, displaystyle=display)
    except LatexError as error:
        logging.warning("The equation %r is shown as text: %s", tex, error)
        return f'<code class="tex">{html.escape(tex)}</code>'
    # Chromium draws a combining line too wide or not at all, and a spacing one as it should.
    return mathml.replace("\N{COMBINING LOW LINE}</mo></mover>", "\N{OVERLINE}</mo></mover>")


def _tidied(source: str) -> BeautifulSoup:
    """Headings get the anchors that GitHub gives them, and each table a box to scroll in."""
    soup = BeautifulSoup(source, "html.parser")
    seen: list[str] = []
    for heading in soup.select("h1, h2, h3, h4"):
        name = re.sub(r"[^\w -]", "", heading.get_text().lower()).replace(" ", "-")
        heading["id"] = f"{name}-{seen.count(name)}" if name in seen else name
        seen.append(name)
    for style in soup.select("style[scoped]"):  # pandas's own, which would reach the whole page
        style.decompose()
    for table in soup.select("table"):
        table.attrs.pop("border", None)
        table.wrap(soup.new_tag("div", attrs={"class": "scroll", "tabindex": "0"}))
        _mark_sentences(table)
    return soup


def _mark_sentences(table: Tag) -> None:
    """By whole columns, counted from the right: cells at the left may span several rows."""
    rows = [row.find_all(["th", "td"])[::-1] for row in table.find_all("tr")]
    for column in zip_longest(*rows):
        cells = [cell for cell in column if cell and not cell.get("colspan")]
        if any(len(cell.get_text()) > _SENTENCE for cell in cells):
            for cell in cells:
                cell["class"] = "sentence"
