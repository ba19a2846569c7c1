"""All that the engine remembers of one point. These fields are a stored format: add to them, never rename."""

from __future__ import annotations

from datetime import date, datetime
from typing import Literal

from msgspec import Struct, field

from schemas.handover import Action
from schemas.messages import Attachment, Changes
from schemas.register import Contact, Contract, Readings, SelfConsumption, SupplyPoint

SWITCHES = ("C1", "C2")
SUSPENSION = "B1 03"


class Stored(Struct, kw_only=True, omit_defaults=True):
    pass


class Thread(Stored, kw_only=True):
    """An exchange with one retailer under one request code."""

    id: str
    process: str
    code: str
    sequence: str = "01"
    retailer: str
    cups: str | None  # As that retailer spelt it.
    addressed_to: str | None = None  # Which of the distributor's codes it wrote to.
    received_at: datetime
    motive: str | None = None
    imported: bool = False
    published: str = ""  # What its last case record said, so that only a change is published.
    revision: int = 0  # With `last_change`, as in its record.
    last_change: str = ""

    @property
    def name(self) -> str:
        return f"{self.process} {self.code}"


class Case(Thread, kw_only=True):
    """A contracting process in flight."""

    planned_on: date
    activation_type: str = "A0"
    deferred: bool = False  # Its date was chosen or imposed, rather than as soon as possible.
    changes: Changes = field(default_factory=Changes)
    contact: Contact | None = None
    other_contacts: tuple[Contact, ...] = ()  # Given earlier, or beside `contact`.
    comments: str = ""
    held: bool = False
    held_for: tuple[str, ...] = ()  # The codes of the checks that it failed, which approval overrides.
    answered: bool = False
    paused_by: list[str] = []
    told: str | None = None  # The other retailer, once it has had 11 or 14.
    verify: bool = False
    collective: str | None = None  # The CAU that an M1 waits for.
    change_due_on: date | None = None  # Of such an M1, if imported: by when its collective's row should have come.
    # A suspension:
    cut_on: date | None = None
    paid_at: datetime | None = None
    # An E1 or E2:
    undoes: str | None = None
    stage: Literal["waiting", "consulting", "restoring", "disconnecting", "transferring"] | None = None
    consulted_at: datetime | None = None
    # A case that leads to a T1:
    transfer_motive: str | None = None
    # A T1:
    origin: str | None = None
    answer: Literal["accepted", "refused"] | None = None

    @property
    def kind(self) -> str:
        return f"B1 {self.motive}" if self.process == "B1" else self.process


class Ended(Stored, kw_only=True):
    """A case that is over, kept for as long as it can be cancelled, withdrawn or reversed."""

    id: str
    process: str
    code: str
    sequence: str = "01"
    retailer: str
    ended_on: date
    accepted: bool = True
    activated: bool = False
    imported: bool = False
    customer_id: str | None = None
    technical: bool = False
    new_holder: bool = False
    sets_self_consumption: bool = False
    started_self_consumption: bool = False
    collective: bool = False
    loser: str | None = None
    changed_own_self_consumption: bool = False  # Individual, before and after.
    reconnected: bool = False  # It ended a cut for a debt that was not paid.


class LastActivation(Stored, kw_only=True):
    """The only one that can still be undone, and what it replaced."""

    case: str
    on: date
    previous: Contract | None = None
    previous_voltage: str | None = None


class EarlierContract(Stored, kw_only=True):
    contract: Contract
    last_day: date


class Order(Stored, kw_only=True):
    id: str
    action: Action
    case: str | None = None  # None for the distributor's own cut, and for a reconnection that no case owns.
    process: str | None = None
    retailer: str | None = None
    issued_at: datetime
    planned_on: date
    site_visit: bool
    non_payment: bool = False
    counts_from: datetime  # Where its deadline starts.
    had_incident: bool = False
    started: bool = False
    incident_until: date | None = None
    objection_until: date | None = None  # Incident 13.
    cancelled_on: date | None = None
    superseded: bool = False  # A newer order has the same action, so only its id finds this one.
    revision: int = 0  # With `last_change`, as in its record.
    last_change: str = ""

    @property
    def incident_open(self) -> bool:
        return self.incident_until is not None or self.objection_until is not None


class Claim(Thread, kw_only=True):
    number: str
    type: str
    subtype: str
    content: str = ""
    asked_at: datetime | None = None  # For information that has not come yet.
    ever_asked: bool = False
    held: bool = False
    irreversible: bool = False


class HeldReading(Thread, kw_only=True):
    """A self-reading that waits for the back office."""

    read_on: date
    readings: Readings


class MeteringChange(Stored, kw_only=True):
    """A change of remote management that a D1 has announced for a later day."""

    motive: str
    on: date


