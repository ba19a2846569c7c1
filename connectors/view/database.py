"""The view's file: its layout, its version, and how values are kept in it."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from streams.ports import LogError

FILE_NAME = "view.db"
APPLICATION_ID = int.from_bytes(b"CUPV", "big")
VERSION = 1
NEVER = 2**62  # The due time of what has none, so that it sorts last.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_INSTANT = timedelta(microseconds=1)

# Moments are microseconds since the epoch, `key` is a journal key, and `record` is a topic's record as JSON.
_LAYOUT = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value) WITHOUT ROWID;
CREATE TABLE positions (topic TEXT, part INTEGER, next INTEGER NOT NULL, written REAL, PRIMARY KEY (topic, part));
CREATE TABLE gaps (
    retailer TEXT, topic TEXT, part INTEGER, below INTEGER NOT NULL, PRIMARY KEY (retailer, topic, part)
);

CREATE TABLE entries (
    number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, id TEXT NOT NULL, key TEXT NOT NULL,
    at INTEGER NOT NULL, rank INTEGER NOT NULL, retailer TEXT, request_code TEXT, listed INTEGER NOT NULL,
    topic TEXT NOT NULL, part INTEGER NOT NULL, offset INTEGER NOT NULL, written REAL NOT NULL, record BLOB NOT NULL
);
CREATE INDEX entries_by_id ON entries (id);
CREATE INDEX entries_by_key ON entries (key, at, rank);
CREATE INDEX entries_by_age ON entries (kind, at);
CREATE INDEX entries_by_code ON entries (request_code) WHERE request_code IS NOT NULL;
CREATE INDEX entries_by_hand ON entries (at)
    WHERE kind IN ('office', 'resolution') AND json_extract(CAST(record AS TEXT), '$.what') != 'supply_point';
CREATE INDEX entries_for_retailer ON entries (retailer, topic, part, offset) WHERE listed;
CREATE TABLE bodies (number INTEGER PRIMARY KEY, at INTEGER NOT NULL, invoice INTEGER NOT NULL, content BLOB NOT NULL);
CREATE INDEX bodies_by_age ON bodies (at) WHERE NOT invoice;
CREATE TABLE deliveries (id TEXT PRIMARY KEY, at INTEGER NOT NULL, invoice INTEGER NOT NULL) WITHOUT ROWID;
CREATE INDEX deliveries_by_age ON deliveries (invoice, at);

CREATE TABLE points (key TEXT NOT NULL UNIQUE, retailer TEXT, record BLOB NOT NULL);
CREATE INDEX points_by_retailer ON points (retailer, key);

CREATE TABLE cases (
    id TEXT NOT NULL UNIQUE, key TEXT NOT NULL, at INTEGER NOT NULL, received_at INTEGER NOT NULL,
    process TEXT NOT NULL, request_code TEXT NOT NULL, retailer TEXT NOT NULL, status TEXT NOT NULL,
    in_flight INTEGER NOT NULL, record BLOB NOT NULL
);
CREATE INDEX cases_by_key ON cases (key);
CREATE INDEX cases_by_code ON cases (request_code);
CREATE INDEX cases_by_receipt ON cases (received_at, id);
CREATE INDEX cases_by_retailer ON cases (retailer, received_at, id);
CREATE INDEX cases_by_process ON cases (process, received_at, id);
CREATE INDEX cases_by_status ON cases (status, received_at, id);
CREATE INDEX cases_by_flight ON cases (in_flight, received_at, id);

CREATE TABLE orders (
    id TEXT NOT NULL UNIQUE, key TEXT NOT NULL, at INTEGER NOT NULL, open INTEGER NOT NULL, record BLOB NOT NULL
);
CREATE INDEX orders_by_key ON orders (key);
CREATE INDEX orders_by_age ON orders (at) WHERE NOT open;
CREATE TABLE loose_alerts (key TEXT PRIMARY KEY, record BLOB NOT NULL) WITHOUT ROWID;

CREATE TABLE work (
    id TEXT NOT NULL UNIQUE, key TEXT NOT NULL, due_at INTEGER NOT NULL, kind TEXT NOT NULL, level TEXT,
    process TEXT, retailer TEXT, action TEXT, record BLOB NOT NULL
);
CREATE INDEX work_by_key ON work (key);
CREATE INDEX work_by_due ON work (due_at, id);
CREATE INDEX work_by_kind ON work (kind, due_at, id);
CREATE INDEX work_by_retailer ON work (retailer, due_at, id);
CREATE INDEX work_by_level ON work (level, due_at, id);
CREATE INDEX work_to_count ON work (level, kind);

CREATE TABLE deadlines (
    id TEXT NOT NULL UNIQUE, key TEXT NOT NULL, due_at INTEGER NOT NULL, level TEXT NOT NULL, name TEXT NOT NULL,
    process TEXT, retailer TEXT, record BLOB NOT NULL
);
CREATE INDEX deadlines_by_key ON deadlines (key);
CREATE INDEX deadlines_by_due ON deadlines (due_at, id);
CREATE INDEX deadlines_by_level ON deadlines (level, due_at, id);

CREATE TABLE requests (
    id TEXT NOT NULL UNIQUE, received_at INTEGER NOT NULL, process TEXT NOT NULL, retailer TEXT NOT NULL,
    request_code TEXT NOT NULL, cups TEXT, due_at INTEGER, reply TEXT, answered_at INTEGER, rejection TEXT
);
CREATE INDEX requests_by_receipt ON requests (received_at, id);
CREATE INDEX requests_by_retailer ON requests (retailer, received_at, id);
CREATE INDEX requests_by_process ON requests (process, received_at, id);

CREATE TABLE dead_letters (
    id TEXT NOT NULL UNIQUE, key TEXT, at INTEGER NOT NULL, status TEXT NOT NULL, reason TEXT NOT NULL, sender TEXT,
    record BLOB NOT NULL, content BLOB NOT NULL
);
CREATE INDEX dead_letters_by_key ON dead_letters (key);
CREATE INDEX dead_letters_by_age ON dead_letters (at, id);
CREATE INDEX dead_letters_by_status ON dead_letters (status, at, id);
"""
# What a file of this version may lack. Adding it keeps the history that a rebuild would lose.
_ADDITION = "CREATE TABLE IF NOT EXISTS point_deadlines (key TEXT PRIMARY KEY, record BLOB NOT NULL) WITHOUT ROWID"


