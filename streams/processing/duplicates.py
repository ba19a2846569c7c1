"""Tells a repeated input from a new one. Identities are rows of their own, so that they never swell a point's."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec import Struct

from schemas import office
from schemas.records import JournalEvent, MessageReceived
from streams.ports import Store
from streams.processing import rows
from streams.processing.outputs import short_hash
from streams.rules.core.context import NotProcessed
from streams.rules.engine import Event

_INVOICE_MEMORY = timedelta(days=90)
_MEMORY = timedelta(days=397)  # Thirteen months, at their longest.
_LOOK_AGAIN = timedelta(days=30)


class Identity(Struct, array_like=True):
    digest: str
    expires_at: datetime
    request: tuple[str, str, str] | None = None  # Sender, process and code: it lasts while the point remembers that.


class Sighting(NamedTuple):
    row: bytes
    identity: Identity
    earlier: Identity | None


_CODEC = rows.Codec(Identity)


class Duplicates:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.expiries = rows.TimeIndex(store, rows.IDENTITY_EXPIRY)

    def look_up(self, record: JournalEvent, event: Event) -> Sighting | None:
        """None for an input that has no identity."""
        if isinstance(record.payload, MessageReceived):
            e = record.payload.envelope
            invoice, first = e.process in ("F1", "Q1"), e.step == "01"
            name = short_hash(
                e.sender, e.process, e.request_code, e.sequence, e.step, *(() if first else (e.sent_at, e.digest))
            )
            request = None if invoice else (e.sender, e.process, e.request_code)
            identity = Identity(e.digest[:24], record.at + (_INVOICE_MEMORY if invoice else _MEMORY), request)
        elif isinstance(event, office.Event) and event.id:
            name, identity = short_hash("office", event.id), Identity("", record.at + _MEMORY)
        else:
            return None
        row = rows.IDENTITY + f"{record.key}|{name}".encode()
        return Sighting(row, identity, _CODEC.load(self._store, row))

    @staticmethod
    def is_repeat(sighting: Sighting | None, now: datetime, remembers: Callable[[str, str, str], object]) -> bool:
        """Raises `NotProcessed` if the identity is known and the content differs."""
        earlier = sighting.earlier if sighting else None
        if sighting is None or earlier is None:
            return False
        # An expired row counts as gone whether or not it has been swept, so that a replay decides alike.
        if earlier.expires_at <= now and not (earlier.request and remembers(*earlier.request)):
            return False
        if earlier.digest != sighting.identity.digest:
            raise NotProcessed(
                "conflicting_duplicate",
                "an earlier message had this sender, code and sequence number, and other content",
            )
        return True

    def note(self, sighting: Sighting | None) -> None:
        if sighting:
            self._store.put(sighting.row, _CODEC.encode(sighting.identity))
            self.expiries.move(sighting.row, None, sighting.identity.expires_at)

    def expire(self, now: datetime, limit: int, still_needed: Callable[[str, Identity], bool]) -> None:
        for due, row in self.expiries.due(now, limit):
            identity = _CODEC.load(self._store, row)
            again = None
            if identity and identity.expires_at <= now:  # Otherwise it was noted anew, under another time.
                if still_needed(row[1:].decode().rpartition("|")[0], identity):
                    again = now + _LOOK_AGAIN
                else:
                    self._store.delete(row)
            self.expiries.move(row, due, again)
