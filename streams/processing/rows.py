"""How a partition's state is laid out in its store."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Generic, TypeVar

import msgspec

from streams.ports import LogError, Store

STATE_VERSION = 1  # The first byte of every row.

# The first byte of a key says what the row is.
POINT = b"p"
QUEUED_RECORD = b"k"
TIMER = b"t"
IDENTITY = b"i"
IDENTITY_EXPIRY = b"x"
COLLECTIVE = b"c"
COLLECTIVE_DUE = b"q"
CLOSED = b"e"
CLOCK = b"n"
GENERAL_CHANGES = b"r"
WATERMARKS = b"w"
METRIC_COUNTS = b"m"
LINKED = b"j"
LINKED_TIMER = b"u"
WAITING = b"o"
COLLECTIVE_AWAITING = b"a"
SETTLED = b"s"
INVOICE_BOOK = b"f"

DAWN = datetime(1970, 1, 1, tzinfo=UTC)
INSTANT = timedelta(microseconds=1)
HEAD = bytes([STATE_VERSION])
_encode = msgspec.msgpack.Encoder().encode
Row = TypeVar("Row")


class Codec(Generic[Row]):
    def __init__(self, kind: type[Row]) -> None:
        self._decode = msgspec.msgpack.Decoder(kind).decode

    def encode(self, row: Row) -> bytes:
        return HEAD + _encode(row)

    def decode(self, data: bytes) -> Row:
        if data[0] != STATE_VERSION:
            raise LogError(
                f"the stored state has format {data[0]}, and this release reads up to {STATE_VERSION}: "
                "run the newer release that wrote it"
            )
        return self._decode(data[1:])

    def load(self, store: Store, key: bytes) -> Row | None:
        data = store.get(key)
        return None if data is None else self.decode(data)


def may_be_row(value: bytes) -> bool:
    """Of this release or a later one. Text, JSON and Avro's framings start otherwise."""
    return b"\1" <= value[:1] <= b"\x08"


def usually_read(journal_key: bytes) -> tuple[bytes, ...]:
    """The old rows that a decision on this key needs."""
    return POINT + journal_key, INVOICE_BOOK + journal_key


def end_of(prefix: bytes) -> bytes:
    return bytes([prefix[0] + 1])


class TimeIndex:
    """Names in order of a time. It costs by the rows that are due, not by those that wait."""

    def __init__(self, store: Store, prefix: bytes) -> None:
        self._store, self._prefix = store, prefix
        # No row sorts before this key. Scans start here, past the tombstones of rows already done.
        self._floor: bytes | None = prefix
        self.earliest: datetime | None = None  # Never later than the first row.
        self._first_gone = False
        self._find_first()

    def first(self) -> datetime | None:
        if self._first_gone:
            self._find_first()
        return self.earliest

    def is_due(self, now: datetime) -> bool:
        return self.earliest is not None and self.earliest <= now

    def move(self, name: bytes, old: datetime | None, new: datetime | None) -> None:
        if old == new:
            return
        if old:
            self._store.delete(key := self._key(old, name))
            self._first_gone |= key == self._floor
        if new:
            key = self._key(new, name)
            self._store.put(key, HEAD)
            if self._floor is None or key < self._floor:
                self._floor, self.earliest = key, new

    def due(self, now: datetime, limit: int) -> Iterator[tuple[datetime, bytes]]:
        """The caller moves or removes each row that it is given."""
        if self._floor is None or not self.is_due(now):
            return
        for key, _ in self._store.scan(self._floor, self._key(now + INSTANT, b""), limit):
            yield self._time(key), key[9:]
        self._find_first()

    def _find_first(self) -> None:
        self._first_gone = False
        rows = self._store.scan(self._floor, end_of(self._prefix), 1) if self._floor else []
        self._floor, self.earliest = (rows[0][0], self._time(rows[0][0])) if rows else (None, None)

    def _key(self, at: datetime, name: bytes) -> bytes:
        return self._prefix + max((at - DAWN) // INSTANT, 0).to_bytes(8) + name

    @staticmethod
    def _time(key: bytes) -> datetime:
        return DAWN + int.from_bytes(key[1:9]) * INSTANT
