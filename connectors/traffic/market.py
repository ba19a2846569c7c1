"""What the stories share: the clock, the dice, the points as they now stand, and the means to send."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from random import Random
from typing import Any

from msgspec.structs import replace

from connectors.replay.timeline import Entry, MessageEntry, OfficeEntry
from connectors.traffic.invoices import billing_message, own_values
from connectors.traffic.messages import Wishes, invented_nif, retailer_message
from connectors.traffic.plan import Plan
from connectors.traffic.population import RETAILERS, Point, point_of
from schemas import versions
from schemas.documents import Formats
from streams.rules.core.calendar import DAY, Calendar

# A story yields what is sent now, or a moment to sleep until.
Story = Iterator[Entry | datetime]

ZONE = "Europe/Madrid"
_TRIES = 40
_MOST_STENCILS = 8_000
_INDENTATION = re.compile(rb"\n *")


class Market:
    def __init__(self, plan: Plan, formats: Formats) -> None:
        self.plan = plan
        self.dice = Random(plan.seed)
        self.calendar = Calendar(ZONE, None, {})
        self.now = self.calendar.start_of(plan.start)
        self.busy: set[int] = set()  # Points in a story, which other stories leave alone.
        self._formats = formats
        self._changed: dict[int, Point] = {}
        self._stencils: dict[object, list[str]] = {}  # Invoices' text, split at the elements to fill in.
        self._serial = 0

    @property
    def today(self) -> date:
        return self.calendar.day_of(self.now)

    def chance(self, share: float) -> bool:
        return self.dice.random() < share

    def soon(self) -> datetime:
        """Within the hour. Stories start by 20:00, so three such waits still end before midnight."""
        return self.now + timedelta(seconds=self.dice.randrange(120, 3600))

    def during(self, day: date) -> datetime:
        """In that day's working hours, but not in the past."""
        return max(self.soon(), self.calendar.start_of(day) + timedelta(seconds=self.dice.randrange(28_800, 64_800)))

    def after(self, business_days: int) -> datetime:
        return self.during(self.calendar.business_days_after(self.today, business_days))

    def tomorrow(self) -> datetime:
        return self.during(self.today + DAY)

    def point(self, number: int) -> Point:
        return self._changed.get(number) or point_of(self.plan, number)

    def change(self, point: Point, **changes: Any) -> Point:
        if changes.keys() & {"retailer", "holder"}:
            changes["moved_on"] = self.today
        changed = self._changed[point.number] = replace(self.point(point.number), **changes)
        return changed

    def find(self, suits: Callable[[Point], bool], *, every: int = 1, offset: int = 0) -> Point | None:
        """A point at random, among those whose number is `offset` plus a multiple of `every`."""
        numbers = range(offset, self.plan.points, every)
        for _ in range(_TRIES if numbers else 0):
            number = self.dice.choice(numbers)
            if number not in self.busy and suits(point := self.point(number)):
                return point
        return None

    def can_bill(self, point: Point) -> bool:
        """An invoice is for a whole month, which must lie within one contract."""
        return point.retailer is not None and (point.moved_on is None or point.moved_on < self.today - 32 * DAY)

    def rival(self, point: Point) -> str:
        while (retailer := self.dice.choice(RETAILERS)) == point.retailer:
            pass
        return retailer

    def newcomer(self) -> str:
        return invented_nif(self.dice.randrange(50_000_000, 100_000_000))

    def code(self) -> str:
        self._serial += 1
        return f"{self.plan.start.toordinal() % 1000:03}{self._serial:09}"

    def send(self, sender: str | None, step: str, point: Point, code: str, **wishes: Any) -> MessageEntry:
        """`step` is such as "C1 01". The customer is the holder, unless `wishes` name another."""
        assert sender is not None
        process, number = step.split()
        usual: dict[str, Any] = {"customer_id": point.holder, "company": point.company, "tariff": point.tariff}
        document = retailer_message(
            process,
            number,
            Wishes(**usual | wishes),
            sender=sender,
            code=code,
            cups=point.cups + ("0F" if point.number % 3 == 0 else ""),
            sent_at=self.now.astimezone(self.calendar.zone),
            recipient=self.plan.distributor,
            version=self._version(),
        )
        if versions.BY_NAME[document.version].request_may_name_meter_owner and wishes.get("powers_w"):
            document.body[document.root.removeprefix("Mensaje")]["Medida"] = {"PropiedadEquipo": "D"}
        content = self._formats.write(document)
        if self.chance(0.5):
            content = _INDENTATION.sub(b"", content)
        return self._entry(sender, f"{process}_{number}_{code}", content)

    def bill(self, process: str, point: Point) -> MessageEntry:
        code, sender, local = self.code(), self.plan.distributor, self.now.astimezone(self.calendar.zone)
        version, values = self._version(), own_values(point, code, local)
        variety = process, version, local.date(), point.traits, point.powers_w
        if variety not in self._stencils:
            if len(self._stencils) >= _MOST_STENCILS:
                self._stencils.clear()
            document = billing_message(process, point, sender=sender, code=code, sent_at=local, version=version)
            text = _INDENTATION.sub(b"", self._formats.write(document)).decode()
            self._stencils[variety] = re.split(f"<({'|'.join(values)})>[^<]*", text)
        parts = self._stencils[variety].copy()
        parts[1::2] = (f"<{element}>{values[element]}" for element in parts[1::2])
        return self._entry(sender, f"{process}_01_{code}", "".join(parts).encode())

    def office(self, kind: str, /, **fields: Any) -> OfficeEntry:
        event = {"type": kind, "id": f"traffic-{self.code()}"} | fields
        return OfficeEntry(self.now, json.dumps(event, default=str))

    def _version(self) -> str:
        return versions.OLD if self.chance(self.plan.old_format) else versions.DEFAULT

    def _entry(self, sender: str, name: str, content: bytes) -> MessageEntry:
        if self.chance(0.1):
            content = content.decode().replace("UTF-8", "ISO-8859-1", 1).encode("latin-1")
        return MessageEntry(self.now, sender, f"{name}.xml", content)
