"""Text files as editors save them, read as a stream."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from streams.text import decode_text, encoding_of

_SAMPLE_BYTES = 512


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, numbered from 1. Raises `UnicodeError` on damaged text."""
    with path.open("rb") as file:
        for number, line in enumerate(stream_lines(file), 1):
            if text := line.strip(" \t"):
                yield number, text


def stream_lines(
    stream: io.BufferedReader,
    encoding: str | None = None,
    *,
    longest: int = -1,
    decode: Callable[[bytes], str] = decode_text,
) -> Iterator[str]:
    """Each line without its ending, whichever that is. Of a line that reaches `longest`, only that much is given.

    A file's start tells UTF-16, but not UTF-8 from a code page: the first accent may come a million lines later, and
    joined files mix the two. So unless `encoding` is given, such lines go through `decode` one by one.
    """
    if not encoding and (found := encoding_of(stream.peek(_SAMPLE_BYTES))).startswith(("utf-16", "utf-32")):
        encoding = found
    text = io.TextIOWrapper(stream, encoding or "latin-1")  # Latin-1 keeps every byte as it is.
    for line in iter(partial(text.readline, longest), ""):
        rest = line
        while len(rest) == longest and not rest.endswith("\n"):
            rest = text.readline(longest)
        if rest is not line:
            yield line
            continue
        # Old editors end with Ctrl-Z, and joined files have a byte order mark in the middle.
        line = line.strip("\x1a\n")
        yield (line if encoding or line.isascii() else decode(f"{line}\n".encode("latin-1"))).strip("\ufeff\n")
