"""A journal record, opened as far as the rules need."""

from __future__ import annotations

from schemas.bodies import decode_body
from schemas.office import ChangeAnnounced, ChangeTakenOver, CollectiveChanged, OfficeError, parse_office_event
from schemas.reading import read_message
from schemas.records import JournalEvent, MessageReceived, OfficeEventReceived
from schemas.versions import BY_NAME
from streams.rules.core.context import NotProcessed
from streams.rules.engine import Event, Review


def is_look_up(record: JournalEvent) -> bool:
    return isinstance(record.payload, MessageReceived) and record.payload.envelope.process == "P0"


def is_claim(record: JournalEvent) -> bool:
    return isinstance(record.payload, MessageReceived) and record.payload.envelope.process == "R1"


def is_retailers(record: JournalEvent) -> bool:
    return isinstance(record.payload, MessageReceived) and record.payload.envelope.process not in ("F1", "Q1")


def open_event(record: JournalEvent, version: str) -> Event:
    """`version` is the format that replies are written in."""
    payload = record.payload
    if isinstance(payload, MessageReceived):
        envelope = payload.envelope
        return read_message(
            envelope, lambda: decode_body(envelope.format, envelope.root, payload.body), payload.invoice
        )
    if not isinstance(payload, OfficeEventReceived):
        return Review()
    try:
        event = parse_office_event(payload.json)
    except OfficeError as error:
        raise NotProcessed("invalid", str(error)) from None
    missing = BY_NAME[version].missing_notice_motives
    if isinstance(event, ChangeAnnounced | CollectiveChanged | ChangeTakenOver) and event.motive in missing:
        raise NotProcessed("invalid", f"format {version} has no D1 motive {event.motive}")
    return event
