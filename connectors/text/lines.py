"""Text files as editors save them, read as a stream."""

from __future__ import annotations

import codecs
import io
from collections.abc import Iterator
from pathlib import Path


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered from 1: UTF-8, UTF-16 or Windows-1252, with any line ending.

    Raises `UnicodeError` on damaged UTF-16.
    """
    with path.open("rb") as file:
        start = file.peek(2)[:2]
        if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            lines: Iterator[str] = io.TextIOWrapper(file, "utf-16")
        elif b"\0" in start:
            lines = io.TextIOWrapper(file, "utf-16-be" if start[0] == 0 else "utf-16-le")
        else:
            lines = map(_western, io.TextIOWrapper(file, "latin-1"))
        for number, line in enumerate(lines, 1):
            # Joined files have a byte order mark in the middle, and old editors end with Ctrl-Z.
            if text := line.strip("\ufeff\x1a \t\r\n"):
                yield number, text


def _western(line: str) -> str:
    if line.isascii():
        return line
    data = line.encode("latin-1").removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252")
