"""A Kafka installation's history: its live topics, from their start or from a snapshot of its state."""

from __future__ import annotations

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from connectors.compare.journal_run import SENT_TOPICS, History
from connectors.compare.progress import Progress
from connectors.compare.scratch import CompareError, Scratch, microseconds, moment_of
from schemas.records import Derived, JournalEvent, Tick
from streams import topics
from streams.config import Config
from streams.foreign import read_own
from streams.keys import EVERY_PARTITION
from streams.ports import Position
from streams.processing import rows
from streams.processor import time_reached

if TYPE_CHECKING:
    from streams.kafka.snapshot import Onlooker

_UNSETTLED = timedelta(minutes=1)  # The latest replies may not all be written yet.
_ONE_IN_EACH_PARTITION = (rows.CLOCK, rows.GENERAL_CHANGES)
_MADE_ANEW = (rows.WATERMARKS, rows.SETTLED, rows.METRIC_COUNTS)


class _Start(NamedTuple):
    position: Position = {}
    slowest: int = 0  # The partition that is yet to get all the ticks that any other is.
    latest: datetime = rows.DAWN


def take_snapshot(config: Config, target: Path) -> None:
    if target.exists():
        raise CompareError(f"{target} already exists, and a snapshot overwrites nothing")
    with _onlooker(config) as kafka, tempfile.TemporaryDirectory(prefix=".snapshot-", dir=target.parent) as folder:
        draft = Path(folder) / target.name
        draft.touch(mode=0o600)
        position = kafka.offsets.stable_ends(kafka.places(*SENT_TOPICS))  # First, so that no later reply is missed.
        with closing(sqlite3.connect(draft)) as database, database:
            position |= kafka.copy_state(database)
            database.execute("CREATE TABLE snapshot (prefix, topic, partition, offset)")
            places = [(config.kafka.prefix, *place, offset) for place, offset in position.items()]
            database.executemany("INSERT INTO snapshot VALUES (?, ?, ?, ?)", places)
        draft.rename(target)


class Topics(NamedTuple):
    since: Path | None = None

    @contextmanager
    def history(self, config: Config, scratch: Scratch, progress: Progress) -> Iterator[History]:
        with _onlooker(config) as kafka:
            start = _load(self.since, config, scratch) if self.since else _Start()
            decided = kafka.decided()  # First, so that all the replies to that much are there to be read.
            ends = kafka.offsets.stable_ends([*kafka.places(*SENT_TOPICS, topics.ORDERS), (topics.DEAD_LETTERS, 0)])
            kept = kafka.offsets.starts([*decided, *kafka.places(*SENT_TOPICS)])
            if any(first > start.position.get(place, 0) + 1 for place, first in kept.items()):
                advice = f"{self.since} is too old to start from" if self.since else "give a snapshot as --since"
                raise CompareError(f"retention has deleted the start of the journal: {advice}")
            if any(start.position.get(place, 0) > end for place, end in decided.items()):
                raise CompareError(f"{self.since} is ahead of these topics, so it is a snapshot of others")
            count, first, last = _merge_journal(kafka, start, decided, config, scratch, progress)
            if (span := (max(first, start.latest + rows.INSTANT), last - _UNSETTLED))[1] < span[0]:
                raise CompareError("the workers have decided nothing since then")
            wire, query = config.wire(), "SELECT value FROM journal ORDER BY at, is_tick, rowid"
            yield History(
                wire,
                outputs=kafka.records(start.position, ends),
                output_count=_between(start.position, ends),
                journal=(wire.decode(topics.JOURNAL, value) for (value,) in scratch.execute(query)),
                journal_count=count,
                span=span,
            )


def _onlooker(config: Config) -> closing[Onlooker]:
    if config.embedded:
        raise CompareError("kafka.brokers is not set; for the embedded store, take and compare a backup")
    from streams.kafka.snapshot import Onlooker  # Slow to load.

    return closing(Onlooker(config))


def _load(path: Path, config: Config, scratch: Scratch) -> _Start:
    """All the partitions' rows, as those of one."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
            places = database.execute("SELECT prefix, topic, partition, offset FROM snapshot").fetchall()
            if places[0][0] != config.kafka.prefix:
                raise CompareError(f"{path} is a snapshot of the topics {places[0][0]}*")
            clock_rows = database.execute("SELECT partition, value FROM state WHERE key = ?", (rows.CLOCK,))
            clocks = sorted((time_reached(value), partition) for partition, value in clock_rows) or [(rows.DAWN, 0)]
            slowest = clocks[0][1]
            scratch.load_state(
                (key, value)
                for key, partition, value in database.execute("SELECT key, partition, value FROM state")
                if key[:1] not in _MADE_ANEW and (partition == slowest or key not in _ONE_IN_EACH_PARTITION)
            )
    except sqlite3.DatabaseError as error:
        raise CompareError(f"{path} is not a file of `cupstream snapshot`: {error}") from None
    return _Start({(topic, partition): offset for _, topic, partition, offset in places}, slowest, clocks[-1][0])


def _merge_journal(
    kafka: Onlooker, start: _Start, decided: Position, config: Config, scratch: Scratch, progress: Progress
) -> tuple[int, datetime, datetime]:
    """Returns how many records there are, the first one's time, and the time that every partition has reached."""
    scratch.execute("CREATE TABLE journal (at INTEGER, is_tick INTEGER, value BLOB)")
    scratch.execute("CREATE INDEX journal_in_order ON journal (at, is_tick)")
    reached = {number: rows.DAWN for _, number in decided}
    with progress("Reading the journal", _between(start.position, decided)) as done:
        for record in kafka.records(start.position, decided):
            done(1)
            event: JournalEvent | None = read_own(config, record)
            if event is None:
                continue
            general = event.key == EVERY_PARTITION
            if not isinstance(event.payload, Derived):
                reached[record.partition] = event.at
                if not general or record.partition == start.slowest:
                    row = microseconds(event.at), isinstance(event.payload, Tick), record.value
                    scratch.execute("INSERT INTO journal VALUES (?, ?, ?)", row)
    count, first = scratch.execute("SELECT count(*), coalesce(min(at), 0) FROM journal").fetchone()
    return count, moment_of(first), min(reached.values())


def _between(start: Position, end: Position) -> int:
    return sum(offset - start.get(place, 0) for place, offset in end.items())
