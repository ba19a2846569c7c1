"""How far every partition has got. One asks the others only while it has a use for the answer."""

from __future__ import annotations

from datetime import datetime
from typing import NamedTuple

from streams.keys import EVERY_PARTITION
from streams.ports import Output, Store, Unhurried
from streams.processing import rows
from streams.processing.coordination import Hurry, Settled, SettledPoll, Watermark, WatermarkPoll
from streams.processing.outputs import Outputs
from streams.rules.core.state import Stored


class _Row(Stored, kw_only=True):
    marks: dict[int, datetime] = {}
    polled: set[int] = set()  # Partitions that owe this one a mark.
    askers: dict[int, datetime] = {}  # Partitions that this one owes a mark.
    hurried: dict[str, datetime] = {}  # Likewise collectives, by key.


_CODEC = rows.Codec(_Row)


class Subject(NamedTuple):
    row: bytes
    poll: type[WatermarkPoll]
    answer: type[Watermark]


OF_POINTS = Subject(rows.WATERMARKS, WatermarkPoll, Watermark)
OF_COLLECTIVES = Subject(rows.SETTLED, SettledPoll, Settled)


class Watermarks:
    def __init__(self, subject: Subject, store: Store, outputs: Outputs, partition: int, partitions: int) -> None:
        self._subject = subject
        self._store, self._outputs, self._partition, self._all = store, outputs, partition, range(partitions)
        self._row = _CODEC.load(store, subject.row) or _Row()
        self.passed = self._slowest()

    def receive(self, content: WatermarkPoll | Hurry | Watermark) -> None:
        if isinstance(content, Hurry):
            self._row.hurried[content.collective] = content.until
        elif isinstance(content, WatermarkPoll):
            self._row.askers[content.asker] = content.until
        else:
            self._row.marks[content.partition] = content.until
            self._row.polled.discard(content.partition)
            self.passed = self._slowest()
        self._save()

    @property
    def asked_for(self) -> list[datetime]:
        """The times that others are waiting for this partition to pass."""
        return [*self._row.askers.values(), *self._row.hurried.values()]

    def has_outputs(self, needed: datetime | None, own: datetime) -> bool:
        return bool(self._unpolled(needed)) or any(until <= own for until in self.asked_for)

    def outputs(self, needed: datetime | None, own: datetime) -> list[Output]:
        """Polls for the time that is needed here, and answers polls with this partition's own progress.

        A partition polls itself too, since its own members' requests travel through the journal like any others.
        """
        row, outputs, write = self._row, list[Output](), self._outputs.coordination
        mark = self._subject.answer(partition=self._partition, until=own)
        for other in self._unpolled(needed):
            assert needed
            row.polled.add(other)
            poll = self._subject.poll(asker=self._partition, until=needed)
            outputs.append(Unhurried(*write(EVERY_PARTITION, needed, poll, other)))
        for asker in [asker for asker, until in row.askers.items() if until <= own]:
            del row.askers[asker]
            outputs.append(Unhurried(*write(EVERY_PARTITION, own, mark, asker)))
        for collective in [key for key, until in row.hurried.items() if until <= own]:
            del row.hurried[collective]
            outputs.append(write(collective, own, mark))
        if outputs:
            self._save()
        return outputs

    def hurry(self, collective: str, until: datetime) -> list[Output]:
        content = Hurry(collective=collective, until=until)
        return [self._outputs.coordination(EVERY_PARTITION, until, content, other) for other in self._all]

    def _unpolled(self, needed: datetime | None) -> list[int]:
        if needed is None:
            return []
        return [n for n in self._all if n not in self._row.polled and self._row.marks.get(n, rows.DAWN) < needed]

    def _slowest(self) -> datetime:
        return min(self._row.marks.get(n, rows.DAWN) for n in self._all)

    def _save(self) -> None:
        self._store.put(self._subject.row, _CODEC.encode(self._row))
