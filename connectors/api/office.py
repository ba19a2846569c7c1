"""The back office's routes."""

from __future__ import annotations

from datetime import date, datetime, time, timedelta
from typing import Annotated, Any, BinaryIO, Literal

import msgspec
from anyio import to_thread
from fastapi import APIRouter, Depends, Query, Request
from starlette.responses import Response

from connectors.api.access import Office, Operator, TheBackend
from connectors.api.answers import XML, After, Limit, answer, content_of, gives, schema_of
from connectors.api.events import event_schema, split_events
from connectors.resending.resend import Resending, resend
from connectors.resending.selection import Selection
from connectors.view.model import (
    Deadline,
    Entry,
    EntryKind,
    Figures,
    Grouping,
    Letter,
    Page,
    RequestTimes,
    Shelf,
    Unbilled,
    WorkItem,
    WorkKind,
)
from connectors.view.queries import View
from connectors.web.backend import Backend
from connectors.web.bodies import received
from connectors.web.errors import Refusal, not_found
from connectors.web.outcomes import Outcome, event_outcome
from connectors.web.rates import sender_of
from schemas.handover import Action
from schemas.records import CaseRecord
from schemas.register import SupplyPoint
from streams.text import decode_text

router = APIRouter(prefix="/v1/office", tags=["back office"])

Level = Literal["running", "at_risk", "breached"]
Status = Literal["held", "accepted", "waiting", "paused", "activated", "rejected", "cancelled", "closed"]
Process = Annotated[str | None, Query(pattern="^[A-Z][0-9]$")]
Code = Annotated[str | None, Query(pattern="^[0-9A-Za-z]{4}$")]
Day = Annotated[date | None, Query(ge=date(1970, 1, 2), le=date(2999, 12, 31))]
Count = Annotated[bool, Query(description="Whether to give the list's `total`.")]
_SELECTION = {"requestBody": {"required": True, "content": {"application/json": {"schema": schema_of(Selection)}}}}
_SELECTION_BYTES = 256 * 1024


class Submitted(msgspec.Struct, frozen=True):
    ids: list[str]


class Filters:
    def __init__(
        self,
        cups: str | None = None,
        retailer: Code = None,
        process: Process = None,
        after: After = None,
        limit: Limit = 100,
        count: Count = False,
    ) -> None:
        self.given: dict[str, Any] = {"cups": cups, "retailer": retailer, "process": process}
        self.given |= {"after": after, "limit": limit, "count": count}


def _built_view(_: Office, backend: TheBackend) -> View:
    """A list from half a view would hide work."""
    if not backend.view.progress().complete:
        raise Refusal(503, "rebuilding", "the lists are being built from the topics", {"Retry-After": "5"})
    return backend.view


TheView = Annotated[View, Depends(_built_view)]
Usual = Annotated[Filters, Depends()]
_EVENT = event_schema()
_EVENTS = {
    "application/json": {"schema": {"anyOf": [_EVENT, {"type": "array", "items": _EVENT}]}},
    "application/x-ndjson": {"schema": {"type": "string"}},
}


@router.post(
    "/events",
    status_code=202,
    responses=gives(Submitted, 202),
    openapi_extra={"requestBody": {"required": True, "content": _EVENTS}},
)
async def post_events(request: Request, user: Operator, backend: TheBackend) -> Response:
    """Send one event, a list of them, or one a line. They are durable on 202. If any is invalid, none is taken."""

    def submit(file: BinaryIO) -> list[str]:
        return backend.submit_events(split_events(file.read()), f"api:{user.name}", "http")

    with backend.rates.body_in_hand(sender_of(user)):
        async with received(request, backend.config.data_dir, backend.config.limits.message_bytes) as file:
            ids = await to_thread.run_sync(submit, file, limiter=backend.limiters.of(file))
    return answer(backend, Submitted(ids), 202)


@router.get("/events/{event_id}", responses=gives(Outcome))
def get_event(event_id: str, view: TheView, backend: TheBackend) -> Response:
    """What became of an event."""
    return answer(backend, event_outcome(view, event_id))


