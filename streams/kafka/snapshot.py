"""Reads a running installation's state and logs. It joins no group, and writes nothing to the broker."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing

import msgspec
from confluent_kafka import Message

from schemas.records import Derived
from streams import topics
from streams.config import Config
from streams.foreign import read_own
from streams.kafka.commit import CHECKPOINT, Checkpoint
from streams.kafka.layout import STATE
from streams.kafka.offsets import Offsets, Place
from streams.kafka.reader import KafkaReader
from streams.ports import LogError, Position, Record
from streams.processing.rows import GENERAL_CHANGES, may_be_row

_PATIENCE_SECONDS = 300


class _StateReader(KafkaReader):
    def _record(self, message: Message) -> Record:
        return super()._record(message)._replace(key=(message.key() or b"").decode("latin-1"))  # It is not text.


class Onlooker:
    """It needs only the topics that it reads, so a new release can use it before an upgrade."""

    def __init__(self, config: Config) -> None:
        self._config, self.offsets = config, Offsets(config)

    def places(self, *names: str) -> list[Place]:
        return [(name, number) for name in names for number in range(self._config.kafka.partitions)]

    def decided(self) -> dict[Place, int]:
        """How far the workers have got in the journal."""
        return {(topics.JOURNAL, each.partition): max(each.offset, 0) for each in self.offsets.committed()}

    def records(self, start: Position, end: Position) -> Iterator[Record]:
        with closing(KafkaReader(self._config, self.offsets, list(end), start)) as reader:
            yield from (each for each in _up_to(reader, end) if each.offset < end[each.topic, each.partition])

    def copy_state(self, database: sqlite3.Connection) -> dict[Place, int]:
        """Into the table `state`. Returns where each partition goes on in the journal.

        It ends at a moment when no partition awaits another, so that their rows can be read as those of one.
        """
        database.execute("CREATE TABLE state (key BLOB, partition, value BLOB, PRIMARY KEY (key, partition))")
        places, resume = self.places(STATE), dict.fromkeys(self.places(topics.JOURNAL), 0)
        give_up_at: float | None = None
        with closing(_StateReader(self._config, self.offsets, places, None)) as reader:
            in_mid_commit: set[int] = set()
            while give_up_at is None or time.monotonic() < give_up_at:
                for record in _up_to(reader, self.offsets.stable_ends(places)):
                    if record.key.encode("latin-1") == CHECKPOINT:  # The last record of each commit.
                        checkpoint = msgspec.json.decode(record.value or b"", type=Checkpoint)
                        if checkpoint.partitions != len(places):
                            raise LogError(f"the state has {checkpoint.partitions} partitions: set kafka.partitions")
                        resume[topics.JOURNAL, record.partition] = checkpoint.next_offset
                        in_mid_commit.discard(record.partition)
                    elif not record.key.startswith("\0") and (record.value is None or may_be_row(record.value)):
                        _write(database, record)
                        in_mid_commit.add(record.partition)
                if not in_mid_commit and self._is_at_rest(database, resume):
                    return resume
                give_up_at = give_up_at or time.monotonic() + _PATIENCE_SECONDS
                time.sleep(0.2)
        raise LogError("the workers are in a sweep or far behind; take the snapshot once they have caught up")

    def close(self) -> None:
        self.offsets.close()

    def _is_at_rest(self, database: sqlite3.Connection, resume: Position) -> bool:
        query = "SELECT count(*), count(DISTINCT value) FROM state WHERE key = ?"
        if database.execute(query, (GENERAL_CHANGES,)).fetchone() not in ((0, 0), (len(resume), 1)):
            return False
        waiting = self.records(resume, self.offsets.stable_ends(list(resume)))
        events = (read_own(self._config, each) for each in waiting)
        return not any(event and isinstance(event.payload, Derived) for event in events)


def _up_to(reader: KafkaReader, ends: Position) -> Iterator[Record]:
    while not reader.has_reached(ends):
        yield from reader.poll(500, 0.1)


def _write(database: sqlite3.Connection, record: Record) -> None:
    place = record.key.encode("latin-1"), record.partition
    if record.value is None:
        database.execute("DELETE FROM state WHERE key = ? AND partition = ?", place)
    else:
        database.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", (*place, record.value))
