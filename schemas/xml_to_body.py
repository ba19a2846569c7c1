"""Turns a validated tree into typed values, by functions prepared once for each shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from sys import intern
from typing import Any

from lxml.etree import _Element as Element

from schemas.shapes import Member, Shape
from schemas.values import NAMESPACE, avro_days, decimal_packer, refusal

BodyReader = Callable[[Element], dict[str, Any]]

_OURS = f"{{{NAMESPACE}}}"
_ABSENT = "null", None  # As `_branch` would name it.
_LONGEST_NUMBER = 40
_SPACES = re.compile(r"[ \t\r\n]+")  # XML's own: a no-break space is text.
_BREAKS = str.maketrans("\t\r\n", "   ")


@cache
def body_reader(shape: Shape, flat: bool = False) -> BodyReader:
    """Every member gets a key, None or [] when absent, exactly as Avro decodes it.

    `flat` values are for `schemas.bodies.encode_flat`, and spare it a second walk.
    """
    if not shape.only_elements:
        return _with_attributes(shape, flat)
    return _children_reader(shape, flat)


def _children_reader(shape: Shape, flat: bool) -> BodyReader:
    fields = shape.flat_members() if flat else {member.name: member for member in shape.members}
    blank = {name: _ABSENT if flat and member.optional else None for name, member in fields.items()}
    lists = [name for name, member in fields.items() if member.repeated]
    own_plans = _plans(shape, flat, "")

    def read(element: Element, body: Any = None, plans: Any = own_plans) -> dict[str, Any]:
        if body is None:
            body = blank.copy()
            for name in lists:
                body[name] = []
        for child in element[:]:  # A slice is cheaper than lxml's iterator.
            try:
                name, merged, read_record, read_text, default, repeated, branch = plans[child.tag]
                value: Any
                if read_text:
                    value = read_text(child.text or default)
                elif read_record:
                    value = read_record(child)
                elif merged:
                    read(child, body, merged)
                    continue
                else:
                    value = child.text or default
            except KeyError:
                _refuse_unless_foreign(child)
                continue
            except (ValueError, ArithmeticError):
                cause = f"{(child.text or '')[:60]!r} is out of the range that can be stored"
                raise refusal("invalid", cause, line=child.sourceline, element=name.rpartition(".")[2]) from None
            if repeated:
                body[name].append(value)
            elif not branch:
                body[name] = value
            elif value is not None:
                body[name] = branch, value
        return body  # type: ignore[no-any-return]

    return read


def _plans(shape: Shape, flat: bool, path: str) -> dict[str, tuple[Any, ...]]:
    """By a child's tag, what `read` does with it."""
    plans = {}
    for member in (each for each in shape.members if each.place == "element"):
        name, inner = intern(path + member.name), member.shape
        merged = _plans(inner, flat, f"{name}.") if inner and flat and member.merges else None
        plans[_OURS + member.name] = (
            name,
            merged,
            body_reader(inner, flat) if inner and not merged else None,
            _text_reader(member, flat),
            member.default,
            member.repeated,
            _branch(member) if flat else None,
        )
    return plans


def _with_attributes(shape: Shape, flat: bool) -> BodyReader:
    read_children = _children_reader(shape, flat)
    others = [member for member in shape.members if member.place != "element"]
    plans = [(member.name, member.place == "text", _text_reader(member, flat) or str) for member in others]
    has_children = len(plans) < len(shape.members)

    def read(element: Element) -> dict[str, Any]:
        body = read_children(element) if has_children else {}
        for name, is_text, read_text in plans:
            text = (element.text or "") if is_text else element.get(name)
            body[name] = None if text is None else read_text(text)
        return body

    return read


def _refuse_unless_foreign(element: Element) -> None:
    """Another namespace's element is an invoice's signature. One of ours comes of an XSD that we do not know."""
    tag = str(element.tag)
    if tag.startswith(_OURS):
        cause = "the installed XSDs allow this element, but this release has no Avro field for it"
        raise refusal("invalid", cause, line=element.sourceline, element=tag.removeprefix(_OURS))


def _branch(member: Member) -> str | None:
    """Its name in a union, which fastavro would otherwise find by checking all of the value."""
    if not member.optional:
        return None
    return member.shape.name if member.shape else member.primitive


def _text_reader(member: Member, flat: bool) -> Callable[[str], Any] | None:
    """None where the text is the value."""
    if flat and member.kind == "decimal":
        return _decimal_bytes(member.scale)
    if flat and member.kind == "date":
        return _date_days
    return _TEXT_READERS.get(member.space if member.kind == "string" else member.kind)


def _collapse(text: str) -> str:
    return (text if "  " not in text and text.isprintable() else _SPACES.sub(" ", text)).strip(" ")


def _integer(text: str) -> int:
    try:
        return int(text)
    except ValueError:  # Such as 30.0 days.
        return int(_decimal(text))


def _decimal(text: str) -> Decimal:
    if len(text) > _LONGEST_NUMBER and "." in text:  # Trailing zeros are valid, and cost their square to encode.
        text = text.strip().rstrip("0") + "0"
    return Decimal(text)


def _decimal_bytes(scale: int) -> Callable[[str], bytes]:
    pack = decimal_packer(scale)

    def read(text: str) -> bytes:
        whole, _, fraction = text.partition(".")
        digits = whole + fraction
        if len(fraction) > scale or len(digits) > _LONGEST_NUMBER or not digits.isdigit():  # A sign, or padding.
            return pack(_decimal(text))
        unscaled: int = int(digits) * 10 ** (scale - len(fraction))
        return unscaled.to_bytes(unscaled.bit_length() // 8 + 1)

    return read


def _date_days(text: str) -> int | None:
    day = _date(text)
    return None if day is None else avro_days(day)


def _date(text: str) -> date | None:
    """The day as the sender wrote it, whatever zone follows."""
    if len(text) == 10 and text[4] == "-":
        return date.fromisoformat(text)
    text = text.strip()
    if len(text) > 10 and text[4] != "-":
        raise ValueError("a year outside 1 to 9999")
    return date.fromisoformat(text[:10]) if text else None


_TEXT_READERS: dict[str, Callable[[str], Any]] = {
    "collapse": _collapse,
    "replace": lambda text: text.translate(_BREAKS),
    "long": _integer,
    "decimal": _decimal,
    "date": _date,
}
