"""A retailer's list of replies or of invoices.

Its cursor is an offset for each partition of the topic, and says nothing of the view. Any view holds a prefix of every
partition, so one that is behind, or being rebuilt, can give less but can never step over a message.
"""

from __future__ import annotations

import heapq
from collections.abc import Sequence
from itertools import islice
from typing import Any, Literal, NamedTuple

import msgspec
from sqlalchemy import ColumnElement, Connection, Table, case, func, select

from connectors.view.columns import NEVER
from connectors.view.cursors import CursorError, Number, read_cursor, write_cursor
from connectors.view.model import Entry, Mail, MailPage
from connectors.view.statements import Query
from connectors.view.tables import LISTED, entries, gaps, positions
from streams import topics

MailKind = Literal["reply", "invoice"]
_TOPICS = {"reply": topics.REPLIES, "invoice": topics.INVOICES}
_RESENT_TOPICS = {"reply": topics.RESENT_REPLIES, "invoice": topics.RESENT_INVOICES}
_RESENT = -1  # The topic of what is sent again is followed as one more partition.


class _Cursor(NamedTuple):
    topic: str
    offsets: list[Number]
    latest: float
    resent: Number = 0


class MissedMail(Exception):
    """Retention has deleted messages that the cursor had not reached."""

    def __init__(self, resume: str) -> None:
        super().__init__("messages past this cursor may have been deleted for their age")
        self.resume = resume  # The same cursor, moved past what is lost.


class Mailbox:
    """For one page, within one snapshot."""

    def __init__(self, connection: Connection, retailer: str, kind: MailKind, after: str | None) -> None:
        self._connection, self._retailer, self._topic = connection, retailer, _TOPICS[kind]
        self._new = not after
        self._resent_topic = _RESENT_TOPICS[kind]
        topic, offsets, latest, resent = read_cursor(after, _Cursor) if after else _Cursor(self._topic, [], 0)
        if topic != self._topic:
            raise CursorError(f"`after` is not a cursor of the {self._topic}")
        self._next: dict[int, int] = dict(enumerate(offsets)) | {_RESENT: resent}
        self._latest: float = latest  # When the newest message given so far was written.

    def page(self, limit: int) -> MailPage:
        read = select(self._partition(positions), positions.c.next).where(self._is_followed(positions))
        ends = dict(self._connection.execute(read).all())
        for partition in ends:
            self._rewind(partition)
        stops = self._face_gaps()
        queues = [self._waiting(each, stops.get(each, NEVER), limit + 1) for each in ends]
        found = list(islice(heapq.merge(*queues), limit + 1))
        given, more = found[:limit], len(found) > limit or bool(stops)
        for written, partition, offset, _ in given:
            self._next[partition], self._latest = offset + 1, max(self._latest, written)
        if not more:  # So that a quiet partition's offset does not fall behind the log's retention.
            self._next |= {partition: max(end, self._next.get(partition, 0)) for partition, end in ends.items()}
        return MailPage([as_mail(msgspec.json.decode(row[-1], type=Entry)) for row in given], self._cursor(), more)

    def _rewind(self, partition: int) -> None:
        """A store restored from a backup gives old offsets to new messages, which their age tells apart."""
        passed = self._between(partition, 0, self._next.get(partition, 0)).order_by(entries.c.offset.desc())
        while (last := self._connection.execute(passed.limit(1)).first()) and last.written > self._latest:
            self._next[partition] = last.offset
            passed = self._between(partition, 0, last.offset).order_by(entries.c.offset.desc())

    def _face_gaps(self) -> dict[int, int]:
        """What is left before a gap is given first: returns where to stop. A gap with nothing before it is told."""
        mine = gaps.c.retailer.in_(("", self._retailer)) & self._is_followed(gaps)
        query = select(self._partition(gaps), func.max(gaps.c.below)).where(mine).group_by(gaps.c.topic, gaps.c.part)
        stops, missed = {}, False
        for partition, below in self._connection.execute(query).all():
            if self._next.get(partition, 0) < below:
                if self._waiting(partition, below, 1):
                    stops[partition] = below
                else:
                    self._next[partition], missed = below, True
        if missed and not self._new:
            raise MissedMail(self._cursor())
        return stops

    def _waiting(self, partition: int, stop: int, limit: int) -> Sequence[Any]:
        query = self._between(partition, self._next.get(partition, 0), stop)
        return self._connection.execute(query.order_by(entries.c.offset).limit(limit)).all()

    def _between(self, partition: int, start: int, stop: int) -> Query:
        c = entries.c
        mine = select(c.written, self._partition(entries), c.offset, c.record).where(
            LISTED, c.retailer == self._retailer
        )
        topic, number = (self._resent_topic, 0) if partition == _RESENT else (self._topic, partition)
        return mine.where(c.topic == topic, c.part == number, c.offset >= start, c.offset < stop)

    def _is_followed(self, table: Table) -> ColumnElement[bool]:
        return table.c.topic.in_((self._topic, self._resent_topic))

    def _partition(self, table: Table) -> ColumnElement[int]:
        return case((table.c.topic == self._resent_topic, _RESENT), else_=table.c.part)

    def _cursor(self) -> str:
        offsets = [self._next.get(partition, 0) for partition in range(max(self._next, default=-1) + 1)]
        cursor = _Cursor(self._topic, offsets, self._latest, self._next[_RESENT])
        return write_cursor(cursor if cursor.resent else cursor[:3])  # Which a 0.1.0 replica can still read.


def as_mail(entry: Entry) -> Mail:
    return Mail(**{name: getattr(entry, name) for name in Mail.__struct_fields__})
