"""The back office's events in a request's body, and their JSON Schema."""

from __future__ import annotations

from typing import Any

import msgspec

from connectors.api.answers import COMPONENTS, schema_of
from connectors.web.errors import Refusal
from schemas.handover import Handover
from schemas.office import EVENT_TYPES, PointRegistered
from schemas.register import SupplyPoint
from streams.text import decode_text


def split_events(body: bytes) -> list[bytes]:
    """Each event's own text, so that no number is rounded on the way."""
    try:
        text = decode_text(body).strip().encode()
        if text.startswith(b"["):
            events = msgspec.json.decode(text, type=list[msgspec.Raw])
        else:
            events = msgspec.json.Decoder(msgspec.Raw).decode_lines(text)
    except (UnicodeError, msgspec.MsgspecError, RecursionError) as error:
        raise Refusal(422, "malformed", f"the body is not JSON: {error}") from None
    if not events:
        raise Refusal(422, "invalid", "the body holds no event")
    return [bytes(event) for event in events]


def event_schema() -> dict[str, Any]:
    others = [schema_of(shape) for shape in EVENT_TYPES.values() if shape is not PointRegistered]
    # On the wire, its point and its history are one flat object.
    schema_of(SupplyPoint), schema_of(Handover)
    point, history = COMPONENTS["SupplyPoint"], COMPONENTS["Handover"]
    own = {"type": {"enum": ["supply_point"]}, "id": {"type": "string"}}
    registered = {
        "title": "PointRegistered",
        "description": PointRegistered.__doc__,
        "type": "object",
        "properties": own | point["properties"] | history["properties"],
        "required": ["type", *point["required"]],
    }
    return {"oneOf": [registered, *others]}
