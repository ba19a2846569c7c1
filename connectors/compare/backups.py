"""An embedded installation's history, from its backups."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from connectors.compare.journal_run import SENT_TOPICS, History
from connectors.compare.progress import Progress
from connectors.compare.scratch import CompareError, Scratch
from schemas.records import Derived, JournalEvent
from schemas.wire import Wire
from streams import topics
from streams.config import Config
from streams.embedded.backup import examine
from streams.foreign import read_own
from streams.ports import Record


class Backups(NamedTuple):
    later: Path
    since: Path | None = None  # An earlier one, whose state to start from.

    @contextmanager
    def history(self, config: Config, scratch: Scratch, progress: Progress) -> Iterator[History]:
        with ExitStack() as stack:
            backup = stack.enter_context(closing(_Backup(self.later)))
            earlier = stack.enter_context(closing(_Backup(self.since))) if self.since else None
            ends = earlier.ends if earlier else {}
            starts = {topic: ends.get(topic, 0) for topic in SENT_TOPICS}
            starts[topics.JOURNAL] = earlier.decided if earlier else 0
            _require_whole(backup, earlier, starts)
            if earlier:
                scratch.load_state(earlier.database.execute("SELECT key, value FROM state"))
            wire = Wire()

            def journal() -> Iterator[JournalEvent]:
                for record in backup.records(topics.JOURNAL, starts[topics.JOURNAL], backup.decided):
                    if (event := read_own(config, record, wire.decode)) is None:
                        continue
                    # The shadow derives its own, but for those that the earlier state had already sent.
                    if not isinstance(event.payload, Derived) or record.offset < ends.get(topics.JOURNAL, 0):
                        yield event

            read = (*SENT_TOPICS, topics.ORDERS, topics.DEAD_LETTERS)
            yield History(
                wire,
                outputs=(record for topic in read for record in backup.records(topic, starts.get(topic, 0))),
                output_count=sum(backup.count(topic, starts.get(topic, 0)) for topic in read),
                journal=journal(),
                journal_count=backup.decided - starts[topics.JOURNAL],
            )


class _Backup:
    def __init__(self, path: Path) -> None:
        examine(path)
        self.path = path
        self.database = sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro&immutable=1", uri=True)
        self.ends: dict[str, int] = dict(self.database.execute("SELECT name, next_offset FROM topics"))
        self.starts: dict[str, int] = dict(self.database.execute("SELECT topic, up_to FROM pruned"))
        self.decided: int = self.database.execute("SELECT next_offset FROM worker").fetchone()[0]

    def records(self, topic: str, start: int, stop: int | None = None) -> Iterator[Record]:
        query = "SELECT topic, 0, offset, key, value, 0 FROM log WHERE topic = ? AND offset >= ? AND offset < ?"
        stop = self.ends.get(topic, 0) if stop is None else stop
        return map(Record._make, self.database.execute(f"{query} ORDER BY offset", (topic, start, stop)))

    def count(self, topic: str, start: int) -> int:
        query = "SELECT count(*) FROM log WHERE topic = ? AND offset >= ?"
        return int(self.database.execute(query, (topic, start)).fetchone()[0])

    def close(self) -> None:
        self.database.close()


def _require_whole(backup: _Backup, earlier: _Backup | None, starts: dict[str, int]) -> None:
    if any(backup.starts.get(topic, 0) > start for topic, start in starts.items()):
        advice = f"{earlier.path} is too old to start from" if earlier else "give an earlier backup as --since"
        raise CompareError(
            f"retention has deleted the start of the journal in {backup.path}: {advice}. "
            "The two must be less than retention.log_days apart"
        )
    if backup.decided <= starts[topics.JOURNAL]:
        after = f" after {earlier.path}; --since takes the earlier backup" if earlier else ""
        raise CompareError(f"{backup.path} holds no decision{after}")
    if earlier and (last := earlier.decided - 1) >= 0:
        theirs, own = (list(each.records(topics.JOURNAL, last, last + 1)) for each in (earlier, backup))
        if theirs and own and theirs != own:
            raise CompareError(f"{earlier.path} is not an earlier backup of the store in {backup.path}")
