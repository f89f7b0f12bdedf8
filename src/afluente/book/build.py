"""Put the book together: contents, chapters, gallery, claims, and whatever they link to."""

from dataclasses import dataclass
from functools import partial
from importlib import resources
from pathlib import Path, PurePosixPath
from typing import Any

import jinja2
from bs4 import BeautifulSoup

from afluente.book import folder, markup
from afluente.book.gallery import Gallery, gallery
from afluente.book.links import Links, between
from afluente.book.outputs import Outputs, find
from afluente.book.verdicts import Verdicts, counts_by_data, verdicts
from afluente.report.verdicts import VERSION_1_COLUMNS

_OURS = "synthesis"  # its claims are this project's aims, and no thesis's


@dataclass(frozen=True)
class BookChapter:
    """One chapter, as the templates see it. `departures` is the page of its notes, if any."""

    name: str
    title: str
    question: str
    body: BeautifulSoup
    gallery: Gallery
    verdicts: Verdicts
    claims_file: str | None
    departures: str | None

    @property
    def ours(self) -> bool:
        return self.name == _OURS


def build(profile: str | None = None, out: Path | None = None) -> Path:
    """Write the book, by default in `book/<profile>/`, and return its first page."""
    outputs = find(profile)
    links = Links(outputs)
    parts = [_part(outputs, links, name) for name in outputs.chapters]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["stem"] = lambda file: PurePosixPath(file).stem.replace("_", " ")
    templates.globals["manual"] = links.place("docs/README.md")
    templates.globals["by_data"] = counts_by_data([p.verdicts for p in parts if not p.ours])
    files: dict[str, bytes] = {}

    def add(page: str, template: str, **content: Any) -> None:
        text = templates.get_template(template).render(
            content,
            outputs=outputs,
            parts=parts,
            page=page,
            to=partial(between, page),
            file=links.place,
        )
        files[page] = text.encode()

    for page in ("index.html", "claims.html", "gallery.html"):
        add(page, page)
    judged = templates.get_template("verdicts.html").module.judged  # type: ignore[attr-defined]
    for part in parts:
        # As pandas prints the claims, each verdict lies beyond the edge of the page.
        for table in part.body.select("table.dataframe"):
            if {cell.get_text() for cell in table.select("thead th")} >= set(VERSION_1_COLUMNS):
                table.find_parents(class_="output")[0].replace_with(
                    BeautifulSoup(judged(part), "html.parser")
                )
        add(f"{part.name}.html", "chapter.html", part=part)
    for document in links.documents:  # grows as their own links are followed
        page = str(links.place(document))
        body = markup.from_markdown((outputs.root / document).read_text("utf-8", "replace"))
        links.rewrite(body, document, page)
        add(page, "document.html", body=body, title=_title(body, document))
    files |= {file: (outputs.root / file).read_bytes() for file in sorted(links.copies)}
    for asset in (resources.files(__package__) / "static").iterdir():
        files[f"static/{asset.name}"] = asset.read_bytes()
    out = out or outputs.root / "book" / outputs.profile
    folder.write(files, out)
    return out / "index.html"


def _part(outputs: Outputs, links: Links, name: str) -> BookChapter:
    source, figures = outputs.notebook_path(name), gallery(outputs, name)
    saved = {(outputs.root / file).read_bytes(): between(source, file) for file in figures.sizes}
    body = markup.from_notebook(outputs.notebook(name), saved)
    links.rewrite(body, source, f"{name}.html")
    question = body.select_one("h1 + p > strong")
    return BookChapter(
        name,
        _title(body, name),
        question.get_text() if question else "",
        body,
        figures,
        verdicts(outputs, name),
        links.place(outputs.table_path(name, "claims")),
        links.place(f"docs/studies/{name}.md"),
    )


def _title(body: BeautifulSoup, otherwise: str) -> str:
    return body.h1.get_text() if body.h1 else otherwise
