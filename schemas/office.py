"""The back office's events, and their JSON."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Annotated, Any, Literal, get_args

import msgspec
from msgspec import Meta, Struct

from schemas.handover import Action, Handover, MemberInChange, NoticeMotive, OpenClaim, OrderId
from schemas.messages import Attachment
from schemas.register import (
    Cau,
    Cups,
    Meter,
    NoCut,
    Readings,
    ReadingSource,
    ReeCode,
    RequestCode,
    SelfConsumption,
    SupplyPoint,
    check_readings,
)

Reason = Annotated[str, Meta(pattern=r"^[0-9A-Z]{2}\Z")]
Comment = Annotated[str, Meta(max_length=4000)]
Documents = Annotated[tuple[Attachment, ...], Meta(max_length=50)]
_YEARS = range(1900, 3000)
_ANSWERS = {"yes": True, "s": True, "sí": True, "si": True, "no": False, "n": False}


class OfficeError(ValueError):
    """An event cannot be read; the text names the field and the cause."""


class Event(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    id: Annotated[str, Meta(max_length=200)] | None = None


class PointRegistered(Event, frozen=True, kw_only=True, tag="supply_point"):
    point: SupplyPoint
    handover: Handover | None = None
    given: dict[str, Any]  # The fields as written, since an update changes only those that it names.

    @property
    def cups(self) -> str:
        return self.point.cups


class ProtectionChanged(Event, frozen=True, kw_only=True, tag="protection_changed"):
    cups: Cups
    essential: bool | msgspec.UnsetType = msgspec.UNSET
    electrodependent: bool | msgspec.UnsetType = msgspec.UNSET
    no_cut: NoCut | msgspec.UnsetType | None = msgspec.UNSET


class WorkReport(Event, frozen=True, kw_only=True):
    cups: Cups
    order: OrderId | None = None
    action: Action | None = None
    text: Comment = ""

    def __post_init__(self) -> None:
        if self.order is None and self.action is None:
            raise ValueError("give `order` or `action`")


class WorkStarted(WorkReport, frozen=True, kw_only=True, tag="work_started"):
    pass


class WorkDone(WorkReport, frozen=True, kw_only=True, tag="work_done"):
    on: date | None = None
    readings: Readings = {}  # Of the meter that the crew found.
    meters: Annotated[tuple[Meter, ...], Meta(max_length=20)] = ()  # Those that it left, the main one first.
    self_consumption: SelfConsumption | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_readings(self.readings)


class WorkFailed(WorkReport, frozen=True, kw_only=True, tag="work_failed"):
    reason: Reason
    documents: Documents = ()


class WorkIncident(WorkReport, frozen=True, kw_only=True, tag="work_incident"):
    reason: Reason
    documents: Documents = ()


class CaseDecision(Event, frozen=True, kw_only=True):
    cups: Cups
    retailer: ReeCode
    request_code: RequestCode
    process: str | None = None  # Only needed if the retailer used one code for two cases.
    text: Comment = ""


class Approve(CaseDecision, frozen=True, kw_only=True, tag="approve"):
    verify: bool = False


class Reject(CaseDecision, frozen=True, kw_only=True, tag="reject"):
    reason: Reason
    documents: Documents = ()


class CloseCase(CaseDecision, frozen=True, kw_only=True, tag="close_case"):
    reason: Reason
    documents: Documents = ()


class MeterRead(Event, frozen=True, kw_only=True, tag="meter_reading"):
    cups: Cups
    read_on: date
    readings: Annotated[Readings, Meta(min_length=1)]
    source: ReadingSource | None = None

    def __post_init__(self) -> None:
        check_readings(self.readings)


class ClaimEvent(Event, frozen=True, kw_only=True):
    retailer: ReeCode
    request_code: RequestCode
    cups: Cups | None = None
    text: Comment = ""
    documents: Documents = ()


class ClaimUpdated(ClaimEvent, frozen=True, kw_only=True, tag="claim_update"):
    kind: Literal["01", "02", "03", "04"]
    information: Literal["01", "02", "03", "04", "05", "06"] = "06"
    claim_type: Annotated[str, Meta(pattern=r"^0[1-7]\Z")] | None = None  # What kinds 03 and 04 retype it as.
    claim_subtype: Annotated[str, Meta(pattern=r"^[0-9]{3}\Z")] | None = None


class ClaimClosed(ClaimEvent, frozen=True, kw_only=True, tag="claim_closed"):
    result: Literal["01", "02", "03", "05"]  # Table 80 also has 04, which no XSD takes.
    compensation: Decimal | None = None


class ChangeAnnounced(Event, frozen=True, kw_only=True, tag="change_notice"):
    cups: Cups
    motive: NoticeMotive
    applies_on: date | None = None
    self_consumption: SelfConsumption | None = None


class CollectiveChanged(Event, frozen=True, kw_only=True, tag="collective_change"):
    cau: Cau
    motive: NoticeMotive
    self_consumption: SelfConsumption | None = None


class ClaimTakenOver(Event, frozen=True, kw_only=True, tag="open_claim"):
    """From the previous system, and about no point. Any other comes in its point's row."""

    claim: OpenClaim


