"""What each topic holds. The Avro schemas of these topics are generated from the classes here.

Every moment is a zone-aware datetime in business time, never Kafka's record timestamp.
"""

from __future__ import annotations

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct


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


class BilledReading(Struct, frozen=True):
    magnitude: str
    period: str
    value: Decimal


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


class PointRecord(Struct, frozen=True, kw_only=True):
    """A point's entry in the register, written whenever it or one of its `deadlines` changes."""

    cups: str
    at: datetime
    retailer: str | None
    json: str  # A `schemas.register.SupplyPoint`, as an import takes it.
    deadlines: list[OpenDeadline] = []  # Those that belong to no case, such as a reconnection's.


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
    what: str  # From the engine: applied or refused. From the console: signed_out, searched or exported.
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
