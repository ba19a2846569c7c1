"""What each topic holds. The Avro schemas of these topics are generated from the classes here.

Every moment is a zone-aware datetime in business time, never Kafka's record timestamp.
"""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct


class InvoiceFacts(Struct, frozen=True, kw_only=True):
    """What an F1 or Q1 says of itself. Text that it lacks is empty."""

    number: str
    kind: str  # Table 102.
    rectifies: str  # The number of the invoice that it rectifies or cancels.
    contract: str
    holder_id: str
    issued_on: date | None
    from_day: date | None  # That of the earlier reading, so the first day billed is the next.
    last_day: date | None
    cents: int


class Envelope(Struct, frozen=True, kw_only=True):
    """Who sent a message and when, its header, and the bytes as they arrived."""

    id: str
    received_at: datetime
    sender: str
    source: str  # The file's name, or the route that took it.
    format: str
    root: str  # The root element, which with `format` names the body's Avro type.
    process: str
    step: str
    recipient: str
    request_code: str
    sequence: str
    cups: str | None  # As the sender spelt it.
    sent_at: str  # The header's date, which only tells a repeat from a new attempt.
    digest: str  # Of the message's values, the header's date aside.
    original: bytes


class MessageReceived(Struct, frozen=True):
    envelope: Envelope
    body: bytes  # The typed document in Avro's binary encoding, unframed.
    invoice: InvoiceFacts | None = None


class OfficeEventReceived(Struct, frozen=True):
    json: str  # One of `schemas.office.OfficeEvent`, already validated.
    actor: str = ""


class Tick(Struct, frozen=True):
    """A promise that no later record of this partition is dated at or before this one."""


class Derived(Struct, frozen=True):
    """One processor's word to another. It never moves time, and a replay makes it anew."""

    json: str


class Release(Struct, frozen=True):
    """The back office discarded a dead letter, or is retrying one that holds no input."""

    dead_letter: str


class JournalEvent(Struct, frozen=True, kw_only=True):
    id: str
    key: str  # See `streams.keys`. Empty for what goes to every partition.
    at: datetime  # When it acts. Never decreases within a partition.
    received_at: datetime  # What checks and deadlines count from.
    source: str = ""
    retry_of: str | None = None  # The dead letter that this event retries.
    payload: MessageReceived | OfficeEventReceived | Tick | Derived | Release


class Reply(Struct, frozen=True, kw_only=True):
    """A message for a retailer. Its id is safe in a file name."""

    id: str
    at: datetime
    cups: str | None
    recipient: str
    process: str
    step: str
    request_code: str
    case: str | None = None
    rejection: str | None = None
    comment: str | None = None
    answers: str | None = None  # The id of the journal event that caused it; none for a timer.
    caused_at: datetime  # When that event was received, or the timer was due.
    due_at: datetime | None = None  # For a request's first answer, the legal limit.
    xml: bytes


class Resent(Struct, frozen=True, kw_only=True):
    """A reply or an invoice that the back office sends again, under its own id."""

    id: str
    at: datetime
    actor: str
    first_at: datetime  # When the reply was decided, or the invoice received.
    cups: str | None
    recipient: str
    process: str
    step: str
    request_code: str
    rejection: str | None = None
    comment: str | None = None
    xml: bytes


class Delivery(Struct, frozen=True, kw_only=True):
    """A reply or an invoice reached its retailer's outbox."""

    id: str
    recipient: str
    process: str
    step: str
    delivered_at: datetime


class ContactDetails(Struct, frozen=True, kw_only=True):
    role: str  # holder, or contact: whom the retailer says to call.
    name: str
    phones: list[str]
    email: str = ""


class OrderEvent(Struct, frozen=True, kw_only=True):
    id: str
    at: datetime
    order: str
    cups: str
    action: str
    state: str  # What happened now: issued, updated or cancelled.
    status: str  # Where the order stands: open, started, incident, done, failed or cancelled.
    issued_at: datetime
    planned_on: date
    site_visit: bool
    non_payment: bool = False  # The crew must not do it on a no-cut day.
    case: str | None = None
    process: str | None = None
    retailer: str | None = None
    address: str = ""
    contact_name: str | None = None
    contact_phone: str | None = None
    tariff: str | None = None  # With `powers_w`, what the crew must leave installed.
    powers_w: list[int] = []
    voltage: str | None = None  # Only if the work changes it.
    note: str = ""
    revision: int = 0  # With `last_change`, as in a case's record.
    last_change: str = ""
    contacts: list[ContactDetails] = []  # All that are known, the most recent first.
    comments: str = ""  # The retailer's, from its request.
    verify: bool = False  # The crew must verify the installation.


class BilledReading(Struct, frozen=True):
    magnitude: str
    period: str
    value: Decimal


class BilledShare(Struct, frozen=True, kw_only=True):
    cau: str
    applies_on: date
    millionths: list[int]  # One coefficient, or one for each hour of the year. Avro's decimals here have 3 places.


class BilledSelfConsumption(Struct, frozen=True, kw_only=True):
    cau: str
    type: str
    subsection: str
    collective: bool
    generators_w: list[int]


