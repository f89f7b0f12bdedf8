"""The files on disk and inside zips, within the limits on size."""

import gzip
import io
import zipfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from afluente.data.errors import InputError
from afluente.data.io import limits
from afluente.data.io.limits import LimitError
from afluente.data.io.messages import dropped, located
from afluente.data.notices import StrictError

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_GZIP = b"\x1f\x8b\x08"
_TOO_LARGE = f"the file is larger than {limits.FILE_BYTES >> 20} MB. Split it."


@dataclass(frozen=True)
class File:
    """`place` locates it for a message; `name` is the site of a table that names none."""

    place: str
    name: str
    data: bytes


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def check_size(path: Path) -> None:
    with located(str(path)):
        if path.stat().st_size > limits.FILE_BYTES:
            raise LimitError(_TOO_LARGE)


def files(path: Path) -> Iterator[File]:
    """The file itself, or each file in it if it is a zip. Nothing is written to disk.

    A damaged member of a zip is reported and left out.
    """
    check_size(path)
    with located(str(path)), path.open("rb") as stream:
        # A pipe or a device has no size to ask for, so the read is bounded too.
        file = File(str(path), path.stem, _bounded(stream))
        if file.data.startswith(_GZIP):
            with unzipping(), gzip.open(io.BytesIO(file.data)) as unpacked:
                file = File(file.place, Path(path.stem).stem, _bounded(unpacked))
    # The zips inside are counted first, so that a limit is met before any table is read.
    deque(_Unpacker(only_count=True).unpack(file, depth=1), maxlen=0)
    yield from _Unpacker().unpack(file, depth=1)


def _bounded(stream: io.BufferedIOBase) -> bytes:
    if len(data := stream.read(limits.FILE_BYTES + 1)) > limits.FILE_BYTES:
        raise LimitError(_TOO_LARGE)
    return data


@contextmanager
def unzipping() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # each compression method has exceptions of its own
        raise InputError("the zip or workbook is damaged or cut short. Get it again.") from error


class _Unpacker:
    """Keeps count over a zip and all the zips inside it."""

    def __init__(self, *, only_count: bool = False) -> None:
        self.only_count = only_count
        self.size = self.count = 0

    def unpack(self, file: File, depth: int) -> Iterator[File]:
        if not is_zip(file.data):
            yield file
            return
        with located(file.place), unzipping():
            archive = zipfile.ZipFile(io.BytesIO(file.data))
            workbook = not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
            if depth > limits.ZIP_DEPTH and not workbook:
                raise LimitError(f"zips are nested more than {limits.ZIP_DEPTH} deep. Unpack them.")
            self._admit(archive.infolist())
        if workbook:
            yield file
            return
        for member in archive.infolist():
            path = PurePosixPath(member.filename.replace("\\", "/"))
            if member.is_dir() or path.name.startswith((".", "~$")) or "__MACOSX" in path.parts:
                continue
            place = f"{file.place}/{path if str(path).isprintable() else repr(str(path))}"
            try:
                with located(place), unzipping(), archive.open(member) as stream:
                    data = stream.read(4)
                    if is_zip(data) or not self.only_count:
                        # With a size, the read stops there even if the zip understates it.
                        data += stream.read(member.file_size)
                yield from self.unpack(File(place, path.stem, data), depth + 1)
            except (LimitError, StrictError):
                raise
            except InputError as error:
                if not self.only_count:
                    dropped(f"{error} Left out this file.")

    def _admit(self, members: list[zipfile.ZipInfo]) -> None:
        self.size += sum(member.file_size for member in members)
        self.count += len(members)
        if self.size > limits.UNPACKED_BYTES:
            raise LimitError(f"it unpacks to more than {limits.UNPACKED_BYTES >> 20} MB. Split it.")
        if self.count > limits.ZIP_MEMBERS:
            raise LimitError(f"it holds more than {limits.ZIP_MEMBERS:,} files. Split it.")
        for member in members:
            if member.file_size > limits.FILE_BYTES:
                raise LimitError(f"{member.filename!r}: {_TOO_LARGE}")
            if member.flag_bits & 1:
                raise InputError("the zip needs a password. Unpack it first.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("the zip is packed by a method other than Deflate. Unpack it.")
