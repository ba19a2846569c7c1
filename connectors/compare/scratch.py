"""A comparison's working database. Whatever grows with the input is here, on disk."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import msgspec

from connectors.compare.facts import Sent
from streams.processing.rows import DAWN, INSTANT

_LAYOUT = """
PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
PRAGMA page_size = 8192; PRAGMA cache_size = -16384;
CREATE TABLE state (key BLOB PRIMARY KEY, value BLOB) WITHOUT ROWID;
CREATE TABLE sent (key TEXT, ours INTEGER, at INTEGER, process TEXT, step TEXT, code TEXT, sequence TEXT, message BLOB);
CREATE INDEX sent_by_point ON sent (key, ours, at);
CREATE TABLE breaches (key TEXT, due_at INTEGER, subject TEXT, process TEXT, deadline TEXT);
CREATE INDEX breaches_by_point ON breaches (key);
BEGIN;
"""
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(Sent).decode


class CompareError(ValueError):
    """A comparison cannot be made; the text says why."""


class Breach(NamedTuple):
    due_at: datetime
    subject: str | None
    process: str
    deadline: str


def microseconds(moment: datetime) -> int:
    return (moment - DAWN) // INSTANT


def moment_of(count: int) -> datetime:
    return DAWN + count * INSTANT


class Scratch:
    """It is also the `Store` of the shadow's processor."""

    def __init__(self, folder: Path) -> None:
        self.database = sqlite3.connect(folder / "scratch.db", isolation_level=None)
        self.database.executescript(_LAYOUT)
        self.execute = self.database.execute

    def get(self, key: bytes) -> bytes | None:
        row = self.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def put(self, key: bytes, value: bytes) -> None:
        self.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (key, value))

    def delete(self, key: bytes) -> None:
        self.execute("DELETE FROM state WHERE key = ?", (key,))

    def scan(self, start: bytes, stop: bytes, limit: int) -> list[tuple[bytes, bytes]]:
        query = "SELECT key, value FROM state WHERE key >= ? AND key < ? ORDER BY key LIMIT ?"
        return self.execute(query, (start, stop, limit)).fetchall()

    def load_state(self, rows: Iterable[tuple[bytes, bytes]]) -> None:
        self.database.executemany("INSERT INTO state VALUES (?, ?)", rows)

    def add_sent(self, sent: Sent, *, ours: bool) -> None:
        row = sent.key, ours, microseconds(sent.at), sent.process, sent.step, sent.code, sent.sequence, _encode(sent)
        self.execute("INSERT INTO sent VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)

    def theirs(self, key: str, process: str, code: str | None = None) -> list[Sent]:
        """In order of time, those still to come included."""
        query = "SELECT message FROM sent WHERE key = ? AND ours = 0 AND process = ? AND code = coalesce(?, code)"
        return [_decode(message) for (message,) in self.execute(f"{query} ORDER BY at", (key, process, code))]

    def keep_sent(self, start: datetime, end: datetime, *, ours: bool) -> None:
        span = microseconds(start), microseconds(end)
        self.execute("DELETE FROM sent WHERE ours = ? AND at NOT BETWEEN ? AND ?", (ours, *span))

    def count_sent(self) -> int:
        return int(self.execute("SELECT count(*) FROM sent").fetchone()[0])

    def points(self) -> Iterator[tuple[str, list[Sent], list[Sent]]]:
        """Each key, with their messages and ours."""
        rows = self.execute("SELECT key, ours, message FROM sent ORDER BY key, ours, at")
        for key, own in groupby(rows, lambda row: row[0]):
            sides: tuple[list[Sent], list[Sent]] = [], []
            for _, ours, message in own:
                sides[ours].append(_decode(message))
            yield key, *sides

    def add_breach(self, key: str, breach: Breach) -> None:
        self.execute("INSERT INTO breaches VALUES (?, ?, ?, ?, ?)", (key, microseconds(breach.due_at), *breach[1:]))

    def breaches(self, key: str) -> list[Breach]:
        rows = self.execute("SELECT due_at, subject, process, deadline FROM breaches WHERE key = ?", (key,))
        return [Breach(moment_of(due_at), *rest) for due_at, *rest in rows]

    def close(self) -> None:
        self.database.close()
