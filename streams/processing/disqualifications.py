"""Disqualifications and reinstatements. Every partition holds the same list, and each point knows its place in it."""

from __future__ import annotations

from datetime import date, datetime

import msgspec

from schemas.office import RetailerDisqualified, RetailerReinstated
from streams.ports import Store
from streams.processing import rows
from streams.rules.core.context import Disqualification, NotProcessed
from streams.rules.core.state import Stored


class DisqualificationChange(Stored, kw_only=True):
    """A retailer is disqualified, or reinstated."""

    at: datetime
    retailer: str
    transfer_on: date | None = None  # None reinstates.

    def may_concern(self, row: bytes | msgspec.Raw) -> bool:
        """From a point's bytes, so that a sweep need not decode the millions that it does not."""
        return b"\xa8retailer\xa4" + self.retailer.encode() in bytes(row)


class _Row(Stored, kw_only=True):
    changes: list[DisqualificationChange] = msgspec.field(default_factory=list, name="rulings")
    swept: int = 0  # How many of them every point has seen.
    cursor: bytes = rows.POINT


_CODEC = rows.Codec(_Row)


class Disqualifications:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._row = _CODEC.load(store, rows.DISQUALIFICATIONS) or _Row()
        self.all = self._row.changes
        self._standings: dict[int, dict[str, Disqualification]] = {}

    @property
    def unswept(self) -> DisqualificationChange | None:
        return self.all[self._row.swept] if self._row.swept < len(self.all) else None

    def add(self, event: RetailerDisqualified | RetailerReinstated, at: datetime) -> None:
        transfer_on = event.transfer_on if isinstance(event, RetailerDisqualified) else None
        if transfer_on is None and event.retailer not in self.standing(len(self.all)):
            raise NotProcessed("no_such_case", f"{event.retailer} is not disqualified")
        self.all.append(DisqualificationChange(at=at, retailer=event.retailer, transfer_on=transfer_on))
        self._save()

    def standing(self, seen: int) -> dict[str, Disqualification]:
        """Who is disqualified after the first `seen` changes."""
        if seen not in self._standings:
            latest = {change.retailer: (number, change.transfer_on) for number, change in enumerate(self.all[:seen])}
            self._standings[seen] = {
                code: Disqualification(number, day) for code, (number, day) in latest.items() if day
            }
        return self._standings[seen]

    def next_points(self, scan: int, limit: int) -> list[str]:
        """Moves the sweep on, and returns the keys that it must visit in this same transaction."""
        change, row, keys = self.unswept, self._row, []
        if change is None:
            return []
        found = self._store.scan(row.cursor, rows.end_of(rows.POINT), scan)
        for key, value in found:
            row.cursor = key + b"\0"
            if change.may_concern(value):
                keys.append(key[1:].decode())
                if len(keys) == limit:
                    break
        if not found:
            row.swept, row.cursor = row.swept + 1, rows.POINT
        self._save()
        return keys

    def _save(self) -> None:
        self._store.put(rows.DISQUALIFICATIONS, _CODEC.encode(self._row))
