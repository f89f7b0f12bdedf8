"""A chapter's files, each with the thesis's items that it stands for."""

from dataclasses import dataclass

from PIL import Image

from afluente.book.shelf import Shelf


@dataclass(frozen=True)
class Entry:
    """`items` is empty for a figure of our own, and `file` for items that were left out."""

    file: str
    items: list[str]
    note: str


@dataclass(frozen=True)
class Gallery:
    figures: list[Entry]
    tables: list[Entry]
    left_out: list[Entry]
    sizes: dict[str, tuple[int, int]]


def gallery(shelf: Shelf, chapter: str) -> Gallery:
    """In the order of `index.csv`, then the figures that it does not list."""
    index = shelf.table(chapter, "index", ["item", "file", "note"])
    figures = shelf.figure_paths(chapter)
    entries = [
        Entry(file, list(rows["item"]), " ".join(rows["note"].unique()))
        for file, rows in index[index["file"] != ""].groupby("file", sort=False)
    ]
    for entry in entries:
        if not (shelf.root / entry.file).is_file():
            raise shelf.damaged(chapter, f"{entry.file} is missing")
    entries += [Entry(file, [], "") for file in figures if file not in set(index["file"])]
    skipped = index[index["file"] == ""].groupby("note", sort=False)
    return Gallery(
        [entry for entry in entries if entry.file in figures],
        [entry for entry in entries if entry.file not in figures],
        [Entry("", list(rows["item"]), note) for note, rows in skipped],
        {file: _size(shelf, chapter, file) for file in figures},
    )


def _size(shelf: Shelf, chapter: str, file: str) -> tuple[int, int]:
    try:
        with Image.open(shelf.root / file) as image:
            return image.size
    except OSError as error:
        raise shelf.damaged(chapter, f"{file} is not an image") from error