@router.get("/work", responses=gives(Page[WorkItem]))
def list_work(
    view: TheView, backend: TheBackend, usual: Usual, kind: WorkKind | None = None, level: Level | None = None
) -> Response:
    """Held requests, open orders, claims and other cases with a deadline, by what runs out first."""
    return answer(backend, view.work(kind=kind, level=level, **usual.given))


@router.get("/orders", responses=gives(Page[WorkItem]))
def list_orders(
    view: TheView, backend: TheBackend, usual: Usual, action: Action | None = None, level: Level | None = None
) -> Response:
    """Open orders, by what runs out first."""
    return answer(backend, view.work(kind="order", action=action, level=level, **usual.given))


@router.get("/held", responses=gives(Page[WorkItem]))
def list_held(view: TheView, backend: TheBackend, usual: Usual, level: Level | None = None) -> Response:
    """Requests held for review, by what runs out first."""
    return answer(backend, view.work(kind="held", level=level, **usual.given))


@router.get("/cases", responses=gives(Page[CaseRecord]))
def list_cases(
    view: TheView,
    backend: TheBackend,
    usual: Usual,
    request_code: str | None = None,
    status: Status | None = None,
    in_flight: bool | None = None,
) -> Response:
    """Cases, the latest received first."""
    return answer(backend, view.cases(request_code=request_code, status=status, in_flight=in_flight, **usual.given))


@router.get("/deadlines", responses=gives(Page[Deadline]))
def list_deadlines(
    view: TheView, backend: TheBackend, usual: Usual, level: Level | None = None, name: str | None = None
) -> Response:
    """Open deadlines, the first to run out first."""
    return answer(backend, view.deadlines(level=level, name=name, **usual.given))


@router.get("/unbilled", responses=gives(Page[Unbilled]))
def list_unbilled(
    view: TheView,
    backend: TheBackend,
    cups: str | None = None,
    retailer: Code = None,
    after: After = None,
    limit: Limit = 100,
) -> Response:
    """Ended contracts that have no final invoice, the oldest first."""
    return answer(backend, view.unbilled(cups=cups, retailer=retailer, after=after, limit=limit))


@router.get("/requests", responses=gives(Page[RequestTimes]))
def list_requests(
    view: TheView,
    backend: TheBackend,
    usual: Usual,
    since: Day = None,
    until: Day = None,
) -> Response:
    """When each request was received, due, answered and delivered. `since` and `until` are days of receipt."""
    start, end = _midnight(backend, since), _midnight(backend, until and until + timedelta(days=1))
    return answer(backend, view.requests(since=start, before=end, **usual.given))


@router.get("/figures", responses=gives(list[Figures]))
def list_figures(
    view: TheView,
    backend: TheBackend,
    by: Grouping = "month",
    retailer: Code = None,
    process: Process = None,
    province: Annotated[str | None, Query(pattern="^[0-9]{2}$")] = None,
    since: Day = None,
    until: Day = None,
) -> Response:
    """What has become of the requests received from `since` to `until`."""
    start, end = _midnight(backend, since), _midnight(backend, until and until + timedelta(days=1))
    return answer(
        backend, view.figures(by, retailer=retailer, process=process, province=province, since=start, before=end)
    )


@router.get("/activity", responses=gives(Page[Entry]))
def list_activity(
    view: TheView,
    backend: TheBackend,
    show: Shelf = "actions",
    user: str | None = None,
    after: After = None,
    limit: Limit = 100,
    count: Count = False,
) -> Response:
    """Who did what, imported what or looked up whom, the latest first."""
    return answer(backend, view.actions(show=show, user=user, after=after, limit=limit, count=count))


@router.get("/points", responses=gives(Page[SupplyPoint]))
def list_points(
    user: Office,
    view: TheView,
    backend: TheBackend,
    holder: Annotated[str | None, Query(max_length=200, description="An id, a phone, a name or an address.")] = None,
    prefix: str | None = None,
    retailer: Code = None,
    after: After = None,
    limit: Limit = 100,
    count: Count = False,
) -> Response:
    """Points, in order of CUPS. Each page is recorded as a look-up, with who asked for it."""
    subject = " ".join(filter(None, (holder, prefix, retailer)))
    backend.record_activity("searched", f"api:{user.name}", subject)
    page = view.points(holder=holder, prefix=prefix, retailer=retailer, after=after, limit=limit, count=count)
    return answer(backend, page)