class ChangeTakenOver(Event, frozen=True, kw_only=True, tag="open_collective_change"):
    """From the previous system. It names every member, so that all take it over or none does."""

    cau: Cau
    motive: NoticeMotive
    sent_on: date
    refuse_by: date | None = None  # By default, the 10th business day.
    started_by: Cups | None = None  # The member whose M1 began it. None if the representative announced it.
    self_consumption: SelfConsumption | None = None
    members: Annotated[tuple[MemberInChange, ...], Meta(min_length=1)]

    def __post_init__(self) -> None:
        asked = {each.cups[:20].upper(): each.asked for each in self.members}
        if len(asked) < len(self.members):
            raise ValueError("a point is among the `members` twice")
        if self.started_by and not asked.get(self.started_by[:20].upper()):
            raise ValueError("`started_by` must be one of the `members`, with `asked`")


class ContractClosed(Event, frozen=True, kw_only=True, tag="contract_closed"):
    cups: Cups
    motive: Literal["01", "02", "03", "04", "05"]
    text: Comment = ""


class RetailerDisqualified(Event, frozen=True, kw_only=True, tag="retailer_disqualified"):
    retailer: ReeCode
    transfer_on: date


class RetailerReinstated(Event, frozen=True, kw_only=True, tag="retailer_reinstated"):
    retailer: ReeCode


OfficeEvent = (
    PointRegistered
    | ProtectionChanged
    | WorkStarted
    | WorkDone
    | WorkFailed
    | WorkIncident
    | Approve
    | Reject
    | CloseCase
    | MeterRead
    | ClaimUpdated
    | ClaimClosed
    | ChangeAnnounced
    | CollectiveChanged
    | ClaimTakenOver
    | ChangeTakenOver
    | ContractClosed
    | RetailerDisqualified
    | RetailerReinstated
)
Imported = PointRegistered | ClaimTakenOver | ChangeTakenOver  # The rows of an import.
CollectiveEvent = CollectiveChanged | ChangeTakenOver
EVENT_TYPES: dict[str, type[OfficeEvent]] = {cls.__struct_config__.tag: cls for cls in get_args(OfficeEvent)}


def _number(text: str) -> int | Decimal:
    """Data tools write 9200.0 for a whole number."""
    return int(text.partition(".")[0]) if re.fullmatch(r"-?[0-9]{1,18}\.0+", text) else Decimal(text)


_decode = msgspec.json.Decoder(float_hook=_number).decode
_encode = msgspec.json.Encoder().encode
_YEAR = re.compile(rb'(?:on|_at)":"([0-9]{4})-')


def parse_office_event(data: bytes | str | Mapping[str, Any]) -> OfficeEvent:
    """Raises `OfficeError`. The event's time is that of its receipt, so an `at` is ignored."""
    try:
        if not isinstance(data, Mapping):
            data = _decode(data.removeprefix(b"\xef\xbb\xbf") if isinstance(data, bytes) else data)
        if not isinstance(data, Mapping):
            raise ValueError("an event is a JSON object")
        fields = {name: value for name, value in data.items() if name != "at"}
        if any(int(year) not in _YEARS for year in _YEAR.findall(_encode(fields))):
            raise ValueError(f"a date is outside the years {_YEARS[0]} to {_YEARS[-1]}")
        return _convert(fields)
    except (ValueError, TypeError, ArithmeticError, RecursionError, msgspec.MsgspecError) as error:
        raise OfficeError(_explain(str(error))) from None


def office_json(event: OfficeEvent) -> str:
    """What `parse_office_event` reads back as the same event."""
    if isinstance(event, PointRegistered):
        handover = msgspec.to_builtins(event.handover) if event.handover else {}
        return _encode(
            {"type": "supply_point", **({"id": event.id} if event.id else {})} | event.given | handover
        ).decode()
    return _encode(event).decode()


def _convert(fields: dict[str, Any]) -> OfficeEvent:
    kind = fields.pop("type", None)
    if not isinstance(kind, str) or kind not in EVENT_TYPES:
        raise ValueError(f"`type` must be one of {', '.join(EVENT_TYPES)}")
    if type(fields.get("id")) is int:
        fields["id"] = str(fields["id"])
    if kind != "supply_point":
        if isinstance(answer := fields.get("verify"), str):
            fields["verify"] = _ANSWERS.get(answer.lower(), answer)
        if isinstance(documents := fields.get("documents"), list):  # A bare address is a document of type "other".
            fields["documents"] = [{"url": each} if isinstance(each, str) else each for each in documents]
        # Not strict, so that "true" from a form or a spreadsheet is true.
        return msgspec.convert(fields, EVENT_TYPES[kind], strict=False)
    event = msgspec.convert({"id": fields.pop("id", None)}, Event)
    history = {name: fields.pop(name) for name in Handover.__struct_fields__ if name in fields}
    point = msgspec.convert(fields, SupplyPoint, strict=False)
    if point.meter and point.meter.readings and not point.meter.read_on:
        raise ValueError("readings need their date - at `$.meter.read_on`")
    told = any(value or value == {} for value in history.values())  # A suspension may come with no details.
    handover = msgspec.convert(history, Handover, strict=False) if told else None
    return PointRegistered(id=event.id, point=point, handover=handover, given=fields)


def _explain(message: str) -> str:
    message = message.replace("`$.", "`").replace("\\\\Z", "$")
    message = message.replace("Invalid RFC3339 encoded date ", "Expected a date such as 2026-03-02 ")
    unknown = re.search(r"unknown field `([^`]*)`", message)
    if unknown and (close := difflib.get_close_matches(unknown[1].lower(), _field_names() - {unknown[1]}, n=1)):
        return f"{message}; did you mean `{close[0]}`?"
    return message


@cache
def _field_names() -> frozenset[str]:
    _, components = msgspec.json.schema_components(EVENT_TYPES.values())
    return frozenset(name for schema in components.values() for name in schema.get("properties", ()))