def micros(moment: datetime) -> int:
    return (moment - _EPOCH) // _INSTANT


def moment(value: int) -> datetime:
    return _EPOCH + value * _INSTANT


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.Error as error:
        raise LogError(f"cannot use the view {path}: {error}; if it is damaged, delete it to rebuild it") from error


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.commit()
    except BaseException:
        connection.rollback()
        raise


def connect(path: Path) -> sqlite3.Connection:
    """Makes the file if there is none. One of an earlier version is emptied, since the topics can fill it again."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if not path.exists():  # Closing a descriptor of a file in use would drop SQLite's locks on it.
        path.touch(mode=0o600)
    with explained(path):
        connection = sqlite3.connect(path, timeout=60, isolation_level=None, check_same_thread=False)
        try:
            version = _version(connection, path)
            connection.execute("PRAGMA journal_mode = WAL")
            # A power cut may undo the last commits, each with its position, and they are then read again.
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA secure_delete = ON")
            connection.execute("PRAGMA journal_size_limit = 67108864")
            if version < VERSION:
                with transaction(connection):
                    if _version(connection, path) < VERSION:
                        empty(connection)
            connection.execute(_ADDITION)
        except BaseException:
            connection.close()
            raise
    return connection


def empty(connection: sqlite3.Connection) -> None:
    """Within a transaction."""
    tables = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'")
    for (name,) in tables.fetchall():
        connection.execute(f'DROP TABLE "{name}"')
    for statement in (*_LAYOUT.split(";"), _ADDITION):
        connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {VERSION}")


def _version(connection: sqlite3.Connection, path: Path) -> int:
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    application, version, tables = connection.execute(query).fetchall()[0]
    if application != APPLICATION_ID and (application or version or tables):
        raise LogError(f"{path} is not a cupstream view")
    if version > VERSION:
        raise LogError(
            f"{path} has view version {version}, and this release reads up to {VERSION}: "
            "upgrade cupstream, or delete the file to rebuild it"
        )
    return int(version)
