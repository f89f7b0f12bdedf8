"""From one file to long tables: find its rows, then the format that they are in."""

import re
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import replies, sheets, text
from afluente.data.io.archives import File, located
from afluente.data.io.cells import Hints
from afluente.data.io.formats import ccee, hidroweb, iat, inmet, mgb, months, ons, plain, psl, rimas
from afluente.data.io.layout import filled
from afluente.data.io.text import NoSeriesError, Rows

# The plain table comes last: it would accept an agency's file too.
_FORMATS = (hidroweb, inmet, rimas, ons, ccee, psl, iat, mgb, months, plain)
_NOT_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff")
_UNKNOWN = "found no dates such as 2020-12-31 or 31/12/2020 with numbers beside them."

Parser = Callable[[Rows, str, Hints], pd.DataFrame]


def tables(file: File, hints: Hints) -> Iterator[tuple[str, pd.DataFrame | NoSeriesError]]:
    """Each table in the file with its place, or else the reason why it holds no series."""
    parts: dict[str, Callable[[], pd.DataFrame]] = {file.place: partial(_from_file, file, hints)}
    if sheets.is_workbook(file.data):
        with located(file.place):
            book = sheets.workbook(file.data)
        several = sum(_parser(rows) is not None for rows in book.values()) > 1
        parts = {
            f"{file.place}, sheet {title!r}": partial(
                _from_rows, rows, f"{file.name} {title}" if several else file.name, hints
            )
            for title, rows in book.items()
        }
    for place, parse in parts.items():
        try:
            with located(place):
                table = parse()
                _check(table)
        except NoSeriesError as reason:
            yield place, reason
        else:
            yield place, table


def _check(table: pd.DataFrame) -> None:
    if table.empty:
        raise NoSeriesError("every value is missing.")
    for column in ("site", "variable"):
        if (nameless := table[column] == "").any():
            raise InputError(f"line {nameless.idxmax()}: the value has no {column}.")


def _from_file(file: File, hints: Hints) -> pd.DataFrame:
    name = text.trimmed(file.name) or "site"
    if sheets.is_parquet(file.data):
        return _from_rows(sheets.parquet(file.data), name, hints)
    if file.data.startswith(_NOT_TABLES):
        raise NoSeriesError("this is a document or a picture. Export its table as CSV.")
    content = text.decode(file.data)
    if not content.strip():
        raise NoSeriesError("the file is empty.")
    if not replies.is_reply(content):
        return _from_text(content, name, hints)
    rows = replies.rows(content)
    try:
        return _from_rows(rows, name, hints)
    except InputError as error:
        raise type(error)(re.sub(r"^line\b", "item", str(error))) from error


def _from_text(content: str, name: str, hints: Hints) -> pd.DataFrame:
    lines = text.lines_of(content)
    damage = None
    for delimiter in text.delimiters(lines):
        try:
            parser = _parser(text.split(lines[: text.HEAD], delimiter))
        except InputError as error:
            damage = damage or error
            continue
        if parser and not (damage and delimiter == " "):
            return parser(text.split(lines, delimiter), name, hints)
    raise damage or NoSeriesError(_UNKNOWN)


def _from_rows(rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    if parser := _parser(rows):
        return parser(rows, name, hints)
    # A spreadsheet that expected another delimiter keeps each line in its first cell, or cuts it
    # at the decimal commas.
    lines = (",".join(filled(rows.get(line, []))) for line in range(1, max(rows, default=0) + 1))
    return _from_text("\n".join(lines), name, hints)


def _parser(head: Rows) -> Parser | None:
    for reader in _FORMATS:
        if (start := reader.locate(head)) is not None:
            return partial(reader.parse, start)
    return None
