"""Copies messages from the view to the topics of what is resent, which delivery and the retailers' lists follow.

They do not go on `replies` or `invoices` again, where each is promised once and billing would count it twice.
"""

from __future__ import annotations

import logging
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import Struct

from connectors.delivery.synchronous import is_synchronous
from connectors.resending.selection import Selection, matching
from connectors.view.model import Entry
from connectors.view.queries import View
from connectors.web.errors import Refusal
from schemas.records import Resent
from streams import topics
from streams.clock import Clock
from streams.ports import Output, Runtime

log = logging.getLogger(__name__)

_TOPICS = {"sent": topics.RESENT_REPLIES, "invoice": topics.RESENT_INVOICES}
_BATCH_BYTES = 4 * 1024 * 1024


class Resending(Struct, kw_only=True):
    replies: int = 0
    invoices: int = 0
    expired: list[str] = []  # Replies that match, and whose XML has been deleted for its age.
    unknown: list[str] = []  # Ids that were asked for and match nothing, as an invoice's does once it is too old.
    replies_kept_since: date  # Of the day itself, only part is kept.
    invoices_kept_since: date
    complete: bool = True  # False if something that was asked for is, or may be, too old or unknown.


def resend(runtime: Runtime, view: View, selection: Selection, actor: str) -> Resending:
    """Durable on return. Raises `Refusal`, having sent nothing, if too many match or the view is being built."""
    config, progress = runtime.config, view.progress()
    if not progress.complete:
        raise Refusal(503, "rebuilding", "the view is being built from the topics", {"Retry-After": "5"})
    zone, now = ZoneInfo(config.zone), Clock(config.clock_offset_seconds).now()
    found = list(matching(view, selection, zone))
    if len(found) > selection.most:
        detail = f"over {selection.most} messages match, so none was sent: narrow the request, or raise `most`"
        raise Refusal(422, "too_many", detail)
    today = (progress.as_of or now).astimezone(zone).date()
    result = Resending(
        replies_kept_since=today - timedelta(days=min(config.view.message_days, config.retention.closed_days)),
        invoices_kept_since=today - timedelta(days=config.view.invoice_days),
    )
    wanted = {entry.id: (entry, kept) for entry, kept in found if not is_synchronous(entry.process, entry.answers)}
    outputs: list[Output] = []
    size = 0
    for entry, kept in wanted.values():
        xml = b"" if selection.dry_run or not kept else view.content(entry.kind, entry.id)
        if not kept or xml is None:
            result.expired.append(entry.id)
            continue
        result.replies += entry.kind == "sent"
        result.invoices += entry.kind == "invoice"
        if not selection.dry_run:
            topic, copy = _TOPICS[entry.kind], Resent(at=now, actor=actor, xml=xml, **_header(entry))
            outputs.append(Output(topic, entry.key, config.wire().encode(topic, copy)))
            if (size := size + len(xml)) >= _BATCH_BYTES:
                runtime.append(outputs)
                outputs, size = [], 0
    if outputs:
        runtime.append(outputs)
    result.unknown = [name for name in selection.ids if name not in wanted]
    result.complete = not (result.expired or result.unknown or _reaches_too_far(selection, result))
    if not selection.dry_run:
        log.info("%d replies and %d invoices are sent again", result.replies, result.invoices)
    return result


def _reaches_too_far(selection: Selection, result: Resending) -> bool:
    """What has left the view altogether cannot be counted, so the dates have to tell."""
    limits = {"reply": result.replies_kept_since, "invoice": result.invoices_kept_since}
    limit = limits[selection.kind] if selection.kind else max(limits.values())
    first = selection.since or selection.until
    return not selection.ids and first is not None and first <= limit


def _header(entry: Entry) -> dict[str, Any]:
    same = {name: getattr(entry, name) for name in ("id", "cups", "process", "step", "rejection", "comment")}
    return same | {"first_at": entry.at, "recipient": entry.retailer, "request_code": entry.request_code or ""}
