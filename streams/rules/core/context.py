"""One decision's view of the world, and the effects that it gathers."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

from msgspec.structs import replace

from schemas.messages import Content, Header
from schemas.records import Alert, BillingEvent, CaseRecord, ConsumerNotice, OrderEvent, ReadingRequest
from schemas.register import Contract, Meter, SelfConsumption, SupplyPoint
from streams.rules.core.calendar import DAY, Length, locality
from streams.rules.core.collective_notes import CollectiveView, News
from streams.rules.core.limits import Limit
from streams.rules.core.settings import Settings
from streams.rules.core.state import InvoiceBook, Order, Point, Thread

_NO_COLLECTIVE = CollectiveView()


class NotProcessed(Exception):
    """The input goes to the dead letters, and the state stays as it was."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(reason, detail)
        self.reason, self.detail = reason, detail


class Disqualification(NamedTuple):
    number: int
    transfer_on: date


# By retailer and cause: the provinces where it may not win points. None named means all.
RetailerBlocks = Mapping[tuple[str, str], tuple[str, ...]]


class Send(NamedTuple):
    id: str
    header: Header
    content: Content
    case: str | None
    due_at: datetime | None


class Deliver(NamedTuple):
    """Pass the invoice in hand to its retailer."""

    recipient: str


Effect = Send | Deliver | OrderEvent | BillingEvent | Alert | CaseRecord | ReadingRequest | ConsumerNotice


class Context:
    """The rules change `point` in place; it is this decision's own copy, dropped if the decision fails."""

    def __init__(
        self,
        point: Point,
        settings: Settings,
        *,
        stem: str,
        now: datetime,
        received_at: datetime | None = None,
        disqualified: Mapping[str, Disqualification] | None = None,
        retailer_blocks: RetailerBlocks | None = None,
        collective: CollectiveView | None = None,
    ) -> None:
        self.point, self.settings, self.stem = point, settings, stem
        self.now = now  # When effects take place.
        self.received_at = received_at or now  # What checks and deadlines count from. Earlier, for a retry.
        self.disqualified, self.retailer_blocks = disqualified or {}, retailer_blocks or {}
        self.collective = collective or _NO_COLLECTIVE
        self.removed_meter: Meter | None = None  # By the crew whose report is in hand.
        self.meter_movement: str | None = None  # What this decision's work did to the main meter, in table 31.
        self.ended_self_consumption: tuple[SelfConsumption, ...] = ()  # The CAUs that this decision has ended.
        self.order_done: Order | None = None  # By the crew whose report is in hand.
        self.closings_before, self.suspended_before = list(point.closings), point.suspended
        self.invoice_book: InvoiceBook | None = None  # For an F1.
        self.invoice_released = False  # The back office lets the invoice in hand through, which was held.
        self.retracts_at: datetime | None = None  # The moment of the report that this decision retracts.
        self.effects: list[Effect] = []
        self.news: list[News] = []
        self.locate()

    def locate(self) -> None:
        entry = self.point.entry
        self.calendar, self.reference_retailer = locality(self.settings, entry.address if entry else None)
        self.today = self.calendar.day_of(self.now)
        self.tomorrow = self.today + DAY
        self.received_on = self.calendar.day_of(self.received_at)

    @property
    def entry(self) -> SupplyPoint:
        if self.point.entry is None:
            raise LookupError("the point is not registered")
        return self.point.entry

    @property
    def cups(self) -> str | None:
        return self.point.entry.cups if self.point.entry else None

    @property
    def has_contract(self) -> bool:
        return self.point.entry is not None and self.point.entry.contract is not None

    @property
    def contract(self) -> Contract:
        if self.entry.contract is None:
            raise LookupError("the point has no contract")
        return self.entry.contract

    def update_entry(self, **fields: Any) -> None:
        self.point.entry = replace(self.entry, **fields)

    def update_contract(self, **fields: Any) -> None:
        self.update_entry(contract=replace(self.contract, **fields))

    def length(self, limit: Limit, received_at: datetime | None = None) -> Length | None:
        """As it stood when the case was received."""
        return limit.length(self.settings.deadlines, self.calendar.day_of(received_at or self.received_at))

    def is_reference(self, retailer: str) -> bool:
        settings = self.settings
        of_areas = (area.reference_retailer for area in settings.areas.values())
        return retailer in (settings.reference_retailer, *settings.other_reference_retailers, *of_areas)

    def new_id(self) -> str:
        self.point.serial += 1
        return f"{self.stem}-{self.point.serial:06}"

    def new_side_id(self) -> str:
        """For what no retailer or crew sees, so that it shifts none of the ids and codes that they answer with."""
        self.point.side_serial += 1
        return f"{self.stem}-s{self.point.side_serial:06}"

    def new_code(self) -> str:
        """Twelve digits that depend only on the point and its history."""
        digest = hashlib.sha256(self.new_id().encode()).digest()
        return str(10**11 + int.from_bytes(digest[:8]) % (9 * 10**11))

    def send(
        self, thread: Thread, step: str, content: Content, *, to: str | None = None, due_at: datetime | None = None
    ) -> None:
        """To the thread's own retailer, unless `to` names another."""
        own = to is None or to == thread.retailer
        header = Header(
            sender=(thread.addressed_to if own else None) or self._distributor_code(),
            recipient=to or thread.retailer,
            process=thread.process,
            step=step,
            code=thread.code,
            sequence=thread.sequence,
            cups=thread.cups if own else self.cups,
        )
        self.effects.append(Send(self.new_id(), header, content, thread.id or None, due_at))

    def alert(self, level: str, detail: str = "", about: Thread | None = None, **fields: Any) -> None:
        if about:
            fields |= {"retailer": about.retailer, "case": about.id, "process": about.process}
        self.effects.append(Alert(id=self.new_id(), at=self.now, level=level, cups=self.cups, detail=detail, **fields))

    def anomaly(self, detail: str, about: Thread | None = None) -> None:
        self.alert("anomaly", detail, about)

    def doubt(self, detail: str, id: str = "", **about: Any) -> None:
        """An anomaly that release 0.1.0 did not raise, so it takes a side id."""
        alert = Alert(id=id or self.new_side_id(), at=self.now, level="anomaly", cups=self.cups, detail=detail, **about)
        self.effects.append(alert)

    def _distributor_code(self) -> str:
        codes, entry = self.settings.distributor, self.point.entry
        wanted = (entry.distributor or entry.cups[2:6]) if entry else None
        return wanted if wanted is not None and wanted in codes else codes[0]


def thread_of(header: Header, ctx: Context, *, id: str = "") -> dict[str, Any]:
    """The fields of the thread that a retailer's message opens."""
    return {
        "id": id,
        "process": header.process,
        "code": header.code,
        "sequence": header.sequence,
        "retailer": header.sender,
        "cups": header.cups,
        "addressed_to": header.recipient,
        "received_at": ctx.received_at,
    }


def own_thread(ctx: Context, process: str, retailer: str) -> dict[str, Any]:
    """The fields of a thread that the distributor opens."""
    return {
        "id": ctx.new_id(),
        "process": process,
        "code": ctx.new_code(),
        "retailer": retailer,
        "cups": ctx.cups,
        "received_at": ctx.now,
    }
