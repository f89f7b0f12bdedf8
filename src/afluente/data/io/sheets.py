"""Rows of cells from files that store typed values: workbooks and Parquet."""

import datetime
import decimal
import io
import math
import re
import zipfile
from collections.abc import Iterable
from itertools import chain

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.archives import is_zip, unzipping
from afluente.data.io.text import Number, Rows, trimmed


def is_workbook(data: bytes) -> bool:
    """Other zips have been unpacked by now."""
    return is_zip(data) or data.startswith(b"\xd0\xcf\x11\xe0")


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data


def cell(value: object) -> str:
    """A stored value as text that can be read in only one way."""
    if isinstance(value, str):
        return trimmed(value)
    if isinstance(value, float | int | decimal.Decimal) and not isinstance(value, bool):
        return "" if value != value else Number(str(value).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        return Number(f"{value / datetime.timedelta(days=1):.10f}")
    return "" if value is None else str(value)


def rows_of(values: Iterable[Iterable[object]], start: int = 1) -> Rows:
    rows = Rows()
    for line, row in enumerate(values, start):
        if any(cells := [cell(value) for value in row]):
            rows[line] = cells
    return rows


def workbook(data: bytes) -> dict[str, Rows]:
    """The visible sheets that are not empty, by name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if is_zip(data):
        with unzipping():
            _check_extent(zipfile.ZipFile(io.BytesIO(data)))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        values = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        raise InputError("the workbook is damaged or needs a password. Save it again.") from error
    return {name: rows for name, sheet in values.items() if (rows := rows_of(sheet))}


def _check_extent(archive: zipfile.ZipFile) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would exhaust memory."""
    for member in archive.infolist():
        if member.filename.startswith("xl/worksheets/"):
            with archive.open(member) as stream:
                xml = stream.read(member.file_size + 1)
            places = re.findall(rb"\sr=[\"']([A-Z]{1,7})(\d{1,10})[\"'][^<>]*(?<!/)>", xml)
            height = max((int(row) for _, row in places), default=0)
            width = max(map(_column_number, {column for column, _ in places}), default=0)
            if height * width > limits.CELLS:
                raise limits.LimitError(
                    f"a sheet has more than {limits.CELLS:,} cells. Split it. "
                    f"It reaches row {height} and column {width}."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def parquet(data: bytes) -> Rows:
    """The column names are line 1."""
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        limits.check_cells(about.num_rows * about.num_columns)
        if sum(group.total_byte_size for group in groups) > limits.UNPACKED_BYTES:
            raise limits.LimitError(
                f"it unpacks to more than {limits.UNPACKED_BYTES >> 20} MB. Split it."
            )
        table = file.read(use_threads=False)
        frame = table.to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError("the Parquet file is damaged or cut short. Get it again.") from error
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    for place, dtype in enumerate(frame.dtypes):
        if dtype == "float32":  # by way of its shortest spelling, or 0.1 gains nine digits
            frame.isetitem(place, frame.iloc[:, place].astype(str).astype(float))
    values = frame.astype(object).where(frame.notna(), math.nan).itertuples(index=False, name=None)
    return rows_of(chain([frame.columns], values))
