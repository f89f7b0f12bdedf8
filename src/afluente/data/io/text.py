"""From a file's bytes to rows of trimmed cells, however it was saved."""

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.messages import assumed, drop_damaged

HEAD = 1000
"""The lines that are searched for a header."""

_HEAD_CHARACTERS = 4_000_000  # room for a few rows of the widest tables
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS = {chr(0xDC00 + b): bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
# Western words have no four accented letters in a row. Japanese code pages show as a run of ƒ.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0–—…]{4,}|(?:ƒ.){2,}")
_DELIMITERS = ";\t|,"
_PADDING = " \t\r\n\u202f\u200b\ufeff"
_LINES_IN_A_CELL = 20
_FEW = 20  # a mark in fewer than one line of this many is likely part of a note
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')
_COMMA_CELLS = re.compile(rf'(?:{_QUOTED.pattern}|[^",]*+)(?:,(?:{_QUOTED.pattern}|[^",]*+))*+\n?')
_WRAPPED = re.compile(rf'"[^"]*[;\t]|{_QUOTED.pattern}$')
_WORD = re.compile(r'"[^"]*"|\S+(?: \([^()]*\))?')


class Rows(dict[int, list[str]]):
    """The cells of each line that is not empty, by line number."""

    def __init__(self, *, delimiter: str = "", lines: Sequence[str] = ()) -> None:
        super().__init__()
        self.delimiter = delimiter
        self.lines = lines
        """The text, where blanks separate the cells and so their places in a line matter."""

    def like(self, items: Iterable[tuple[int, list[str]]]) -> "Rows":
        """Other rows of the same file."""
        rows = Rows(delimiter=self.delimiter, lines=self.lines)
        rows.update(items)
        return rows

    def head(self) -> list[tuple[int, list[str]]]:
        return list(islice(self.items(), HEAD))


class NoSeriesError(InputError):
    """A file is sound but holds no series. Inside a zip or a workbook it is passed over."""


class Number(str):
    """A cell that its file stores as a number, so that its point is surely a decimal point."""


def decode(data: bytes, *, is_table: bool = False) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or the Windows superset of Latin-1.

    A table can spare the few lines that a logger garbled when its power failed.
    """
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding is None and data[:2000].count(0) > len(data[:2000]) // 3:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"byte {error.start} is not valid {encoding}.") from error
        # Byte by byte, since files joined end to end may differ in encoding.
        text = data.decode(errors="surrogateescape")
        for stray, letter in _WINDOWS.items():
            text = text.replace(stray, letter)
        if odd := _NOT_WESTERN.search(text):
            assumed(
                f"read it as Windows-1252, which garbles text such as {odd[0][:20]!r}. The numbers "
                "are unaffected. Save it as UTF-8 to keep its names."
            )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        if line == 1:
            raise NoSeriesError("this is neither text nor a workbook. Export its table as CSV.")
        lines = text.split("\n")
        cause = f"line {line} holds binary data: the file is damaged."
        drop_damaged(
            cause, sum("\0" in one for one in lines), len(lines) if is_table else 0, "line"
        )
        text = "\n".join("" if "\0" in one else one for one in lines)
    return _plain(text)


def lines_of(text: str) -> list[str]:
    """The lines, as they were before a spreadsheet that expected commas opened and saved them."""
    lines = io.StringIO(text, newline=None).readlines()
    sample = [line for line in lines[:HEAD] if line.strip()]
    wrapped = [line for line in sample if _WRAPPED.match(line) and _COMMA_CELLS.fullmatch(line)]
    if len(wrapped) * 2 <= len(sample):
        return lines
    return [_QUOTED.sub(_unquote, line) if _COMMA_CELLS.fullmatch(line) else line for line in lines]


def head_of(text: str) -> list[str]:
    """The first of `lines_of`, without the cost of the rest."""
    lines = lines_of(text[:_HEAD_CHARACTERS])
    is_cut = len(text) > _HEAD_CHARACTERS and len(lines) > 2
    return (lines[:-1] if is_cut else lines)[:HEAD]


def check_size(text: str, head: Rows) -> None:
    """Refuse a table of too many cells before the slow work of splitting it."""
    widths = sorted(map(len, head.values())) or [0]
    width, breaks = widths[len(widths) // 2], max(text.count("\n"), text.count("\r"))
    if breaks * width > limits.CELLS:
        blank = sum(text.count(end * 2) for end in ("\n", "\r", "\r\n"))
        limits.check_cells((breaks - 2 * blank) * width)
    if head.delimiter != " ":
        limits.check_cells(text.count(head.delimiter) if '"' not in text else 0)


def _unquote(cell: re.Match[str]) -> str:
    return cell[0][1:-1].replace('""', '"')


def delimiters(lines: list[str]) -> list[str]:
    """What may separate the cells, the likeliest first. " " stands for any run of blanks."""
    sample = [line for line in lines[:HEAD] if line.strip()]
    holding = Counter(mark for line in sample for mark in _DELIMITERS if mark in line)
    # Above half the lines the count says nothing: decimal commas are in every line too.
    likeliest = sorted(_DELIMITERS, key=lambda mark: -min(holding[mark], len(sample) // 2 + 1))
    common = [mark for mark in likeliest if holding[mark] * _FEW > len(sample)]
    return [*common, " ", *(mark for mark in likeliest if holding[mark] and mark not in common)]


def split(lines: list[str], delimiter: str) -> Rows:
    """Trimmed cells by line number. A quoted cell may run over several lines."""
    rows = Rows(delimiter=delimiter, lines=lines if delimiter == " " else ())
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


def word_spans(line: str) -> list[tuple[int, int]]:
    """Where each cell of a blank-separated line starts and ends."""
    return [word.span() for word in _WORD.finditer(line)]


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


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """A label in lower case without accents or punctuation, to compare headers by."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return " ".join(re.findall("[a-z0-9]+", letters))
