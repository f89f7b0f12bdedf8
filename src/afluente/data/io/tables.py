"""From one file to long tables: find its rows, then the format that they are in."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import pandas as pd

from afluente.data.errors import InputError
from afluente.data.io import replies, sheets, text
from afluente.data.io.archives import File
from afluente.data.io.cells import Hints
from afluente.data.io.codes import without_codes
from afluente.data.io.formats import (
    bbce,
    camels,
    ccee,
    funceme,
    hidroweb,
    iat,
    inmet,
    mgb,
    ons,
    ons_history,
    power,
    psl,
    rimas,
    telemetry,
    toa5,
    usgs,
)
from afluente.data.io.layout import filled
from afluente.data.io.limits import LimitError
from afluente.data.io.messages import drop_damaged, located, reworded
from afluente.data.io.plain import table as plain
from afluente.data.io.plain import transposed
from afluente.data.io.repeats import merge_repeats, without_conflicts
from afluente.data.io.text import NoSeriesError, Rows
from afluente.data.notices import StrictError

# Plain tables come last: they would accept an agency's file too.
_FORMATS = (
    *(hidroweb, telemetry, inmet, rimas, funceme, ons, ccee, usgs, power, toa5),
    *(psl, camels, iat, mgb, ons_history),
    *(bbce, transposed, plain),
)
_NOT_TABLES = (b"%PDF", b"\x89PNG", b"\xff\xd8\xff")
_CPT = re.compile(r"\W*(xmlns:cpt|cpt:)")
_UNKNOWN = "found no dates such as 2020-12-31 or 31/12/2020 with numbers beside them."

Parser = Callable[[Rows, str, Hints], pd.DataFrame]
Reader = Callable[[], pd.DataFrame]
_Result = TypeVar("_Result")


def tables(file: File, hints: Hints) -> Iterator[tuple[str, pd.DataFrame | InputError]]:
    """Each table in the file with its place, or else the reason why it cannot be read."""
    parts: dict[str, Reader] | InputError = {file.place: partial(_from_file, file, hints)}
    if sheets.is_workbook(file.data):
        parts = _attempt(file.place, partial(_sheets, file, hints))
    if isinstance(parts, InputError):
        yield file.place, parts
        return
    for place, reader in parts.items():
        yield place, _attempt(place, reader)


def _attempt(place: str, work: Callable[[], _Result]) -> _Result | InputError:
    try:
        with located(place):
            return work()
    except (LimitError, StrictError):
        raise
    except InputError as error:
        return error


def _sheets(file: File, hints: Hints) -> dict[str, Reader]:
    book = sheets.workbook(file.data)
    several = sum(_parser(rows) is not None for rows in book.values()) > 1
    return {
        f"{file.place}, sheet {title!r}": partial(
            _from_rows, rows, f"{file.name} {title}" if several else file.name, hints
        )
        for title, rows in book.items()
    }


def _cleaned(table: pd.DataFrame, name: str, hints: Hints) -> pd.DataFrame:
    """Without missing-value codes, and with one value for each site, variable and time."""
    for column in ("site", "variable"):
        if (nameless := table[column] == "").any():
            cause = f"line {nameless.idxmax()}: the value has no {column}."
            drop_damaged(cause, int(nameless.sum()), len(table), "value")
            table = table[~nameless.to_numpy()]
    table = merge_repeats(without_codes(table, hints)).drop(columns="averaged", errors="ignore")
    if table.empty:
        raise NoSeriesError("every value is missing.")
    return without_conflicts(table, "line {}".format, names_sites=table["site"].iloc[0] != name)


def _from_file(file: File, hints: Hints) -> pd.DataFrame:
    name = text.trimmed(file.name) or "site"
    if sheets.is_parquet(file.data):
        return _from_rows(sheets.parquet(file.data), name, hints)
    if file.data.startswith(_NOT_TABLES):
        raise NoSeriesError("this is a document or a picture. Export its table as CSV.")
    content = text.decode(file.data, is_table=True)
    if not content.strip():
        raise NoSeriesError("the file is empty.")
    if _CPT.match(content):
        raise NoSeriesError("this is a grid in CPT's format. Read it with read_grid.")
    if not replies.is_reply(content):
        return _from_text(content, name, hints)
    rows = replies.rows(content)
    with reworded(partial(re.sub, r"\bline(?= \d)", "item")):
        return _from_rows(rows, name, hints)


def _from_text(content: str, name: str, hints: Hints) -> pd.DataFrame:
    lines = text.head_of(content)
    damage = None
    for delimiter in text.delimiters(lines):
        try:
            head = text.split(lines, delimiter)
        except InputError as error:
            damage = damage or error
            continue
        if not (damage and delimiter == " ") and (parser := _parser(head)):
            text.check_size(content, head)
            rows = text.split(text.lines_of(content), delimiter)
            return _cleaned(parser(rows, name, hints), name, hints)
    raise damage or NoSeriesError(_UNKNOWN)


def _from_rows(rows: Rows, name: str, hints: Hints) -> pd.DataFrame:
    if parser := _parser(rows):
        return _cleaned(parser(rows, name, hints), name, hints)
    # A spreadsheet that expected another delimiter keeps each line in its first cell, or cuts it
    # at the decimal commas.
    lines = (",".join(filled(rows.get(line, []))) for line in range(1, max(rows, default=0) + 1))
    return _from_text("\n".join(lines), name, hints)


def _parser(head: Rows) -> Parser | None:
    for reader in _FORMATS:
        if (start := reader.locate(head)) is not None:
            return partial(reader.parse, start)
    return None
