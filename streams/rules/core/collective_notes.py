"""What a collective and its members tell each other. A stored format, like the state."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from msgspec import Struct

from schemas.messages import Attachment
from schemas.register import SelfConsumption, Share


class Note(Struct, frozen=True, kw_only=True, omit_defaults=True, tag=True):
    pass


class CollectiveView(Note, frozen=True, kw_only=True):
    """What one member needs to know of its collective."""

    changing: bool = False
    change_on: date | None = None
    last_missing: bool = False  # Only this member's M1 is still wanted.


class Consented(Note, frozen=True, kw_only=True):
    """With what the member asks for."""

    motive: str = "06"
    self_consumption: SelfConsumption | None = None
    documents: tuple[Attachment, ...] = ()


class ConsentWithdrawn(Note, frozen=True):
    pass


class Refused(Note, frozen=True, kw_only=True):
    reason: str
    comment: str = ""


class Announce(Note, frozen=True, kw_only=True):
    motive: str
    refuse_by: date
    self_consumption: SelfConsumption | None = None
    documents: tuple[Attachment, ...] = ()


class TakeOver(Announce, frozen=True, kw_only=True):
    """The previous system announced it."""

    sent_on: date
    code: str | None = None  # Of the member's D1, if it got one.


class Apply(Note, frozen=True):
    coefficients: tuple[Decimal, ...] = ()  # The member's, if the change brings new ones.


class Allot(Note, frozen=True, kw_only=True):
    shares: tuple[Share, ...]
    left_out: bool = False  # The agreement does not name this member, so its share is nothing.


class CallOff(Note, frozen=True, kw_only=True):
    reason: str
    comment: str = ""


class Expire(Note, frozen=True, kw_only=True):
    missing: tuple[str, ...]


News = Consented | ConsentWithdrawn | Refused
Command = Announce | TakeOver | Apply | Allot | CallOff | Expire
