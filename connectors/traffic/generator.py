"""Turns a plan into a register and a stream of events in order of time.

    traffic = Traffic(Plan(points=500, days=20, pace=50, seed=7))
    replay(traffic.timeline(), traffic.config(), traffic.plan.last_day, Path("results"))

Memory grows with the points that the stories change, not with the register or the invoices.
"""

from __future__ import annotations

import heapq
import json
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import chain, count

from connectors.replay.timeline import Entry, MessageEntry, OfficeEntry
from connectors.traffic.market import Market, Story
from connectors.traffic.plan import BILLING, LARGE_DAY, Plan
from connectors.traffic.population import VACANT_EVERY, Point, point_of, register_row
from connectors.traffic.stories import STORIES
from schemas.documents import Formats
from streams.config import Config
from streams.rules.core.calendar import DAY

_BILLING_HOURS = (1, 7)
_TRADING_HOURS = (7, 19)  # Counted from midnight, so the day on which clocks go forward ends an hour later.


class Traffic:
    """Each method starts afresh, and gives the same every time."""

    def __init__(self, plan: Plan, formats: Formats | None = None) -> None:
        self.plan = plan
        self._formats = formats or Formats()

    def config(self) -> Config:
        """The least that the traffic needs. It expects no process to be held for review."""
        return Config(distributor=(self.plan.distributor,), reference_retailer=self.plan.reference_retailer)

    def register(self) -> Iterator[OfficeEntry]:
        """A `supply_point` event for each point, at 00:00 of the first day."""
        start = Market(self.plan, self._formats).now
        for number in range(self.plan.points):
            yield OfficeEntry(start, json.dumps(register_row(point_of(self.plan, number)), ensure_ascii=False))

    def events(self) -> Iterator[Entry]:
        """Messages, whose content is bytes, and back-office events. Cases still open on the last day stay open."""
        return _Schedule(Market(self.plan, self._formats)).run()

    def timeline(self) -> Iterator[Entry]:
        return chain(self.register(), self.events())


class _Schedule:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._sleeping: list[tuple[datetime, int, Story]] = []
        self._order = count()

    def run(self) -> Iterator[Entry]:
        market, plan = self._market, self._market.plan
        for kind in LARGE_DAY:
            self._wake_at(market.now, self._billing(kind) if kind in BILLING else self._cases(kind))
        end = market.calendar.end_of(plan.last_day)
        while self._sleeping and self._sleeping[0][0] < end:
            market.now, _, story = heapq.heappop(self._sleeping)
            for step in story:
                if isinstance(step, datetime):
                    self._wake_at(step, story)
                    break
                yield step
                if isinstance(step, MessageEntry) and market.chance(plan.duplicates):
                    again = step._replace(at=step.at + timedelta(seconds=60), name=f"again_{step.name}")
                    self._wake_at(again.at, iter([again]))

    def _wake_at(self, moment: datetime, story: Story) -> None:
        heapq.heappush(self._sleeping, (moment, next(self._order), story))

    def _moments(self, kind: str, hours: tuple[int, int]) -> Iterator[datetime]:
        market, plan = self._market, self._market.plan
        for day in (plan.start + number * DAY for number in range(plan.days)):
            whole, part = divmod(plan.daily(kind), 1)
            yield from self._spread(day, hours, int(whole) + market.chance(part))

    def _spread(self, day: date, hours: tuple[int, int], cases: int) -> Iterator[datetime]:
        opening = self._market.calendar.start_of(day) + timedelta(hours=hours[0])
        for number in range(cases):
            share = (number + self._market.dice.random()) / cases
            yield opening + timedelta(milliseconds=int(share * (hours[1] - hours[0]) * 3_600_000))

    def _billing(self, process: str) -> Story:
        market = self._market
        for moment in self._moments(process, _BILLING_HOURS):
            yield moment
            if point := market.find(market.can_bill):
                yield market.bill(process, point)

    def _cases(self, kind: str) -> Story:
        for moment in self._moments(kind, _TRADING_HOURS):
            yield moment
            if point := self._point_for(kind):
                self._market.busy.add(point.number)
                self._wake_at(moment, self._case(kind, point))

    def _point_for(self, kind: str) -> Point | None:
        market = self._market

        def suits(point: Point) -> bool:
            return STORIES[kind][1](market, point)

        if kind == "collective":
            return market.find(suits, every=market.plan.collective_every)
        if kind == "A3":
            return market.find(suits, every=VACANT_EVERY, offset=VACANT_EVERY - 1) or market.find(suits)
        return market.find(suits)

    def _case(self, kind: str, point: Point) -> Story:
        yield from STORIES[kind][0](self._market, point)
        self._market.busy.discard(point.number)