class BilledTerms(Struct, frozen=True, kw_only=True):
    holder_id: str
    type: str
    tariff: str
    powers_w: list[int]
    power_control: str | None
    billing_period: str
    ends_on: date | None
    social_bonus: bool
    self_consumption: list[BilledSelfConsumption]
    shares: list[BilledShare]


class BillingEvent(Struct, frozen=True, kw_only=True):
    id: str
    at: datetime
    cups: str
    kind: str
    on: date
    retailer: str
    contract: str
    holder_id: str
    holder_name: str
    tariff: str
    powers_w: list[int]
    case: str | None = None
    invoice: str | None = None  # The id of the invoice's envelope.
    read_on: date | None = None
    readings: list[BilledReading] = []
    reading_source: str | None = None  # Table 44.
    reading_request: str | None = None  # Its `closing_reading` is to follow, or this is it.
    concept: str | None = None  # Of a charge: table 103.
    watts: int | None = None
    before: BilledTerms | None = None
    after: BilledTerms | None = None
    share: BilledShare | None = None
    retracts: str | None = None  # The id of the event that this one compensates.


class ReadingRequest(Struct, frozen=True, kw_only=True):
    """The meter's reading is wanted for a change of contract."""

    id: str
    at: datetime
    request: str
    cups: str
    state: str  # requested, then answered or withdrawn.
    on: date  # The day of the change.
    remote_managed: bool
    meter: str | None = None  # Its serial number.
    case: str | None = None


class ConsumerNotice(Struct, frozen=True, kw_only=True):
    """What the distributor must pass on to the consumer."""

    id: str
    at: datetime
    cups: str
    kind: str  # switch_accepted, switch_cancelled or switch_activated.
    case: str
    on: date  # The day planned for the switch, or that of its activation.
    incoming_retailer: str
    outgoing_retailer: str
    holder_id: str
    contacts: list[ContactDetails]
    address: str  # For letters.
    reason: str | None = None  # Table 27, if it ended with a rejection.


class Alert(Struct, frozen=True, kw_only=True):
    id: str
    at: datetime
    level: str  # at_risk, breached, resolved or anomaly.
    deadline: str | None = None
    due_at: datetime | None = None
    cups: str | None = None
    retailer: str | None = None
    case: str | None = None
    process: str | None = None
    detail: str = ""


class OpenDeadline(Struct, frozen=True):
    name: str
    due_at: datetime
    level: str  # running, at_risk or breached.


class CaseRecord(Struct, frozen=True, kw_only=True):
    """The latest state of one case. A claim is a case too."""

    id: str
    at: datetime
    cups: str | None
    process: str
    request_code: str
    retailer: str
    motive: str | None = None
    status: str  # In flight: held, accepted, waiting, paused. Ended: activated, rejected, cancelled, closed.
    in_flight: bool
    received_at: datetime
    planned_on: date | None = None
    reason: str | None = None
    deadlines: list[OpenDeadline] = []
    revision: int = 0  # While in flight, it rises with each change. An event can give it as `seen`.
    last_change: str = ""  # What raised it: a retailer's step ("R1 04"), an event's type, or nothing for a timer.
    task: str = ""  # What a task asks for, in English and in Spanish.
    task_es: str = ""
    held_for: list[str] = []  # Table 27's codes of the checks that it failed, which approval overrides.


class UnbilledContract(Struct, frozen=True, kw_only=True):
    """It has ended, and no F1 has reached its last day."""

    contract: str
    retailer: str
    last_day: date
    read: bool  # Whether its closing reading is known.
    deadline: OpenDeadline | None = None  # For that reading to reach the retailer.


class PointRecord(Struct, frozen=True, kw_only=True):
    """A point's entry in the register, written whenever it or one of its `deadlines` changes."""

    cups: str
    at: datetime
    retailer: str | None
    json: str  # A `schemas.register.SupplyPoint`, as an import takes it.
    deadlines: list[OpenDeadline] = []  # Those that belong to no case, such as a reconnection's.
    suspended: bool = False  # It is cut for non-payment.
    unbilled: list[UnbilledContract] = []


class DeadLetter(Struct, frozen=True, kw_only=True):
    id: str
    at: datetime
    received_at: datetime
    reason: str
    detail: str
    status: str = "open"  # Then retried or discarded.
    kind: str  # What `content` is: message (XML as received), office (JSON), other (not XML) or timer (nothing).
    key: str | None = None  # Its journal key, where it got that far.
    cups: str | None = None
    sender: str | None = None
    file: str | None = None
    content: bytes = b""


class Activity(Struct, frozen=True, kw_only=True):
    """What became of a back-office action, or what a user did in the console that changes no point."""

    id: str  # The action's own, or a digest of the session that ended.
    at: datetime
    what: str  # From the engine: applied or refused. From the console: signed_out, searched, exported or resent.
    actor: str = ""
    subject: str = ""  # A refusal's dead letter, the text searched for, or the list exported.


class Submission(Struct, frozen=True, kw_only=True):
    """Input from the API, the console or the command line, waiting for the one active intake."""

    id: str
    received_at: datetime
    kind: str  # message (XML or a ZIP), office (JSON), retry, discard, post_begun or post_ended.
    content: bytes = b""
    sender: str | None = None  # The authenticated REE code, for a message.
    actor: str = ""
    source: str = ""
    dead_letter: DeadLetter | None = None  # What a retry or a discard is about.
