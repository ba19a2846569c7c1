"""The topics that the distributor's other systems act on, for those that cannot subscribe."""

from __future__ import annotations

import time
from contextlib import closing
from typing import Annotated, Generic, TypeVar

from fastapi import APIRouter
from msgspec import Meta, Struct
from starlette.responses import Response

from connectors.api.access import Office, TheBackend
from connectors.api.answers import After, Limit, answer, gives
from connectors.view.cursors import read_cursor, write_cursor
from connectors.web.backend import Backend
from connectors.web.errors import Refusal
from schemas.records import BillingEvent, ConsumerNotice, ReadingRequest
from streams import topics
from streams.foreign import read_own
from streams.ports import LogError, Position, Reader, Record, Runtime

router = APIRouter(prefix="/v1/office", tags=["back office"])

T = TypeVar("T")
_Place = Annotated[int, Meta(ge=0, lt=2**62)]
_PAGE_BYTES = 4 * 1024 * 1024  # Hourly coefficients are large.
_PAGE_SECONDS = 5
_AT_A_TIME = 100


class Feed(Struct, Generic[T], frozen=True):
    items: list[T]
    next: str  # Keep it, and pass it as `after` to get what has come since.
    more: bool


@router.get("/billing", responses=gives(Feed[BillingEvent]))
def list_billing(_: Office, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """Billing's events, charges included, each point's in order."""
    return _page(backend, topics.BILLING, after, limit)


@router.get("/reading-requests", responses=gives(Feed[ReadingRequest]))
def list_reading_requests(_: Office, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """Each reading that is requested, answered or withdrawn."""
    return _page(backend, topics.READING_REQUESTS, after, limit)


@router.get("/consumer-notices", responses=gives(Feed[ConsumerNotice]))
def list_consumer_notices(_: Office, backend: TheBackend, after: After = None, limit: Limit = 100) -> Response:
    """What to tell consumers of their switches."""
    return _page(backend, topics.CONSUMER_NOTICES, after, limit)


def _page(backend: Backend, topic: str, after: str | None, limit: int) -> Response:
    records: list[Record] = []
    size, deadline = 0, time.monotonic() + _PAGE_SECONDS
    ends = {} if after else _ends(backend.runtime, topic)  # Where to go on from, if retention has left it empty.
    with closing(_reader(backend.runtime, topic, after)) as reader:
        while more := reader.lag() > 0:
            if len(records) >= limit or size >= _PAGE_BYTES or time.monotonic() > deadline:
                break
            polled = reader.poll(min(limit - len(records), _AT_A_TIME), 0.1)
            records += polled
            size += sum(len(each.value or b"") for each in polled)
        position = reader.position() if records or more or after else ends
    offsets = {partition: offset for (_, partition), offset in position.items()}
    items = [item for record in records if (item := read_own(backend.config, record))]
    return answer(backend, Feed(items, write_cursor({topic: offsets}), more))


def _ends(runtime: Runtime, topic: str) -> Position:
    with closing(runtime.reader([topic], "end")) as reader:
        return reader.position()


def _reader(runtime: Runtime, topic: str, after: str | None) -> Reader:
    offsets = read_cursor(after, dict[str, dict[_Place, _Place]]).get(topic) if after else {}
    if offsets is None:
        raise Refusal(400, "bad_request", "`after` is the cursor of another list")
    try:
        return runtime.reader([topic], {(topic, partition): offset for partition, offset in offsets.items()})
    except LogError:
        runtime.reader([topic]).close()  # If this fails too, the log is at fault and not the cursor.
        raise Refusal(410, "expired", "records past `after` were deleted for their age; start without it") from None
