"""What a distributor's previous system knew of a point beyond the register, for going live in mid-stream."""

from __future__ import annotations

from datetime import date, datetime
from typing import Annotated, Literal

from msgspec import Meta, field

from schemas.messages import Changes
from schemas.register import Contact, Contract, Cups, Entry, ReeCode, RequestCode, SelfConsumption, Voltage
from schemas.tables import REFUSABLE_NOTICES

Sequence = Annotated[str, Meta(pattern=r"^[0-9]{2}\Z")]
Moment = Annotated[datetime, Meta(tz=True)]
Action = Literal["connect", "reconnect", "modify", "cut", "disconnect"]
OrderId = Annotated[str, Meta(min_length=1, max_length=64)]
NoticeMotive = Annotated[str, Meta(pattern=r"^(0[1-9]|1[0-9]|2[0-4])\Z")]


class PastActivation(Entry, frozen=True, kw_only=True):
    process: Literal["C1", "C2", "M1", "A3", "B1", "B2", "T1", "E1", "E2"]
    request_code: RequestCode
    retailer: ReeCode
    on: date
    changes: Changes = field(default_factory=Changes)
    previous: Contract | None = None  # By default, the earlier contract that ended the day before.
    previous_voltage: Voltage | None = None
    reconnected: bool = False  # A switch that ended a cut for non-payment.


class OpenOrder(Entry, frozen=True, kw_only=True):
    id: OrderId
    action: Action
    issued_on: date
    started: bool = False
    incident_on: date | None = None


class Suspension(Entry, frozen=True, kw_only=True):
    """A B1 of motive 03 whose cut is done. With an order, the retailer has cancelled it."""

    request_code: RequestCode | None = None  # If unknown, any cancellation from the retailer ends it.
    sequence: Sequence = "01"
    cut_on: date | None = None
    order: OpenOrder | None = None


class OpenTransfer(Entry, frozen=True, kw_only=True):
    request_code: RequestCode
    motive: Literal["01", "02", "03", "04", "05", "06"]
    sent_on: date
    planned_on: date
    answer: Literal["accepted", "refused"] | None = None
    order: OpenOrder | None = None


class OpenCase(Entry, frozen=True, kw_only=True):
    process: Literal["C1", "C2", "M1", "A3", "B1", "B2", "E1", "E2"]
    request_code: RequestCode
    sequence: Sequence = "01"
    retailer: ReeCode
    received_at: Moment
    planned_on: date
    answered: bool = True  # False for a request under review, or an E2 whose consultation is open.
    motive: Literal["01", "02", "03", "04"] | None = None  # A B1's motive, or an E2's type.
    changes: Changes = field(default_factory=Changes)
    contact: Contact | None = None
    reference: RequestCode | None = None  # What an E1 or E2 undoes.
    order: OpenOrder | None = None


class OpenClaim(Entry, frozen=True, kw_only=True):
    request_code: RequestCode
    sequence: Sequence = "01"
    retailer: ReeCode
    received_at: Moment
    number: Annotated[str, Meta(min_length=1, max_length=26)]
    type: Annotated[str, Meta(pattern=r"^0[1-7]\Z")]
    subtype: Annotated[str, Meta(pattern=r"^[0-9]{3}\Z")]
    information_asked_on: date | None = None


class OpenNotice(Entry, frozen=True, kw_only=True):
    """A D1 about this point alone, whose change is still to come."""

    request_code: RequestCode
    motive: NoticeMotive
    sent_on: date
    refuse_by: date | None = None  # By default, the 10th business day.
    self_consumption: SelfConsumption | None = None

    def __post_init__(self) -> None:
        if self.motive not in REFUSABLE_NOTICES:
            raise ValueError(f"a D1 of motive {self.motive} is over once it is sent, so leave it out")


class MemberInChange(Entry, frozen=True, kw_only=True):
    cups: Cups
    request_code: RequestCode | None = None  # Of the D1 that its retailer got.
    asked: bool = False  # Its M1 R or U was accepted.

    def __post_init__(self) -> None:
        if not (self.request_code or self.asked):
            raise ValueError("a member needs the `request_code` of its D1, or `asked` if it sent an M1")


class Handover(Entry, frozen=True, kw_only=True):
    earlier_contracts: tuple[Contract, ...] = ()  # Each with its last day in `ends_on`.
    activations: tuple[PastActivation, ...] = ()
    suspension: Suspension | None = None
    cases: tuple[OpenCase, ...] = ()
    transfer: OpenTransfer | None = None
    claims: tuple[OpenClaim, ...] = ()
    notices: tuple[OpenNotice, ...] = ()

    def __post_init__(self) -> None:
        if any(contract.ends_on is None for contract in self.earlier_contracts):
            raise ValueError("each of `earlier_contracts` needs its last day in `ends_on`")