@router.get("/points/{cups}", responses=gives(SupplyPoint))
def get_point(cups: str, view: TheView, backend: TheBackend) -> Response:
    """A point's entry in the register."""
    if (point := view.point(cups)) is None:
        raise not_found("point")
    return answer(backend, point)


@router.get("/points/{cups}/timeline", responses=gives(Page[Entry]))
def get_timeline(cups: str, view: TheView, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """All that happened at a point, oldest first."""
    return answer(backend, view.timeline(cups, after=after, limit=limit))


@router.get("/content/{kind}/{entry_id}", responses=XML, response_class=Response)
def get_content(kind: EntryKind, entry_id: str, view: TheView, backend: TheBackend) -> Response:
    """The XML, or an event's JSON, of an entry in a timeline."""
    entry = view.entry(entry_id, kind) if kind in ("received", "sent", "invoice", "resent", "office") else None
    if entry is None:
        raise not_found("message or event")
    return content_of(backend, entry)


@router.get("/dead-letters", responses=gives(Page[Letter]))
def list_dead_letters(
    view: TheView,
    backend: TheBackend,
    status: Literal["open", "retried", "discarded", "all"] = "open",
    reason: str | None = None,
    sender: Code = None,
    cups: str | None = None,
    request_code: str | None = None,
    after: After = None,
    limit: Limit = 100,
    count: Count = False,
) -> Response:
    """Dead letters, oldest first."""
    wanted = None if status == "all" else status
    page = view.dead_letters(
        status=wanted,
        reason=reason,
        sender=sender,
        cups=cups,
        request_code=request_code,
        after=after,
        limit=limit,
        count=count,
    )
    return answer(backend, page)


@router.get("/dead-letters/{letter_id}", responses=gives(Letter))
def get_dead_letter(letter_id: str, view: TheView, backend: TheBackend) -> Response:
    """One dead letter and its cause."""
    if (letter := view.letter(letter_id)) is None:
        raise not_found("dead letter")
    return answer(backend, letter)


@router.get("/dead-letters/{letter_id}/resolutions", responses=gives(list[Entry]))
def list_resolutions(letter_id: str, view: TheView, backend: TheBackend) -> Response:
    """Who asked to retry or discard it. What is retried takes the `id` of its entry here."""
    return answer(backend, view.resolutions(letter_id))


@router.get("/dead-letters/{letter_id}/content", response_class=Response)
def get_dead_letter_content(letter_id: str, view: TheView) -> Response:
    """A dead letter's input, byte for byte."""
    if (content := view.content("dead_letter", letter_id)) is None:
        raise not_found("dead letter")
    return Response(content, media_type="application/octet-stream")


@router.post("/dead-letters/{letter_id}/{action}", status_code=202, responses=gives(Submitted, 202))
def resolve_dead_letter(
    letter_id: str, action: Literal["retry", "discard"], user: Operator, backend: TheBackend
) -> Response:
    """Put a dead letter's input through again, or close it with no effect."""
    return answer(backend, Submitted([backend.resolve(action, letter_id, f"api:{user.name}")]), 202)


@router.post("/resend", status_code=202, responses=gives(Resending, 202), openapi_extra=_SELECTION)
async def resend_messages(request: Request, user: Operator, backend: TheBackend) -> Response:
    """Send replies and invoices again, byte for byte, to the outboxes and the retailers' lists."""
    async with received(request, backend.config.data_dir, _SELECTION_BYTES) as file:
        try:
            selection = msgspec.json.decode(decode_text(file.read()), type=Selection)
        except (msgspec.DecodeError, ValueError) as error:
            raise Refusal(422, "invalid", str(error)) from None
    result = await to_thread.run_sync(resend, backend.runtime, backend.view, selection, f"api:{user.name}")
    return answer(backend, result, 202)


def _midnight(backend: Backend, day: date | None) -> datetime | None:
    return datetime.combine(day, time(), backend.zone) if day else None
