"""Deletes ended cases and finished orders from their compacted topics, once they are old enough."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import datetime, timedelta

from schemas.records import CaseRecord, OrderEvent
from streams import topics
from streams.ports import Output, Store
from streams.processing import rows
from streams.rules.core.state import Point

_FINISHED = ("done", "failed", "cancelled")


class Closed:
    """Indexed by when each ended, so that a new retention applies to the old ones too."""

    def __init__(self, store: Store, days: int, partition: int) -> None:
        self._index = rows.TimeIndex(store, rows.CLOSED)
        self._kept, self._partition = timedelta(days=days), partition

    def note(self, key: str, effects: Iterable[object], retracted_at: datetime | None = None) -> None:
        """What a retracted report had ended no longer counts from that moment."""
        for effect in effects:
            if isinstance(effect, CaseRecord):
                name, ended = f"{topics.CASES}\0{key}\0{effect.id}", not effect.in_flight
            elif isinstance(effect, OrderEvent):
                name, ended = f"{topics.ORDERS}\0{key}\0{effect.order}", effect.status in _FINISHED
            else:
                continue
            self._index.move(name.encode(), retracted_at, effect.at if ended else None)

    def is_due(self, now: datetime) -> bool:
        return self._index.is_due(now - self._kept)

    def expire(self, now: datetime, limit: int, point_of: Callable[[str], Point]) -> list[Output]:
        tombstones = []
        for ended_at, name in self._index.due(now - self._kept, limit):
            topic, key, subject = name.decode().split("\0", 2)
            point = point_of(key)
            # An import may have opened another under the same id.
            if topic == topics.CASES and all(each.id != subject for each in (*point.cases, *point.claims)):
                tombstones.append(Output(topic, subject, None, self._partition))
            elif topic == topics.ORDERS and all(each.id != subject for each in point.orders):
                tombstones.append(Output(topic, f"{key}/{subject}", None, self._partition))
            self._index.move(name, ended_at, None)
        return tombstones
