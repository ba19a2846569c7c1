"""What became of a message or an event that was posted."""

from __future__ import annotations

from datetime import datetime
from typing import Literal

from msgspec import Struct

from connectors.view.mailbox import as_mail
from connectors.view.model import Entry, Letter, Mail
from connectors.view.queries import View, every
from connectors.web.errors import Refusal
from streams.processing.outputs import RULE_ERROR, short_hash


class Outcome(Struct, frozen=True, kw_only=True):
    id: str
    status: Literal["received", "dead_letter"]
    received_at: datetime
    dead_letter: str | None = None
    reason: str | None = None
    detail: str | None = None
    replies: list[Mail] = []


def event_outcome(view: View, event_id: str) -> Outcome:
    entry = view.entry(event_id, "office", "receipt")
    letter = _letter(view, event_id, entry)
    return _outcome(event_id, entry, letter, view.replies_to(entry) if entry else [], letter.detail if letter else None)


def message_outcome(view: View, message_id: str, sender: str, *, billing: bool) -> Outcome:
    """Another sender's message is as unknown as one never sent, and what was sent to others is left out."""
    entry = view.entry(message_id, "invoice" if billing else "received")
    entry = entry if entry and (billing or entry.retailer == sender) else None
    letter = _letter(view, message_id, entry)
    letter = letter if letter and letter.sender == sender else None
    replies = [each for each in view.replies_to(entry) if each.retailer == sender] if entry else []
    # A bug's text may quote the point's state.
    detail = letter.detail if letter and letter.reason != RULE_ERROR else None
    return _outcome(message_id, entry, letter, replies, detail)


def _letter(view: View, name: str, entry: Entry | None) -> Letter | None:
    letter = view.letter(name) or view.letter(short_hash(name))
    if letter or entry is None or not entry.key:
        return letter
    faults = every(view.dead_letters, cups=entry.key, status=None, reason=RULE_ERROR)
    content = view.content(entry.kind, entry.id)
    same_time = (each for each in faults if each.received_at == entry.received_at)
    return next((each for each in same_time if view.content("dead_letter", each.id) == content), None)


def _outcome(name: str, entry: Entry | None, letter: Letter | None, sent: list[Entry], detail: str | None) -> Outcome:
    if letter:
        return Outcome(
            id=name,
            status="dead_letter",
            received_at=letter.received_at,
            dead_letter=letter.id,
            reason=letter.reason,
            detail=detail,
        )
    if entry is None:
        raise Refusal(404, "not_found", "nothing is known by this id; if it was just posted, it is waiting its turn")
    replies = [as_mail(each) for each in sent]
    return Outcome(id=name, status="received", received_at=entry.received_at or entry.at, replies=replies)
