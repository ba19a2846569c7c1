"""Where the bytes of a file become text. XML follows its parser's own rules instead."""

from __future__ import annotations

import chardet

# Each further candidate is one more way to misread a short file.
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def encoding_of(data: bytes) -> str:
    """A codec's name. All of `data` counts, since its only accent may come last."""
    found = chardet.detect(data, include_encodings=ENCODINGS, max_bytes=len(data) + 1, compat_names=False)
    return found["encoding"] or "utf-8"  # It names none where there are control characters.


def decode_text(data: bytes) -> str:
    """Text as editors save it. Raises `UnicodeError` if it is damaged."""
    return data.decode(encoding_of(data))
