"""A chapter's files, each with the thesis's items that it stands for."""

from dataclasses import dataclass

from PIL import Image

from afluente.book.outputs import Outputs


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


def gallery(outputs: Outputs, chapter: str) -> Gallery:
    """In the order of `index.csv`, then the figures that it does not list."""
    index = outputs.table(chapter, "index", ["item", "file", "note"])
    figures = outputs.figure_paths(chapter)
    entries = [
        Entry(file, list(rows["item"]), " ".join(rows["note"].unique()))
        for file, rows in index[index["file"] != ""].groupby("file", sort=False)
    ]
    for entry in entries:
        if not (outputs.root / entry.file).is_file():
            raise outputs.damaged(chapter, f"{entry.file} is missing")
    entries += [Entry(file, [], "") for file in figures if file not in set(index["file"])]
    skipped = index[index["file"] == ""].groupby("note", sort=False)
    return Gallery(
        [entry for entry in entries if entry.file in figures],
        [entry for entry in entries if entry.file not in figures],
        [Entry("", list(rows["item"]), note) for note, rows in skipped],
        {file: _size(outputs, chapter, file) for file in figures},
    )


def _size(outputs: Outputs, chapter: str, file: str) -> tuple[int, int]:
    try:
        with Image.open(outputs.root / file) as image:
            return image.size
    except OSError as error:
        raise outputs.damaged(chapter, f"{file} is not an image") from error
