"""Register files, plain, zipped or gzipped, as streams of text lines."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast

from connectors.register.code_pages import decode_row
from connectors.text.lines import stream_lines

Line = tuple[int, str]  # Numbered from 1, without its ending.

LONGEST_LINE = 1024 * 1024
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError, OverflowError)
_SAVE_AS_CSV = "a spreadsheet's own format; save the sheet as CSV"
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": _SAVE_AS_CSV,
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7-Zip archive; use ZIP",
    b"Rar!": "a RAR archive; use ZIP",
    b"PK\x03\x04": "a ZIP inside another archive; unpack it first",
}


class FileError(Exception):
    """A file, or the rest of it, cannot be read. The text says why."""


class Source(NamedTuple):
    name: str
    lines: Iterator[Line]
    archived: bool = False


class RegisterFile:
    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._encoding = path, encoding
        self._name = path.name.encode(errors="replace").decode()  # It is stored, and need not be UTF-8.
        self._file: io.BufferedReader | None = None

    @property
    def bytes_read(self) -> int:
        file = self._file
        return file.tell() if file and not file.closed and file.seekable() else 0

    def sources(self) -> Iterator[Source]:
        """The file itself, or each member of a ZIP. Read each one's lines before taking the next."""
        with self.path.open("rb") as self._file:
            file, name = self._file, self._name
            if file.peek(2)[:2] == b"\x1f\x8b":
                yield Source(name, self._lines(lambda: cast("IO[bytes]", gzip.GzipFile(fileobj=file))))
            elif file.peek(4)[:4] in (b"PK\x03\x04", b"PK\x05\x06"):
                yield from self._members(file)
            else:
                yield Source(name, self._lines(lambda: file))

    def _members(self, file: IO[bytes]) -> Iterator[Source]:
        with _damage_explained(), zipfile.ZipFile(file) as archive:
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
                raise FileError(f"this is {_SAVE_AS_CSV}")
            for member in archive.infolist():
                if not member.is_dir() and not PurePosixPath(member.filename).name.startswith("."):
                    lines = self._lines(partial(_open_member, archive, member))
                    yield Source(f"{self._name}/{member.filename}", lines, archived=True)

    def _lines(self, opener: Callable[[], IO[bytes]]) -> Iterator[Line]:
        with _damage_explained(), opener() as stream:
            buffered = cast("io.BufferedReader", stream)
            if kind := _NOT_TEXT.get(buffered.peek(4)[:4]):
                raise FileError(f"this is {kind}")
            yield from enumerate(stream_lines(buffered, self._encoding, longest=LONGEST_LINE, decode=decode_row), 1)


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except UnicodeError as error:
        raise FileError(f"the text is damaged, or needs another --encoding: {error}") from None
    except _DAMAGE as error:
        raise FileError(f"the file is damaged or cut short: {error}") from None


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & 1:
        raise FileError("it is encrypted")
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise FileError("its compression is not supported; use Deflate, or unpack it first")
    return archive.open(member)
