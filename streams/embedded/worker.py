"""The embedded worker: a loop over the journal, one transaction a batch."""

from __future__ import annotations

import sqlite3
import time
from collections import deque
from collections.abc import Callable

from streams import topics
from streams.embedded.database import Database, append
from streams.embedded.log import LogReader
from streams.ports import Output, PartitionProcessor, Record, Store
from streams.tally import Tally, take_tally

_BATCH_RECORDS = 500
_BATCH_SECONDS = 0.1  # Nobody else can write meanwhile, and no reply of the batch leaves.


class StoreFailure(BaseException):
    """Not an `Exception`, so that a processor cannot take a full disk for a fault in a rule."""


class Rows:
    """The processor's store. It is used only within the worker's transaction."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._cursor = connection.cursor()

    def get(self, key: bytes) -> bytes | None:
        rows = self._run("SELECT key, value FROM state WHERE key = ?", key)
        return rows[0][1] if rows else None

    def put(self, key: bytes, value: bytes) -> None:
        self._run("INSERT INTO state VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value", key, value)

    def delete(self, key: bytes) -> None:
        self._run("DELETE FROM state WHERE key = ?", key)

    def scan(self, start: bytes, stop: bytes, limit: int) -> list[tuple[bytes, bytes]]:
        return self._run(
            "SELECT key, value FROM state WHERE key >= ? AND key < ? ORDER BY key LIMIT ?", start, stop, limit
        )

    def _run(self, statement: str, *parameters: bytes | int) -> list[tuple[bytes, bytes]]:
        try:
            return self._cursor.execute(statement, parameters).fetchall()
        except sqlite3.Error as error:
            raise StoreFailure from error


class Worker:
    """Its owner holds the worker's lock. After an exception it is of no more use."""

    def __init__(self, database: Database, make_processor: Callable[[Store], PartitionProcessor]) -> None:
        self._database, self._make_processor = database, make_processor
        self._processor: PartitionProcessor | None = None
        (self._next_offset,) = database.numbers("SELECT next_offset FROM worker")
        self._reader = LogReader(database, [topics.JOURNAL], {(topics.JOURNAL, 0): self._next_offset})
        self._waiting: deque[Record] = deque()
        self._busy = True  # Until the processor has said otherwise.
        self.tally: Tally | None = None  # Of the last batch.

    def step(self, timeout: float = 0.0) -> bool:
        """Commits one batch. False if there was nothing to do."""
        if not self._waiting:
            self._waiting.extend(self._reader.poll(_BATCH_RECORDS, 0.0 if self._busy else timeout))
        if not self._waiting and not self._busy:
            return False
        with self._database.transaction() as connection:
            try:
                self._processor = self._processor or self._make_processor(Rows(connection))
                append(connection, self._process(self._processor))
                self.tally = take_tally(self._processor)
            except StoreFailure as failure:
                raise sqlite3.OperationalError(str(failure.__cause__)) from failure
            connection.execute("UPDATE worker SET next_offset = ?, busy = ?", (self._next_offset, self._busy))
        return True

    def close(self) -> None:
        self._reader.close()

    def _process(self, processor: PartitionProcessor) -> list[Output]:
        outputs: list[Output] = []
        deadline = time.monotonic() + _BATCH_SECONDS
        while self._waiting and time.monotonic() < deadline:
            record = self._waiting.popleft()
            if record.value is not None:
                outputs += processor.apply(record.value)
            self._next_offset = record.offset + 1
        if processor.busy:
            outputs += processor.sweep()
        self._busy = processor.busy
        return outputs
