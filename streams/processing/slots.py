"""A point's row: the rules' state, and what the processor notes beside it."""

from __future__ import annotations

from datetime import datetime

import msgspec

from streams.processing import rows
from streams.rules.notes import Command
from streams.rules.state import Point, Stored

_decode_point = msgspec.msgpack.Decoder(Point).decode
_encode = msgspec.msgpack.Encoder().encode
NO_STATE = msgspec.Raw(_encode(Point()))


class Slot(Stored, kw_only=True):
    # Kept encoded, so that each decision works on a copy and a failed one leaves no trace.
    state: msgspec.Raw = NO_STATE
    now: datetime = rows.DAWN  # Its last decision's time. Nothing takes effect before it.
    due_at: datetime | None = None
    indexed_at: datetime | None = None
    rulings_seen: int = 0
    holds: dict[str, Command | None] = {}  # Dead letters that hold its timers, and the command that each cost it.
    missed: list[Command] = []  # Later commands, which must not overtake one that a dead letter holds.
    faults: int = 0
    # A member of a collective:
    cau: str | None = None
    asked: bool = False
    parked_from: int = 0
    parked_to: int = 0

    def open(self) -> Point:
        return _decode_point(self.state)

    @property
    def has_parked(self) -> bool:
        return self.parked_from < self.parked_to


class Parked(Stored, kw_only=True):
    rulings_before: int
    record: bytes  # As the journal held it.


SLOTS = rows.Codec(Slot)
PARKED = rows.Codec(Parked)


def seal(point: Point) -> msgspec.Raw:
    if point.entry is None and not (point.claims or point.ended):
        return NO_STATE
    return msgspec.Raw(_encode(point))


def check_opens(state: msgspec.Raw) -> None:
    _decode_point(state)


def slot_row(key: str) -> bytes:
    return rows.POINT + key.encode()


def parked_row(key: str, number: int) -> bytes:
    return rows.PARKED + key.encode() + number.to_bytes(8)
