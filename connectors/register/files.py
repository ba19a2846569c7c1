"""Register files, plain, zipped or gzipped, as streams of text lines."""

from __future__ import annotations

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, cast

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
_WIDE = ((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))
_CODE_PAGES = ("cp1252", "cp850", "mac_roman")  # Excel's plain CSV, its MS-DOS one and its Macintosh one.
_AT_HOME_IN_SPAIN = re.compile("[áéíóúñüçàèòïÁÉÍÓÚÑÜÇÀÈÒÏºª·€’“”]| – ")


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
            start = cast("io.BufferedReader", stream).peek(4)[:4]
            if start in _NOT_TEXT:
                raise FileError(f"this is {_NOT_TEXT[start]}")
            encoding = self._encoding or _wide_encoding(start)
            text = io.TextIOWrapper(stream, encoding or "latin-1")
            for number, line in enumerate(iter(partial(text.readline, LONGEST_LINE), ""), 1):
                rest = line
                while len(rest) == LONGEST_LINE and not rest.endswith("\n"):  # Its reader will refuse what we keep.
                    rest = text.readline(LONGEST_LINE)
                if rest is not line:
                    yield number, line
                    continue
                # Joined files have a byte order mark in the middle, and old editors end with Ctrl-Z.
                yield number, (line if encoding or line.isascii() else _decoded(line)).strip("\ufeff\x1a\n")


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


def _wide_encoding(start: bytes) -> str | None:
    if marked := next((name for mark, name in _WIDE if start.startswith(mark)), None):
        return marked
    return None if b"\0" not in start[:2] else "utf-16-be" if start[0] == 0 else "utf-16-le"


def _decoded(line: str) -> str:
    """UTF-8, or else the code page in which the line has most letters of Spain's languages."""
    data = line.encode("latin-1").removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        readings = (data.decode(name, errors="replace") for name in _CODE_PAGES)
        return max(readings, key=lambda text: len(_AT_HOME_IN_SPAIN.findall(text)))
