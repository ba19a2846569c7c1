"""Reads a replay's timeline: one JSON object a line, in order of `at`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from connectors.text.lines import read_lines


class ReplayError(ValueError):
    """A replay cannot be played; the text says where and why."""


class MessageEntry(NamedTuple):
    at: datetime
    sender: str
    name: str
    content: Path | bytes


class OfficeEntry(NamedTuple):
    at: datetime
    json: str
    source: str = ""


Entry = MessageEntry | OfficeEntry


def read_timeline(path: Path) -> Iterator[Entry]:
    """A line with no place in time, or no file, raises `ReplayError`. Other faults are left to become dead letters."""
    previous: Entry | None = None
    try:
        for number, line in read_lines(path):
            try:
                entry = _entry(line, path.parent)
                if previous and entry.at < previous.at:
                    raise ReplayError(f"`at` is before the previous line's, {previous.at.isoformat()}; sort the lines")
            except ReplayError as error:
                raise ReplayError(f"{path}, line {number}: {error}") from None
            yield (previous := entry)
    except UnicodeError as error:
        raise ReplayError(f"{path}: not UTF-8, UTF-16 or Windows-1252 text: {error}") from None
    except OSError as error:
        raise ReplayError(f"cannot read {error.filename or path}: {error.strerror}") from None


def _entry(line: str, folder: Path) -> Entry:
    try:
        fields = json.loads(line)
    except json.JSONDecodeError as error:
        hint = "; write a path with / or \\\\" if "escape" in error.msg else "; each event takes one whole line"
        raise ReplayError(f"not JSON at column {error.colno}: {error.msg}{hint}") from None
    except (ValueError, RecursionError) as error:
        raise ReplayError(f"unreadable JSON: {error}") from None
    if not isinstance(fields, dict):
        raise ReplayError("expected one JSON object a line")
    at = _moment(fields.get("at"))
    if fields.get("type") != "message":
        return OfficeEntry(at, line)
    name, sender = fields.get("file"), fields.get("sender")
    if not isinstance(name, str) or not isinstance(sender, str):
        raise ReplayError('a message needs `file` and `sender`, both as text, such as "sender": "0021"')
    for file in (folder / name, folder / name.replace("\\", "/")):
        if file.is_file():
            return MessageEntry(at, sender, name, file)
    raise ReplayError(f"there is no file {name!r} in {folder.absolute()}")


def _moment(value: Any) -> datetime:
    example = "such as 2026-03-02T10:00:00+01:00"
    if value is None:
        raise ReplayError(f"`at` is missing: give a moment {example}")
    try:
        at = datetime.fromisoformat(value.strip().upper())
    except (ValueError, AttributeError):
        raise ReplayError(f"`at` is {value!r}, not an ISO 8601 moment {example}") from None
    if at.tzinfo is None:
        raise ReplayError(f"`at` has no offset, so it is ambiguous: give a moment {example}")
    if not datetime(1971, 1, 1, tzinfo=UTC) <= at < datetime(9000, 1, 1, tzinfo=UTC):
        raise ReplayError(f"`at` is in the year {at.year}")
    return at
