"""Tables that are known by their header, in text or workbooks, however they were saved."""

from collections.abc import Callable, Iterator

from afluente.data.io import sheets, text
from afluente.data.io.text import Rows, key


def headed_tables(data: bytes, fits: Callable[[list[str]], bool]) -> Iterator[tuple[Rows, int]]:
    """Each table with a line whose cells, as `key` spells them, fit; and that line's number."""
    if sheets.is_workbook(data):
        for rows in sheets.workbook(data).values():
            if header := header_line(rows, fits):
                yield rows, header
        return
    content = text.decode(data, is_table=True)
    lines = text.head_of(content)
    for delimiter in text.delimiters(lines):
        head = text.split(lines, delimiter)
        if header := header_line(head, fits):
            text.check_size(content, head)
            yield text.split(text.lines_of(content), delimiter), header
            return


def header_line(rows: Rows, fits: Callable[[list[str]], bool]) -> int | None:
    return next((line for line, cells in rows.head() if fits(list(map(key, cells)))), None)
