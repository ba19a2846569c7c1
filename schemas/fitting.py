"""A later version's message in an earlier one's types, for the subscribers that know only those."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Any

from schemas.catalog import MESSAGE_TOPICS
from schemas.shapes import HEADERS, Member, Shape, root_shape
from schemas.values import Document
from schemas.versions import IN_BODY

_BLANKS = {"string": "", "long": 0, "decimal": Decimal(0), "date": date(1900, 1, 1)}


def fit_to_body(topic: str, document: Document) -> Document:
    """Elements are matched by name. A root that the earlier version lacks keeps only its header."""
    version = IN_BODY[-1]
    if shape := root_shape(version, document.root):
        return Document(version, document.root, _record(shape, document.body))
    root, shape = next((root, shape) for root in MESSAGE_TOPICS[topic] if (shape := root_shape(version, root)))
    return Document(version, root, _record(shape, {name: document.body.get(name) for name in HEADERS}))


def _record(shape: Shape, values: dict[str, Any]) -> dict[str, Any]:
    return {member.name: _member(member, values.get(member.name)) for member in shape.members}


def _member(member: Member, value: Any) -> Any:
    given = value if isinstance(value, list) else [value]
    found = [fitted for each in given if each is not None and (fitted := _value(member, each)) is not None]
    if member.repeated:
        return found
    if found or member.optional:
        return found[0] if found else None
    return _record(member.shape, {}) if member.shape else _BLANKS[member.kind]


def _value(member: Member, value: Any) -> Any:
    """None if it has no form in this type. An element that gains or loses attributes keeps its text."""
    if member.shape:
        return _record(member.shape, value if isinstance(value, dict) else {"value": value})
    if isinstance(value, dict):
        value = value.get("value")
    if member.kind == "string":
        return None if value is None else str(value)
    if member.kind == "date":
        return value if isinstance(value, date) else None
    if not isinstance(value, int | Decimal):
        return None
    if member.kind == "decimal":
        return round(Decimal(value), member.scale)
    whole = round(Decimal(value))
    return whole if whole.bit_length() < 64 else None
