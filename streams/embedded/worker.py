"""The embedded worker: a loop over the journal, one transaction a batch."""

from __future__ import annotations

import sqlite3
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from streams import topics
from streams.config import Config
from streams.embedded.database import Database, append
from streams.embedded.log import LogReader
from streams.foreign import apply_own
from streams.metric_counts import PartitionCounts, take_counts
from streams.ports import LogError, Output, PartitionProcessor, Record, Store
from streams.staging import Changes, StagedStore

_BATCH_RECORDS = 500
_BATCH_SECONDS = 0.1  # No reply of the batch leaves meanwhile.


class StoreFailure(BaseException):
    """Not an `Exception`, so that a processor cannot take a failing disk for a fault in a rule."""


class CommittedRows:
    """Only the worker changes them, so it reads them without the write lock, and the other roles write meanwhile."""

    def __init__(self, database: Database) -> None:
        self._database, self._connection = database, database.connect()

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """Or each read would take SQLite's locks anew."""
        with self._database.explained():
            self._connection.execute("BEGIN")
            try:
                yield
            except StoreFailure as failure:
                raise sqlite3.OperationalError(str(failure.__cause__)) from failure
            finally:
                self._connection.rollback()

    def get(self, key: bytes) -> bytes | None:
        try:
            rows = self._connection.execute("SELECT value FROM state WHERE key = ?", (key,)).fetchall()
        except sqlite3.Error as error:
            raise StoreFailure from error
        return rows[0][0] if rows else None

    def between(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]:
        query = "SELECT key, value FROM state WHERE key >= ? AND key < ? ORDER BY key"
        try:
            with closing(self._connection.execute(query, (start, stop))) as rows:
                yield from rows
        except sqlite3.Error as error:
            raise StoreFailure from error

    def close(self) -> None:
        self._connection.close()


class Worker:
    """Its owner holds the worker's lock. After an exception it is of no more use."""

    def __init__(
        self, config: Config, database: Database, make_processor: Callable[[Store], PartitionProcessor]
    ) -> None:
        self._config, self._database, self._make_processor = config, database, make_processor
        self._processor: PartitionProcessor | None = None
        (self.next_offset,) = database.numbers("SELECT next_offset FROM worker")
        self._reader = LogReader(database, [topics.JOURNAL], {(topics.JOURNAL, 0): self.next_offset})
        self._rows = CommittedRows(database)
        self._store = StagedStore(self._rows)
        self._waiting: deque[Record] = deque()
        self._busy = True  # Until the processor has said otherwise.
        self.counts: PartitionCounts | None = None  # Of the last batch.

    def step(self, timeout: float = 0.0) -> bool:
        """Commits one batch. False if there was nothing to do."""
        if not self._waiting:
            self._waiting.extend(self._reader.poll(_BATCH_RECORDS, 0.0 if self._busy else timeout))
        if not self._waiting and not self._busy:
            return False
        first = self.next_offset
        with self._rows.snapshot():
            self._processor = self._processor or self._make_processor(self._store)
            outputs = self._process(self._processor)
            self.counts = take_counts(self._processor)
        with self._database.transaction() as connection:
            query = "UPDATE worker SET next_offset = ?, busy = ? WHERE next_offset = ?"
            if not connection.execute(query, (self.next_offset, self._busy, first)).rowcount:
                raise LogError(f"another worker has written to {self._database.path}, so this one stops")
            _write(connection, self._store.take())
            append(connection, outputs)
        self._store.forget_taken()
        return True

    def close(self) -> None:
        self._reader.close()
        self._rows.close()

    def _process(self, processor: PartitionProcessor) -> list[Output]:
        outputs: list[Output] = []
        deadline = time.monotonic() + _BATCH_SECONDS
        while self._waiting and time.monotonic() < deadline:
            record = self._waiting.popleft()
            if record.value is not None:
                outputs += apply_own(self._config, processor, 0, record.offset, record.value)
            self.next_offset = record.offset + 1
        while processor.busy:  # At least once, however many records wait.
            outputs += processor.sweep()
            if time.monotonic() > deadline:
                break
        self._busy = processor.busy
        return outputs


def _write(connection: sqlite3.Connection, changes: Changes) -> None:
    rows = sorted(changes.items())  # Neighbours share pages.
    connection.executemany("DELETE FROM state WHERE key = ?", [(key,) for key, value in rows if value is None])
    connection.executemany(
        "INSERT INTO state VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value",
        [row for row in rows if row[1] is not None],
    )
