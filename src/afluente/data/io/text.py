"""From a file's bytes to rows of trimmed cells, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from itertools import islice

from afluente.data.errors import InputError

HEAD = 300
"""The lines that are searched for a header."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_DELIMITERS = ";\t|,"
_PADDING = " \t\r\n\u202f\u200b\ufeff"
_LINES_IN_A_CELL = 20
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_COMMA_CELLS = re.compile(rf'(?:{_QUOTED.pattern}|[^",]*+)(?:,(?:{_QUOTED.pattern}|[^",]*+))*+\n?')
_WRAPPED = re.compile(rf'"[^"]*[;\t]|{_QUOTED.pattern}$')
_WORD = re.compile(r'"[^"]*"|\S+(?: \([^()]*\))?')


class Rows(dict[int, list[str]]):
    """The cells of each line that is not empty, by line number."""

    def __init__(self, *, delimiter: str = "") -> None:
        super().__init__()
        self.delimiter = delimiter

    def head(self) -> list[tuple[int, list[str]]]:
        return list(islice(self.items(), HEAD))


class NoSeriesError(InputError):
    """A file is sound but holds no series. Inside a zip or a workbook it is passed over."""


class Number(str):
    """A cell that its file stores as a number, so that its point is surely a decimal point."""


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or the Windows superset of Latin-1."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2000].count(0) > len(data[:2000]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding}.") from error
        # Byte by byte, since files joined end to end may differ in encoding.
        text = data.decode(errors="surrogateescape").translate(_WINDOWS)
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        if line == 1:
            raise NoSeriesError("this is neither text nor a workbook. Export its table as CSV.")
        raise InputError(f"line {line} holds binary data: the file is damaged.")
    return _plain(text)


def lines_of(text: str) -> list[str]:
    """The lines, as they were before a spreadsheet that expected commas opened and saved them."""
    lines = io.StringIO(text, newline=None).readlines()
    sample = [line for line in lines[:HEAD] if line.strip()]
    wrapped = [line for line in sample if _WRAPPED.match(line) and _COMMA_CELLS.fullmatch(line)]
    if len(wrapped) * 2 <= len(sample):
        return lines
    return [_QUOTED.sub(_unquote, line) if _COMMA_CELLS.fullmatch(line) else line for line in lines]


def _unquote(cell: re.Match[str]) -> str:
    return cell[0][1:-1].replace('""', '"')


def delimiters(lines: list[str]) -> list[str]:
    """What may separate the cells, the likeliest first. " " stands for any run of blanks."""
    sample = [line for line in lines[:HEAD] if line.strip()]
    holding = Counter(mark for line in sample for mark in _DELIMITERS if mark in line)
    # Above half the lines the count says nothing: decimal commas are in every line too.
    likeliest = sorted(_DELIMITERS, key=lambda mark: -min(holding[mark], len(sample) // 2 + 1))
    return [mark for mark in likeliest if holding[mark]] + [" "]


def split(lines: list[str], delimiter: str) -> Rows:
    """Trimmed cells by line number. A quoted cell may run over several lines."""
    rows = Rows(delimiter=delimiter)
    if delimiter == " ":
        words = ([word.strip('"') for word in _WORD.findall(line)] for line in lines)
        rows.update((number, cells) for number, cells in enumerate(words, 1) if cells)
        return rows
    if delimiter == ";":  # a spreadsheet that expected commas pads each line with them
        lines = [line.rstrip(",\n") + "\n" for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for row in reader:
            if reader.line_num - start >= _LINES_IN_A_CELL or _left_open(row, start, lines):
                raise csv.Error
            if any(cells := [cell.strip(_PADDING) for cell in row]):
                rows[start] = cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"line {start}: a quotation mark is never closed, or a cell is far too long."
        ) from error
    return rows


def _left_open(row: list[str], start: int, lines: list[str]) -> bool:
    """Whether a row's last cell swallowed the rest of the file."""
    return (
        len(lines) - start < _LINES_IN_A_CELL
        and "\n" in "".join(row[-1:])
        and "".join(lines[start - 1 :]).count('"') == 1
    )


def trimmed(cell: str) -> str:
    return _plain(cell).strip(_PADDING)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


def key(label: str) -> str:
    """A label in lower case without accents or punctuation, to compare headers by."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall("[a-z0-9]+", letters))
