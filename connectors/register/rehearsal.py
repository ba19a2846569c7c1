"""What the rules would make of an import's rows, were its points new to them."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import msgspec

from schemas.office import ChangeTakenOver, Event, PointRegistered, SharingAgreed
from schemas.records import OrderEvent
from schemas.register import Address
from streams.keys import collective_key, point_key
from streams.rules import engine
from streams.rules.collectives.collective import Collective, CollectiveRules
from streams.rules.core.context import Context, NotProcessed, Send
from streams.rules.core.settings import Settings
from streams.rules.core.state import Point

_MOST_TIMERS = 50


class Rehearsal(NamedTuple):
    refusal: str | None = None
    overdue: bool = False  # A timer that is already due would send a message or issue an order.
    strangers: bool = False  # An agreement names points that no earlier row has made members.


class Rehearsals:
    """It notes collectives' members in `scratch`, so that memory does not grow with them."""

    def __init__(self, settings: Settings, scratch: sqlite3.Connection) -> None:
        self._settings, self._scratch = settings, scratch
        scratch.execute("CREATE TABLE members (collective, point, address, waits_at, UNIQUE (collective, point))")

    def of(self, event: Event, place: str, now: datetime) -> Rehearsal:
        try:
            if isinstance(event, PointRegistered):
                return self._of_point(event, place, now)
            if isinstance(event, SharingAgreed):
                query = "SELECT point FROM members WHERE collective = ?"
                members = {point for (point,) in self._scratch.execute(query, (collective_key(event.cau),))}
                return Rehearsal(strangers=not event.by_point().keys() <= members)
            return self._of_change(event, now) if isinstance(event, ChangeTakenOver) else Rehearsal()
        except NotProcessed as error:
            return Rehearsal(error.detail)

    def left_waiting(self) -> Iterator[str]:
        """The places of rows with an M1 that waits for a collective's change, which no row has brought."""
        return (place for (place,) in self._scratch.execute("SELECT waits_at FROM members WHERE waits_at NOTNULL"))

    def _of_point(self, event: PointRegistered, place: str, now: datetime) -> Rehearsal:
        contract, key, point = event.point.contract, point_key(event.cups), Point()
        # Any other row has nothing to refuse, and no timer.
        overdue = bool(event.handover or (contract and contract.ends_on)) and self._acts(point, event, now)
        if contract and contract.collective_cau:
            waits_at = place if any(case.collective for case in point.cases) else None
            row = collective_key(contract.collective_cau), key, msgspec.json.encode(event.point.address), waits_at
            self._scratch.execute("INSERT OR REPLACE INTO members VALUES (?, ?, ?, ?)", row)
        return Rehearsal(overdue=overdue)

    def _acts(self, point: Point, event: PointRegistered, now: datetime) -> bool:
        ctx = Context(point, self._settings, stem=point_key(event.cups), now=now)
        due_at = engine.decide(ctx, event)
        for _ in range(_MOST_TIMERS):
            if due_at and due_at <= now:
                due_at = engine.decide(ctx, engine.TimerDue())
        return any(
            isinstance(each, Send) or (isinstance(each, OrderEvent) and each.state == "issued") for each in ctx.effects
        )

    def _of_change(self, event: ChangeTakenOver, now: datetime) -> Rehearsal:
        key = (collective_key(event.cau),)
        rows = self._scratch.execute("SELECT point, address FROM members WHERE collective = ? ORDER BY rowid", key)
        members = dict(rows.fetchall())
        self._scratch.execute("UPDATE members SET waits_at = NULL WHERE collective = ?", key)
        place = next((msgspec.json.decode(address, type=Address) for address in members.values()), None)
        rules = CollectiveRules(Collective(members=sorted(members), place=place), self._settings)
        rules.on_taken_over(event, now)
        return Rehearsal(overdue=(rules.due_at() or now) <= now)
