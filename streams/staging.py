"""The processor's view of a partition: uncommitted changes laid over the committed rows."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Iterator
from heapq import merge
from typing import Protocol

Changes = dict[bytes, bytes | None]  # None deletes.
_FLOORS = 8


class CommittedRows(Protocol):
    def get(self, key: bytes) -> bytes | None: ...

    def between(self, start: bytes, stop: bytes) -> Iterator[tuple[bytes, bytes]]: ...


class StagedStore:
    """A `streams.ports.Store`. While one set of changes is being committed, the next one builds up."""

    def __init__(self, committed: CommittedRows) -> None:
        self.changes: Changes = {}
        self.changed_bytes = 0
        self._committed = committed
        self._overlay: Changes = {}  # `changes`, over those being committed.
        self._live: list[bytes] = []  # The overlay's keys that hold a value, in order.
        # For recent scans' starts, a key below which there is no row. RocksDB steps over every deleted key until
        # it compacts them, so a timer index would get slower with each timer fired.
        self._floors: dict[bytes, bytes] = {}

    def get(self, key: bytes) -> bytes | None:
        return self._overlay[key] if key in self._overlay else self._committed.get(key)

    def put(self, key: bytes, value: bytes) -> None:
        if self._overlay.get(key) is None:
            insort(self._live, key)
        self._overlay[key] = self.changes[key] = value
        self.changed_bytes += len(key) + len(value)
        for start, floor in self._floors.items():
            if start <= key < floor:
                self._floors[start] = key

    def delete(self, key: bytes) -> None:
        if self._overlay.get(key) is not None:
            del self._live[bisect_left(self._live, key)]
        self._overlay[key] = self.changes[key] = None
        self.changed_bytes += len(key)

    def scan(self, start: bytes, stop: bytes, limit: int) -> list[tuple[bytes, bytes]]:
        floor = self._floors.pop(start, start)
        rows: list[tuple[bytes, bytes]] = []
        if floor < stop and limit > 0:
            first = bisect_left(self._live, floor)
            staged = [(key, self._overlay[key] or b"") for key in self._live[first : first + limit] if key < stop]
            kept = (row for row in self._committed.between(floor, stop) if row[0] not in self._overlay)
            for row in merge(staged, kept):
                rows.append(row)
                if len(rows) == limit:
                    break
            floor = rows[0][0] if rows else stop
        self._floors[start] = floor
        if len(self._floors) > _FLOORS:
            del self._floors[next(iter(self._floors))]
        return rows

    def take(self) -> Changes:
        """Hands over the changes so far. Reads go on seeing them."""
        changes, self.changes, self.changed_bytes = self.changes, {}, 0
        return changes

    def forget_taken(self) -> None:
        """What `take` gave is now among the committed rows."""
        self._overlay = dict(self.changes)
        self._live = sorted(key for key, value in self.changes.items() if value is not None)
