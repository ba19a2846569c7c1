"""The files of an archive: folders and ZIPs, to any depth, told apart by their content."""

from __future__ import annotations

import lzma
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from connectors.intake.archives import ZIP_SIGNATURES

_DEEPEST_ZIP = 4
_USUAL_BYTES = 64 * 1024
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
    OverflowError,
)


class File(NamedTuple):
    name: str
    size_on_disk: int  # For the progress bar.
    content: bytes = b""
    fault: tuple[str, str] | None = None  # A reason and its detail.


class Files:
    """`work` is a folder among the results. Those are passed over, if they lie inside the archive."""

    def __init__(self, paths: Iterable[Path], largest_message: int, work: Path) -> None:
        self._paths, self._largest, self._work = list(paths), largest_message, work

    def size(self) -> int:
        return sum(size for _, size, _ in self._on_disk())

    def __iter__(self) -> Iterator[File]:
        for path, size, error in self._on_disk():
            name = path.encode(errors="replace").decode()
            try:
                if error:
                    raise error
                with open(path, "rb") as file:
                    yield from self._opened(name, file, size, 0)
            except OSError as failure:
                yield File(name, size, fault=("unreadable", failure.strerror or str(failure)))

    def _on_disk(self) -> Iterator[tuple[str, int, OSError | None]]:
        for path in self._paths:
            work = self._work.resolve()
            yield from self._walk(str(path), (work,) if path.resolve() == work.parent else (work.parent,))

    def _walk(self, path: str, above: tuple[Path, ...]) -> Iterator[tuple[str, int, OSError | None]]:
        """It lists no folder whole, since one may hold millions."""
        try:
            if os.path.isfile(path):
                yield path, os.path.getsize(path), None
            elif (real := Path(path).resolve()) not in above:  # A link may lead back up.
                with os.scandir(path) as entries:
                    for entry in entries:
                        yield from self._walk(entry.path, (*above, real))
        except OSError as error:
            yield path, 0, error

    def _opened(self, name: str, file: IO[bytes], size: int, depth: int) -> Iterator[File]:
        start = file.read(_USUAL_BYTES)  # A larger read costs its size, however short the file.
        if not start.startswith(ZIP_SIGNATURES):
            rest = file.read(self._largest) if len(start) == _USUAL_BYTES else b""
            yield File(name, size, start + rest)  # Enough to show that it is too large.
        elif depth == _DEEPEST_ZIP:
            yield File(name, size, fault=("too_large", f"ZIPs are nested more than {_DEEPEST_ZIP} deep"))
        elif depth:
            with tempfile.TemporaryFile(dir=self._work) as copy:  # Seeking inside a ZIP is slow.
                copy.write(start)
                shutil.copyfileobj(file, copy)
                yield from self._members(name, copy, size, depth)
        else:
            yield from self._members(name, file, size, depth)

    def _members(self, name: str, file: IO[bytes], size: int, depth: int) -> Iterator[File]:
        try:
            archive = zipfile.ZipFile(file)
        except _DAMAGE as error:
            yield File(name, size, fault=("malformed", f"the ZIP is damaged or cut short: {error}"))
            return
        members = [member for member in archive.infolist() if not member.filename.endswith("/") or member.file_size]
        for member in members:
            inner, share = f"{name}/{member.filename}", size // len(members)
            if member.flag_bits & 1:
                yield File(inner, share, fault=("malformed", "the member is encrypted"))
                continue
            try:
                with archive.open(member) as content:
                    yield from self._opened(inner, content, share, depth + 1)
            except _DAMAGE as error:
                yield File(inner, share, fault=("malformed", f"the member is damaged: {error}"))
