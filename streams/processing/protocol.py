"""The journal records that processors write to each other, so that a collective and its members act in order."""

from __future__ import annotations

from datetime import datetime

import msgspec

from schemas.records import Derived
from schemas.register import Address
from streams.rules.notes import CollectiveView, Command, News, Note


class Join(Note, frozen=True, kw_only=True):
    member: str
    at: datetime
    place: Address


class Ask(Note, frozen=True, kw_only=True):
    """A member has something to do at this time, and waits for its turn."""

    member: str
    at: datetime


class Turn(Note, frozen=True, kw_only=True):
    """The member may do the one thing that it asked to, or must obey a command."""

    cau: str
    at: datetime
    view: CollectiveView
    command: Command | None = None


class Report(Note, frozen=True, kw_only=True):
    """The answer to every turn."""

    member: str
    news: tuple[News, ...] = ()
    left: bool = False
    next_at: datetime | None = None


class Poll(Note, frozen=True, kw_only=True):
    """One partition asks another to say when it is past a time."""

    asker: int
    until: datetime


class Mark(Note, frozen=True, kw_only=True):
    """This partition has sent every `Join` and `Ask` up to that time."""

    partition: int
    until: datetime


Word = Join | Ask | Turn | Report | Poll | Mark
_decode = msgspec.json.Decoder(Word).decode


def read_word(payload: Derived) -> Word:
    word: Word = _decode(payload.json)
    return word


def write_word(word: Word) -> Derived:
    return Derived(msgspec.json.encode(word).decode())
