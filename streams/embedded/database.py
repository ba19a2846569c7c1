"""The embedded runtime's one SQLite file: its layout, its version, and taking turns to write."""

from __future__ import annotations

import fcntl
import sqlite3
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from streams.ports import LogError, Output

FILE_NAME = "cupstream.db"
OPEN_LOCK = "open.lock"  # Shared by all who have the store open, so that none is restored under them.
APPLICATION_ID = int.from_bytes(b"CUPS", "big")

# Entry n takes a file from version n to n + 1. A released entry never changes.
_UPGRADES: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE log (id INTEGER PRIMARY KEY, topic TEXT NOT NULL, offset INTEGER NOT NULL,"
        " key TEXT NOT NULL, value BLOB, timestamp REAL NOT NULL)",
        "CREATE UNIQUE INDEX log_by_topic ON log (topic, offset)",
        "CREATE TABLE topics (name TEXT PRIMARY KEY, next_offset INTEGER NOT NULL) WITHOUT ROWID",
        "CREATE TABLE state (key BLOB PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID",
        "CREATE TABLE ledgers (name TEXT PRIMARY KEY, epoch INTEGER NOT NULL, position TEXT NOT NULL, checkpoint BLOB)",
        "CREATE TABLE worker (next_offset INTEGER NOT NULL, busy INTEGER NOT NULL)",
        "INSERT INTO worker VALUES (0, 0)",
        # How far retention has got in each topic and, behind that in a compacted one, each key's one record.
        "CREATE TABLE pruned (topic TEXT PRIMARY KEY, up_to INTEGER NOT NULL) WITHOUT ROWID",
        "CREATE TABLE kept (topic TEXT, key TEXT, offset INTEGER NOT NULL, PRIMARY KEY (topic, key)) WITHOUT ROWID",
    ),
)
VERSION = len(_UPGRADES)

_OTHER_PROCESSES_SECONDS = 0.02  # Their commits wake nobody here, so waiting means looking again.


def require_sqlite() -> None:
    """RETURNING came in 3.35. An older library would open a file, and fail only later."""
    if sqlite3.sqlite_version_info < (3, 35):
        found = ".".join(map(str, sqlite3.sqlite_version_info))
        raise LogError(f"cupstream needs SQLite 3.35 or later, and this Python has {found}: use a newer build of it")


class Database:
    """Any thread may use it, and other processes may have the same file open."""

    def __init__(self, folder: Path, *, durable: bool = True) -> None:
        require_sqlite()
        self.path = folder / FILE_NAME
        self.commits = 0  # By this process.
        self._committed = threading.Condition()
        self._writing, self._reading = threading.Lock(), threading.Lock()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._turn = (folder / "write.lock").open("ab")
            self._open = (folder / OPEN_LOCK).open("ab")
            fcntl.flock(self._open, fcntl.LOCK_SH)
        except OSError as error:
            raise LogError(f"cannot use the data folder {folder}: {error.strerror}") from error
        self._writer, self._reader = self.connect(), self.connect()
        try:
            self._prepare(durable)
        except BaseException:
            self.close()
            raise

    def connect(self) -> sqlite3.Connection:
        with self.explained():
            return sqlite3.connect(self.path, timeout=60, isolation_level=None, check_same_thread=False)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise LogError(f"cannot use the store {self.path}: {error}") from error

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        with self._my_turn(), self.explained():
            self._writer.execute("BEGIN IMMEDIATE")
            try:
                yield self._writer
                self._writer.commit()
            except BaseException:
                self._writer.rollback()
                raise
        with self._committed:
            self.commits += 1
            self._committed.notify_all()

    def numbers(self, query: str, *parameters: str | int) -> tuple[int, ...]:
        """The one row of a query, as committed."""
        with self._reading, self.explained():
            return tuple(self._reader.execute(query, parameters).fetchall()[0])

    def end_of(self, topic: str) -> int:
        return self.numbers("SELECT coalesce(max(next_offset), 0) FROM topics WHERE name = ?", topic)[0]

    def wait(self, commits_seen: int, seconds: float) -> None:
        """Returns when there may be something new."""
        with self._committed:
            if self.commits == commits_seen:
                self._committed.wait(min(seconds, _OTHER_PROCESSES_SECONDS))

    def give_back(self, pages: int) -> bool:
        """Shortens the file by up to that many unused pages. True if more could follow."""
        with self._my_turn(), self.explained():
            before = self._free_pages()
            if before:
                self._writer.executescript(f"PRAGMA incremental_vacuum({pages})")
            return 0 < self._free_pages() < before

    def empty_wal(self) -> bool:
        """False if a reader, such as a backup, is in the way."""
        with self._my_turn(), self.explained(), closing(sqlite3.connect(self.path, timeout=0.1)) as connection:
            return not connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]

    def close(self) -> None:
        with self._writing, self._reading:
            self._reader.close()
            self._writer.close()
            self._turn.close()
            self._open.close()

    @contextmanager
    def _my_turn(self) -> Iterator[None]:
        """SQLite makes a second writer sleep and try again, so a busy worker could starve it. These locks queue."""
        with self._writing:
            fcntl.flock(self._turn, fcntl.LOCK_EX)
            try:
                yield
            finally:
                fcntl.flock(self._turn, fcntl.LOCK_UN)

    def _prepare(self, durable: bool) -> None:
        with self._my_turn(), self.explained():
            version = store_version(self._writer, self.path)  # Before writing to a file that may not be ours.
            if not version:
                self._writer.execute("PRAGMA auto_vacuum = INCREMENTAL")
            self._writer.execute("PRAGMA secure_delete = FAST")
            self._writer.execute("PRAGMA journal_mode = WAL")
            self._writer.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
            self._writer.execute("PRAGMA cache_size = -32768")
            self._writer.execute("PRAGMA wal_autocheckpoint = 4000")
            self._writer.execute("PRAGMA journal_size_limit = 67108864")
        if version < VERSION:
            with self.transaction() as connection:
                for upgrade in _UPGRADES[store_version(connection, self.path) :]:
                    for statement in upgrade:
                        connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {VERSION}")

    def _free_pages(self) -> int:
        return int(self._writer.execute("PRAGMA freelist_count").fetchall()[0][0])


def store_version(connection: sqlite3.Connection, path: Path) -> int:
    """Zero for an empty file. Raises `LogError` for one that this release must not touch."""
    query = "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    application, version, tables = connection.execute(query).fetchall()[0]
    if application != APPLICATION_ID and (application or version or tables):
        raise LogError(f"{path} is not a cupstream store")
    if version > VERSION:
        raise LogError(f"{path} has store version {version}, and this release reads up to {VERSION}: upgrade cupstream")
    return int(version)


def append(connection: sqlite3.Connection, outputs: Sequence[Output]) -> None:
    """Within a transaction. Each topic is one partition, whose offsets count from 0."""
    offsets = {
        topic: connection.execute(
            "INSERT INTO topics VALUES (:topic, :n) ON CONFLICT (name) DO UPDATE SET next_offset = next_offset + :n"
            " RETURNING next_offset - :n",
            {"topic": topic, "n": count},
        ).fetchall()[0][0]
        for topic, count in Counter(output.topic for output in outputs).items()
    }
    now, rows = time.time(), []
    for topic, key, value, _ in outputs:
        rows.append((topic, offsets[topic], key, value, now))
        offsets[topic] += 1
    connection.executemany("INSERT INTO log VALUES (NULL, ?, ?, ?, ?, ?)", rows)
