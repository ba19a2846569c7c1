"""Where in the log to read again from, if the files that were made of it are on a volume that is gone."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import msgspec

from streams.ports import Extents, Position, Record

EVERYONE = ""
_FORMER_VOLUMES = 8

Offsets = list[tuple[str, int, int]]  # A `Position`, as JSON can hold it. What it lacks is read from the start.
Owed = dict[str, Offsets]  # By recipient: from where.


class Arrears(msgspec.Struct):
    """Part of delivery's checkpoint."""

    batch: Offsets = []  # Where the last commit's records began.
    stuck: Owed = {}  # For recipients whose files have waited since an earlier commit.
    owed: Owed = {}  # What is being read again, up to `until`. Others' records there are passed over.
    until: Offsets = []
    former: dict[str, Owed] = {}  # By volume: what it lacks, should it return.

    def note_commit(self, began: Position, waiting: Collection[str]) -> None:
        """`waiting` are the recipients with files of earlier commits still to deliver."""
        self.stuck, self.batch = self.of(waiting), _offsets(began)
        if _later(began, _position(self.until)) == began:
            self.owed, self.until = {}, []

    def of(self, waiting: Collection[str]) -> Owed:
        return {recipient: self.stuck.get(recipient, self.batch) for recipient in waiting}

    def is_due(self, record: Record, recipient: str) -> bool:
        if not self.owed or record.offset >= _at(self.until, record):
            return True
        return any(record.offset >= _at(self.owed[each], record) for each in (recipient, EVERYONE) if each in self.owed)

    def move(
        self, old: str | None, new: str, waiting: Collection[str], position: Position, extents: Extents
    ) -> Position:
        """Leaves one volume for another. Returns the position to go on from."""
        unread = {each: _offsets(_later(_position(since), position)) for each, since in self.owed.items()}
        unfinished = _merged(unread, self.of(waiting))
        end = _later(position, _position(self.until))
        self.owed, self.until = _merged(unfinished, self.former.pop(new, {})), _offsets(end)
        if old is not None and old != new:
            self.former[old] = _merged(unfinished, {EVERYONE: self.until})
        self.former = dict(list(self.former.items())[-_FORMER_VOLUMES:])
        start = _earliest([position, *map(_position, self.owed.values())])
        self.stuck, self.batch = {}, _offsets(start)
        # What has expired since it was first read cannot be had again, but a gap in unread records is still an error.
        return {
            **position,
            **{
                place: min(position.get(place, first), max(first, start.get(place, 0)))
                for place, (first, _) in extents.items()
            },
        }


def _merged(one: Owed, other: Owed) -> Owed:
    return {
        recipient: _offsets(_earliest(_position(each[recipient]) for each in (one, other) if recipient in each))
        for recipient in one.keys() | other.keys()
    }


def _earliest(positions: Iterable[Position]) -> Position:
    first, *others = positions
    return {place: min([offset, *(each.get(place, 0) for each in others)]) for place, offset in first.items()}


def _later(one: Position, other: Position) -> Position:
    return {place: max(one.get(place, 0), other.get(place, 0)) for place in {*one, *other}}


def _at(offsets: Offsets, record: Record) -> int:
    return next((offset for topic, number, offset in offsets if (topic, number) == record[:2]), 0)


def _offsets(position: Position) -> Offsets:
    return [(*place, offset) for place, offset in position.items()]


def _position(offsets: Offsets) -> Position:
    return {(topic, number): offset for topic, number, offset in offsets}
