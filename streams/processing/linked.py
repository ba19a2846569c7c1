"""Linked points: those that are, or may soon be, members of a collective.

No other has anything to ask of one. So these are swept first, and collectives wait for no other's sweep.
"""

from __future__ import annotations

from datetime import datetime

from streams.ports import Store
from streams.processing import rows
from streams.processing.general_changes import retailers_named
from streams.processing.point_rows import PointRow

_CAU = b"\xa3cau"  # The field's name in MessagePack, whether in a contract, a request or a notice.


class Linked:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.timers = rows.TimeIndex(store, rows.LINKED_TIMER)
        self.waiting = rows.TimeIndex(store, rows.WAITING)  # For a permit.
        self.any = bool(store.scan(rows.LINKED, rows.end_of(rows.LINKED), 1))

    def note(self, key: str, row: PointRow, wake_at: datetime | None) -> None:
        """Before the row's `indexed_at` becomes `wake_at`."""
        may_join, state = row.has_queued and not row.only_claims_queued, bytes(row.state)
        name, linked = key.encode(), may_join or _CAU in state
        self.timers.move(name, row.indexed_at if row.linked else None, wake_at if linked else None)
        if linked:  # With its retailers, so that a disqualification need not read the points of all the others.
            self._store.put(rows.LINKED + name, rows.HEAD + retailers_named(state))
            self.any = True
        elif row.linked:
            self._store.delete(rows.LINKED + name)
        row.linked = linked

    def note_wait(self, key: str, row: PointRow, since: datetime | None) -> None:
        self.waiting.move(key.encode(), row.waiting_since, since)
        row.waiting_since = since
