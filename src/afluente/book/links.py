"""Where links lead inside the book, which takes in the project's files that its pages point to."""

import logging
import os
import posixpath
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from bs4 import BeautifulSoup

from afluente.book.outputs import Outputs


class Links:
    """Gives each of the project's files its place in the book, and remembers which are wanted.

    Attributes:
        documents: The Markdown files to turn into pages, in the order they were met.
        copies: The files to copy as they are.
    """

    def __init__(self, outputs: Outputs) -> None:
        self.root = outputs.root
        self.documents: list[str] = []
        self.copies: set[str] = set()
        self._chapters = {outputs.notebook_path(name): f"{name}.html" for name in outputs.chapters}

    def place(self, file: str) -> str | None:
        """None for what a book cannot hold: a folder, another notebook, a file from outside."""
        if file in self._chapters:
            return self._chapters[file]
        hidden = any(part.startswith(".") for part in Path(file).parts)
        outside = bool(Path(file).anchor)
        if hidden or outside or file.endswith(".ipynb") or not (self.root / file).is_file():
            return None
        if not file.endswith(".md"):
            self.copies.add(file)
            return file
        if file not in self.documents:
            self.documents.append(file)
        return file.removesuffix(".md") + ".html"

    def rewrite(self, soup: BeautifulSoup, source: str, page: str) -> None:
        """Make the links that worked from the file `source` work from the book's `page`."""
        for tag in soup.select("a[href], img[src]"):
            attribute = "href" if tag.name == "a" else "src"
            address = urlsplit(str(tag[attribute]))
            if address.scheme or address.netloc or not address.path:
                continue
            file = posixpath.normpath(
                posixpath.dirname("./" + source) + "/" + unquote(address.path)
            )
            if place := self.place(file):
                anchor = f"#{address.fragment}" if address.fragment else ""
                tag[attribute] = between(page, place) + anchor
                continue
            if not os.path.lexists(self.root / file):
                logging.warning("%s links to %s, which is missing.", source, file)
            if tag.name == "a":
                tag.unwrap()
            else:
                tag.replace_with(str(tag.get("alt", "")))


def between(start: str, end: str) -> str:
    """The relative address of the file `end`, from the file `start`."""
    return quote(posixpath.relpath(f"/{end}", posixpath.dirname(f"/{start}")))
