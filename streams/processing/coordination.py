"""The journal records that processors write to each other, so that a collective and its members act in order."""

from __future__ import annotations

from datetime import datetime

import msgspec

from schemas.records import Derived
from schemas.register import Address
from streams.rules.core.collective_notes import CollectiveView, Command, News, Note


class Join(Note, frozen=True, kw_only=True):
    member: str
    at: datetime
    place: Address


class PermitRequest(Note, tag="Ask", frozen=True, kw_only=True):
    """A member has something to do at this time, and waits for a permit."""

    member: str
    at: datetime


class Permit(Note, tag="Turn", frozen=True, kw_only=True):
    """The member may do the one thing that it asked to, or must obey a command."""

    cau: str
    at: datetime
    view: CollectiveView
    command: Command | None = None


class Report(Note, frozen=True, kw_only=True):
    """The answer to every permit."""

    member: str
    news: tuple[News, ...] = ()
    left: bool = False
    next_at: datetime | None = None


class WatermarkPoll(Note, tag="Poll", frozen=True, kw_only=True):
    """One partition asks another to say when it is past a time."""

    asker: int
    until: datetime


class Watermark(Note, tag="Mark", frozen=True, kw_only=True):
    """This partition has sent every `Join` and `PermitRequest` up to that time."""

    partition: int
    until: datetime


class Hurry(Note, frozen=True, kw_only=True):
    """A retailer's message awaits a permit. Its partition polls on the collective's behalf, which saves a step."""

    collective: str  # Its key.
    until: datetime


class SettledPoll(WatermarkPoll, tag="SettledPoll", frozen=True, kw_only=True):
    pass


class Settled(Watermark, tag="Settled", frozen=True, kw_only=True):
    """This partition's collectives have sent every command up to that time."""


Coordination = Join | PermitRequest | Permit | Report | WatermarkPoll | Watermark | Hurry | SettledPoll | Settled
_decode = msgspec.json.Decoder(Coordination).decode


def read_coordination(payload: Derived) -> Coordination:
    content: Coordination = _decode(payload.json)
    return content


def write_coordination(content: Coordination) -> Derived:
    return Derived(msgspec.json.encode(content).decode())
