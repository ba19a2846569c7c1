"""Events to and from JSON. It is imported last, when every event has been declared."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from typing import Any

import msgspec

from schemas.handover import Handover
from schemas.office.base import Event, declared_events
from schemas.office.points import PointRegistered
from schemas.register import SupplyPoint

EVENT_TYPES = declared_events()
_YEARS = range(1900, 3000)
_ANSWERS = {"yes": True, "s": True, "sí": True, "si": True, "no": False, "n": False}


class OfficeError(ValueError):
    """An event cannot be read; the text names the field and the cause."""


def _number(text: str) -> int | Decimal:
    """Data tools write 9200.0 for a whole number."""
    return int(text.partition(".")[0]) if re.fullmatch(r"-?[0-9]{1,18}\.0+", text) else Decimal(text)


_decode = msgspec.json.Decoder(float_hook=_number).decode
_encode = msgspec.json.Encoder().encode
_YEAR = re.compile(rb'(?:on|_at)":"([0-9]{4})-')


def parse_office_event(data: bytes | str | Mapping[str, Any]) -> Event:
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


def office_json(event: Event) -> str:
    """What `parse_office_event` reads back as the same event."""
    if isinstance(event, PointRegistered):
        handover = msgspec.to_builtins(event.handover) if event.handover else {}
        return _encode(
            {"type": "supply_point", **({"id": event.id} if event.id else {})} | event.given | handover
        ).decode()
    return _encode(event).decode()


def _convert(fields: dict[str, Any]) -> Event:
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
