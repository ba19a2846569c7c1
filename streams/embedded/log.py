"""Readers and ledgers over the embedded log."""

from __future__ import annotations

import heapq
import json
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from typing import Literal

from streams.embedded.database import Database, append
from streams.ports import LogError, Output, Position, Record
from streams.topics import COMPACTED

_POLL_BYTES = 16 * 1024 * 1024
_SELECT = "SELECT id, topic, offset, key, value, timestamp FROM log WHERE topic = ? AND offset >= ? ORDER BY offset"
_LEFT = (  # By the records that are there, since retention leaves gaps.
    "SELECT coalesce(1 - (SELECT min(offset) FROM log WHERE topic = ? AND offset >= ?)"
    " + (SELECT max(offset) FROM log WHERE topic = ?), 0)"
)


class LogReader:
    """Gives the records of its topics in the order in which they were written."""

    def __init__(self, database: Database, topics: Sequence[str], start: Position | Literal["end"] | None) -> None:
        self._database = database
        self._next = {
            topic: database.end_of(topic) if isinstance(start, str) else (start or {}).get((topic, 0), 0)
            for topic in topics
        }
        if start and not isinstance(start, str):
            self._require_unpruned(topic for topic in topics if (topic, 0) in start)
        self._connection = database.connect()

    def poll(self, limit: int, timeout: float = 0.0) -> list[Record]:
        deadline = time.monotonic() + timeout
        while True:
            commits = self._database.commits
            records = self._read(limit)
            if records or (left := deadline - time.monotonic()) <= 0:
                return records
            self._database.wait(commits, left)

    def lag(self) -> int:
        return sum(self._database.numbers(_LEFT, topic, offset, topic)[0] for topic, offset in self._next.items())

    def position(self) -> Position:
        return {(topic, 0): offset for topic, offset in self._next.items()}

    def behind(self) -> Position:
        left = self._database.numbers
        return {(topic, 0): offset for topic, offset in self._next.items() if left(_LEFT, topic, offset, topic)[0]}

    def close(self) -> None:
        self._connection.close()

    def _require_unpruned(self, topics: Iterable[str]) -> None:
        for topic in topics:
            (first,) = self._database.numbers("SELECT coalesce(max(up_to), 0) FROM pruned WHERE topic = ?", topic)
            if self._next[topic] < first and topic not in COMPACTED:
                raise LogError(
                    f"{topic} now starts at offset {first}, but reading had only reached {self._next[topic]}: "
                    "retention has deleted records that were never read"
                )

    def _read(self, limit: int) -> list[Record]:
        records: list[Record] = []
        size = 0
        with self._database.explained(), ExitStack() as cursors:
            self._connection.execute("BEGIN")  # One snapshot for all the topics.
            cursors.callback(self._connection.rollback)
            rows = [cursors.enter_context(closing(self._connection.execute(_SELECT, at))) for at in self._next.items()]
            for _, topic, offset, key, value, timestamp in heapq.merge(*rows):
                if len(records) >= limit or size >= _POLL_BYTES:
                    break
                records.append(Record(topic, 0, offset, key, value, timestamp))
                size += len(value or b"")
        self._next.update((record.topic, record.offset + 1) for record in records)
        return records


class LogLedger:
    def __init__(self, database: Database, name: str) -> None:
        self._database, self._name = database, name
        with database.transaction() as connection:
            self._epoch, position, checkpoint = connection.execute(
                "INSERT INTO ledgers VALUES (?, 1, '{}', NULL) ON CONFLICT (name) DO UPDATE SET epoch = epoch + 1"
                " RETURNING epoch, position, checkpoint",
                (name,),
            ).fetchall()[0]
        self.position: Position = {(topic, 0): offset for topic, offset in json.loads(position).items()}
        self.checkpoint: bytes | None = checkpoint

    def commit(self, outputs: Sequence[Output], position: Position, checkpoint: bytes) -> None:
        offsets = json.dumps({topic: offset for (topic, _), offset in position.items()})
        with self._database.transaction() as connection:
            held = connection.execute(
                "UPDATE ledgers SET position = ?, checkpoint = ? WHERE name = ? AND epoch = ?",
                (offsets, checkpoint, self._name, self._epoch),
            ).rowcount
            if not held:
                raise LogError(f"another {self._name} has started on {self._database.path}, so this one stops")
            append(connection, outputs)
        self.position, self.checkpoint = dict(position), checkpoint

    def close(self) -> None:
        """It holds nothing of its own."""
