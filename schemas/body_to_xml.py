"""Turns typed values into XML text in the XSD's order, by functions prepared once for each shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date, time
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from typing import Any

from schemas.shapes import Member, Shape
from schemas.values import NAMESPACE, FormatError, refusal

Writer = Callable[[Any, list[str]], None]

_FORBIDDEN = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
_HAS_FORBIDDEN = re.compile(f"[{_FORBIDDEN}]").search
_NEEDS_CARE = re.compile(f'[&<>"\t\n\r{_FORBIDDEN}]').search
# A parser would turn a raw carriage return into a line feed, and in an attribute any break into a space.
_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)
_MAX_EXPONENT = 50


def to_xml(shape: Shape, root: str, body: dict[str, Any]) -> bytes:
    """Well-formed XML, which the caller must still validate."""
    out = ['<?xml version="1.0" encoding="UTF-8"?>\n']
    _record_writer(shape, root, 0)(body, out)
    return "".join(out).encode()


@cache
def _record_writer(shape: Shape, tag: str, depth: int) -> Writer:
    indent = "  " * depth
    start = f"{indent}<{tag}" if depth else f'<{tag} xmlns="{NAMESPACE}"'
    end = f"{indent}</{tag}>\n"
    known = frozenset(member.name for member in shape.members)
    attributes = [member.name for member in shape.members if member.place == "attribute"]
    has_text = any(member.place == "text" for member in shape.members)
    children = [
        (member.name, _member_writer(member, depth + 1), member.empty_if_null, _leaf_tags(member, depth + 1))
        for member in shape.members
        if member.place == "element"
    ]

    def write(body: Any, out: list[str]) -> None:
        if not isinstance(body, dict):
            raise _wrong_type(tag, "its parts by name", body)
        if not known.issuperset(body):
            raise _unknown_key(tag, next(key for key in body if key not in known), known)
        opening = start
        for name in attributes:
            if (value := body.get(name)) is not None:
                opening += f' {name}="{_text(value, tag)}"'
        if has_text:
            value = body.get("value")
            out.append(f"{opening}>{'' if value is None else _text(value, tag)}</{tag}>\n")
            return
        out.append(opening + ">\n")
        for name, write_child, empty_if_null, tags in children:
            value = body.get(name)
            if tags and type(value) is str and value.isalnum():  # Most values are codes, with nothing to escape.
                out.append(value.join(tags))
            elif value is not None and value != []:
                write_child(value, out)
            elif empty_if_null:
                write_child("", out)
        out.append(end)

    return write


def _leaf_tags(member: Member, depth: int) -> tuple[str, str] | None:
    return None if member.shape or member.repeated else (f"{'  ' * depth}<{member.name}>", f"</{member.name}>\n")


def _member_writer(member: Member, depth: int) -> Writer:
    name = member.name
    start, end = f"{'  ' * depth}<{name}>", f"</{name}>\n"

    def write_leaf(value: Any, out: list[str]) -> None:
        out.append(f"{start}{_text(value, name)}{end}")

    write_one = _record_writer(member.shape, name, depth) if member.shape else write_leaf

    def write_each(values: Any, out: list[str]) -> None:
        if not isinstance(values, list | tuple):
            raise _wrong_type(name, "a list", values)
        for value in values:
            write_one(value, out)

    return write_each if member.repeated else write_one


def _text(value: Any, element: str) -> str:
    """Any field takes its XML spelling as a string. Whether the value suits the field is for the XSD to say."""
    if isinstance(value, str):
        if not _NEEDS_CARE(value):
            return value
        if forbidden := _HAS_FORBIDDEN(value):
            raise refusal("invalid", f"XML cannot hold the character U+{ord(forbidden[0]):04X}", element=element)
        return value.translate(_ESCAPES)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}" if abs(value.adjusted()) < _MAX_EXPONENT else str(value)
    if type(value) is int:
        return str(value)
    raise _wrong_type(element, "text, an integer, a decimal or a date", value)


def _wrong_type(element: str, expected: str, value: Any) -> FormatError:
    return refusal("invalid", f"expected {expected}, not {type(value).__name__}", element=element)


def _unknown_key(element: str, key: Any, known: frozenset[str]) -> FormatError:
    close = get_close_matches(str(key), known, 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return refusal("invalid", f"it has no part named {key}{hint}", element=element)
