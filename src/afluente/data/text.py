"""From a file's bytes to rows of trimmed cells, however it was saved."""

import codecs
import csv
import io
import unicodedata
from collections import Counter

from afluente.data.errors import InputError

Rows = dict[int, list[str]]
"""The cells of each line that is not empty, by line number."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|,"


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
        text = data.decode("cp1252", errors="replace")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("this is not a text file. Save it as CSV.")
    return unicodedata.normalize("NFC", text)


def split(text: str) -> Rows:
    """Split at the delimiter that most lines hold, or else at runs of blanks."""
    lines = io.StringIO(text, newline=None).readlines()
    sample = [line for line in lines if line.strip()][:200]
    holding = Counter(mark for line in sample for mark in _DELIMITERS if mark in line.strip())
    delimiter = next((mark for mark in _DELIMITERS if holding[mark] > len(sample) / 2), None)
    if delimiter is None:
        return {number: line.split() for number, line in enumerate(lines, 1) if line.strip()}
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: Rows = {}
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                rows[reader.line_num] = cells
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}.") from error
    return rows


def key(label: str) -> str:
    """A label in lower case without accents or punctuation, to compare headers by."""
    letters = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
    return " ".join("".join(c if c.isalnum() else " " for c in letters).split())
