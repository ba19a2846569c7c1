"""A point's row: the rules' state, and what the processor notes beside it."""

from __future__ import annotations

from datetime import datetime

import msgspec

from streams.processing import rows
from streams.rules.core.collective_notes import Command
from streams.rules.core.state import Point, Stored

_decode_point = msgspec.msgpack.Decoder(Point).decode
_encode = msgspec.msgpack.Encoder().encode
NO_STATE = msgspec.Raw(_encode(Point()))


class PointRow(Stored, kw_only=True):
    # Kept encoded, so that each decision works on a copy and a failed one leaves no trace.
    state: msgspec.Raw = NO_STATE
    now: datetime = rows.DAWN  # Its last decision's time. Nothing takes effect before it.
    due_at: datetime | None = None
    indexed_at: datetime | None = None
    changes_seen: int = msgspec.field(default=0, name="rulings_seen")
    holds: dict[str, Command | None] = {}  # Dead letters that hold its timers, and the command that each cost it.
    missed: list[Command] = []  # Later commands, which must not overtake one that a dead letter holds.
    faults: int = 0
    linked: bool = False
    # A member of a collective:
    cau: str | None = None
    joined_at: datetime = rows.DAWN
    asked: bool = False
    waiting_since: datetime | None = None
    queued_from: int = msgspec.field(default=0, name="parked_from")
    queued_to: int = msgspec.field(default=0, name="parked_to")
    only_claims_queued: bool = False

    def open(self) -> Point:
        return _decode_point(self.state)

    @property
    def has_queued(self) -> bool:
        return self.queued_from < self.queued_to


class QueuedRecord(Stored, kw_only=True):
    """A record that waits for a permit, or for a busy point's next turn."""

    changes_before: int = msgspec.field(name="rulings_before")
    record: bytes  # As the journal held it.


POINT_ROWS = rows.Codec(PointRow)
QUEUED_RECORDS = rows.Codec(QueuedRecord)


def seal(point: Point) -> msgspec.Raw:
    if point.entry is None and not (point.claims or point.ended):
        return NO_STATE
    return msgspec.Raw(_encode(point))


def check_opens(state: msgspec.Raw) -> None:
    _decode_point(state)


def point_row_key(key: str) -> bytes:
    return rows.POINT + key.encode()


def queued_record_key(key: str, number: int) -> bytes:
    return rows.QUEUED_RECORD + key.encode() + number.to_bytes(8)