class Notice(Thread, kw_only=True):
    """A D1 that can still be refused, or whose change is still to come."""

    refuse_by: date
    self_consumption: SelfConsumption | None = None
    cau: str | None = None  # The collective whose change it is.
    sent: bool = False
    documents: tuple[Attachment, ...] = ()

    @property
    def collective(self) -> bool:
        return self.cau is not None


class Closing(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A change of contract that still lacks its reading, or the final invoice of the contract that it ended."""

    id: str
    on: date
    case: str | None = None
    contract: str  # With `retailer`, the one before the change, or the new one if there was none.
    retailer: str
    last_day: date
    needs_reading: bool = False
    needs_invoice: bool = False
    owed_to_retailer: bool = False  # It lost the point to another, and has not been sent the reading.


class Task(Thread, kw_only=True):
    """Something that the back office must tell a retailer by its own means."""

    english: str
    spanish: str


class LatestReport(Stored, kw_only=True):
    """The report or closure that can be retracted, or why it no longer can."""

    type: str
    at: datetime
    trail: bytes = b""
    obstacle: str = ""


class Issued(Struct, array_like=True):
    mark: bytes  # A digest of its number.
    on: date
    last_day: date | None
    cents: int
    cancels: bool


class InvoiceBook(Struct, array_like=True):
    """A point's recent F1s, which are stored apart from it. It has all that were delivered after `since`."""

    since: date
    issued: list[Issued]


class Deadline(Stored, kw_only=True):
    name: str
    subject: str  # The case, claim or order that it times.
    thread: str | None = None
    process: str | None = None
    retailer: str | None = None
    due_at: datetime
    risk_at: datetime | None
    level: Literal["running", "at_risk", "breached"] = "running"


class Point(Stored, kw_only=True):
    """The state under one journal key. A claim that names no point has one too, with no entry."""

    entry: SupplyPoint | None = None
    serial: int = 0  # Numbers all that the point has made.
    side_serial: int = 0  # But for what `Context.new_side_id` names.
    cut: bool = False
    cut_code: str | None = None  # Of a cut that an undoing put back, which no case owns.
    lapses_on: date | None = None  # When that cut ends the contract.
    reconnection_waits: bool = False  # For the installation to be made safe, or the distributor's cut lifted.
    end_withheld: date | None = None  # The contract's end date, which has passed while the supply was protected.
    cases: list[Case] = []
    orders: list[Order] = []
    cancelled_orders: list[Order] = []  # Cuts and disconnections, which a crew may do all the same.
    claims: list[Claim] = []
    notices: list[Notice] = []
    deadlines: list[Deadline] = []
    ended: list[Ended] = []
    last_activation: LastActivation | None = None
    last_switch_on: date | None = None
    earlier: list[EarlierContract] = []
    former: list[Contract] = []  # One for each retailer of long ago, with no holder, for late invoices.
    own_contract: bool = False  # The engine started or ended the latest one, so an older export cannot know it.
    replaced: dict[str, list[int]] = {}  # By field, checksums of the contract's values that the engine has changed.
    transferred_under: str | None = None  # The disqualification and the contract that have had their T1.
    held_readings: list[HeldReading] = []
    metering_change: MeteringChange | None = None
    closings: list[Closing] = []
    latest_report: LatestReport | None = None
    tasks: list[Task] = []

    def case(self, case_id: str | None) -> Case | None:
        return next((case for case in self.cases if case.id == case_id), None)

    def case_of_kind(self, *kinds: str) -> Case | None:
        return next((case for case in self.cases if case.kind in kinds), None)

    def transfer_of(self, origin: Case) -> Case | None:
        return next((case for case in self.cases if case.origin == origin.id), None)

    def order_of(self, case: Case) -> Order | None:
        return next((order for order in self.orders if order.case == case.id), None)

    def order_without_case(self, action: Action) -> Order | None:
        return next((order for order in self.orders if order.case is None and order.action == action), None)

    def ended_case(self, case_id: str | None) -> Ended | None:
        return next((case for case in self.ended if case.id == case_id), None)

    def in_flight(self, case: Case) -> bool:
        return any(each is case for each in self.cases)

    def work_started(self, case: Case) -> bool:
        """On the case, or on the T1 that it led to."""
        orders = (self.order_of(each) for each in (case, self.transfer_of(case)) if each)
        return any(order and order.started for order in orders)

    @property
    def has_debt_cut(self) -> bool:
        return self.cut_code is not None or any(case.cut_on for case in self.cases)

    @property
    def suspended(self) -> bool:
        """Cut, and not on the distributor's account alone."""
        return self.cut and (self.has_debt_cut or not (self.entry and self.entry.is_blocked_by("cut")))

    @property
    def collective_cau(self) -> str | None:
        return self.entry.contract.collective_cau if self.entry and self.entry.contract else None
