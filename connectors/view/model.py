"""What the view's queries return, beside the topics' own records."""

from __future__ import annotations

from datetime import datetime
from typing import Generic, Literal, TypeVar

from msgspec import Struct

from schemas.records import Alert, CaseRecord, OrderEvent, UnbilledContract
from streams.ports import LogError

T = TypeVar("T")
EntryKind = Literal[
    "received", "sent", "invoice", "office", "resolution", "order", "alert", "case", "dead_letter", "activity", "resent"
]
WorkKind = Literal["held", "order", "claim", "case", "task"]
Shelf = Literal["actions", "imports", "look_ups"]
Grouping = Literal["month", "process", "retailer", "province"]


class ViewError(LogError):
    """The view is damaged, full or out of reach. The log and the engine may be well."""


class Page(Struct, Generic[T], frozen=True, omit_defaults=True):
    items: list[T]
    next: str | None  # Pass it as `after` for the following page. None on the last.
    total: int | None = None  # Of the whole list, if it was asked for.
    capped: bool = False  # There are more than `total`.


class Entry(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One thing that happened. `View.content(kind, id)` has its XML or JSON."""

    kind: EntryKind
    id: str
    at: datetime
    key: str = ""
    cups: str | None = None
    retailer: str | None = None
    process: str | None = None
    step: str | None = None
    request_code: str | None = None
    case: str | None = None
    what: str | None = None  # An office event's type, `retry` or `discard`, or a dead letter's reason.
    actor: str | None = None
    source: str | None = None
    received_at: datetime | None = None
    answers: str | None = None  # The entry that a reply answers, or the dead letter that a resolution is about.
    retry_of: str | None = None
    rejection: str | None = None
    comment: str | None = None  # A rejection's comment, an office event's text or a dead letter's detail.
    due_at: datetime | None = None
    delivered_at: datetime | None = None
    has_content: bool = False  # False once retention has deleted it.
    order: OrderEvent | None = None
    alert: Alert | None = None
    state: CaseRecord | None = None


class Deadline(Struct, frozen=True, kw_only=True):
    name: str
    due_at: datetime
    level: str  # running, at_risk or breached.
    cups: str | None
    retailer: str | None
    process: str | None = None
    request_code: str | None = None
    case: str | None = None
    order: str | None = None  # Only for a reconnection that has no case.


class Unbilled(UnbilledContract, frozen=True, kw_only=True):
    """An ended contract that has no final invoice."""

    cups: str


class WorkItem(Struct, frozen=True, kw_only=True):
    """A held request, an open order, an open claim, a task, or any other case with a deadline running."""

    id: str
    kind: WorkKind
    key: str
    cups: str | None
    retailer: str | None
    process: str | None
    deadline: Deadline | None  # The first to run out.
    case: CaseRecord | None
    order: OrderEvent | None = None


class RequestTimes(Struct, frozen=True, kw_only=True):
    """A retailer's request and its first answer, for an auditor."""

    id: str
    process: str
    retailer: str
    request_code: str
    cups: str | None
    received_at: datetime
    due_at: datetime | None  # None where no limit applies to the answer.
    reply: str | None
    rejection: str | None
    answered_at: datetime | None
    delivered_at: datetime | None
    cancelled_at: datetime | None = None
    activated_at: datetime | None = None
    late: bool | None = None  # None with no limit, with time still left, or if it was cancelled in time and unanswered.


class Figures(Struct, frozen=True, kw_only=True):
    """What has become, so far, of one group of requests."""

    group: str | None  # None is the province of a request whose point is not in the register.
    received: int
    accepted: int  # With `rejected`, by its first answer.
    rejected: int
    reasons: dict[str, int]  # The commonest first.
    activated: int
    cancelled: int
    mean_seconds_to_answer: float | None
    mean_seconds_to_activate: float | None
    timed: int  # Those known to be in time or late.
    late: int


class Letter(Struct, frozen=True, kw_only=True):
    """A dead letter without its content."""

    id: str
    at: datetime
    received_at: datetime
    reason: str
    detail: str
    status: str
    kind: str
    key: str | None
    cups: str | None
    sender: str | None
    file: str | None
    size: int
    request_code: str | None = None


class Mail(Struct, frozen=True, kw_only=True):
    """A reply or an invoice, as its retailer sees it listed."""

    id: str
    at: datetime
    process: str | None
    step: str | None
    request_code: str | None
    cups: str | None
    rejection: str | None
    comment: str | None


class MailPage(Struct, frozen=True):
    items: list[Mail]
    next: str  # Always there: keep it, and pass it as `after` to get what has come since.
    more: bool


class Progress(Struct, frozen=True):
    complete: bool  # Whether it has ever reached the end of the topics. Until then its lists lack things.
    as_of: datetime | None  # The latest business time that it has seen.
