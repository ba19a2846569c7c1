"""Turns a validated tree into typed values, by functions prepared once for each shape."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

from lxml.etree import _Element as Element

from schemas.shapes import Member, Shape
from schemas.values import NAMESPACE, FormatError, refusal

BodyReader = Callable[[Element], dict[str, Any]]

_OURS = f"{{{NAMESPACE}}}"
LONGEST_NUMBER = 40
_SPACES = re.compile(r"[ \t\r\n]+")  # XML's own: a no-break space is text.
_BREAKS = str.maketrans("\t\r\n", "   ")


@cache
def body_reader(shape: Shape) -> BodyReader:
    """Every member gets a key, None or [] when absent, exactly as Avro decodes it."""
    return _children_reader(shape) if shape.only_elements else _with_attributes(shape)


def _children_reader(shape: Shape) -> BodyReader:
    blank = dict.fromkeys(member.name for member in shape.members)
    lists = [member.name for member in shape.members if member.repeated]
    plans: dict[Any, tuple[Any, ...]] = {
        _OURS + each.name: (
            each.name,
            body_reader(each.shape) if each.shape else None,
            text_reader(each),
            each.default,
            each.repeated,
        )
        for each in shape.members
        if each.place == "element"
    }

    def read(element: Element) -> dict[str, Any]:
        body: dict[str, Any] = blank.copy()
        for name in lists:
            body[name] = []
        for child in element[:]:  # A slice is cheaper than lxml's iterator.
            try:
                name, read_record, read_text, default, repeated = plans[child.tag]
                if read_text:
                    value = read_text(child.text or default)
                else:
                    value = read_record(child) if read_record else child.text or default
            except KeyError:
                refuse_unless_foreign(child)
                continue
            except (ValueError, ArithmeticError):
                raise out_of_range(child) from None
            if repeated:
                body[name].append(value)
            else:
                body[name] = value
        return body

    return read


def _with_attributes(shape: Shape) -> BodyReader:
    read_children = _children_reader(shape)
    others = [member for member in shape.members if member.place != "element"]
    plans = [(member.name, member.place == "text", text_reader(member) or str) for member in others]
    has_children = len(plans) < len(shape.members)

    def read(element: Element) -> dict[str, Any]:
        body = read_children(element) if has_children else {}
        for name, is_text, read_text in plans:
            text = (element.text or "") if is_text else element.get(name)
            body[name] = None if text is None else read_text(text)
        return body

    return read


def refuse_unless_foreign(element: Element) -> None:
    """Another namespace's element is an invoice's signature. One of ours comes of an XSD that we do not know."""
    tag = str(element.tag)
    if tag.startswith(_OURS):
        cause = "the installed XSDs allow this element, but this release has no Avro field for it"
        raise refusal("invalid", cause, line=element.sourceline, element=tag.removeprefix(_OURS))


def out_of_range(element: Element) -> FormatError:
    cause = f"{(element.text or '')[:60]!r} is out of the range that can be stored"
    return refusal("invalid", cause, line=element.sourceline, element=str(element.tag).removeprefix(_OURS))


def text_reader(member: Member) -> Callable[[str], Any] | None:
    """None where the text is the value."""
    return _TEXT_READERS.get(member.space if member.kind == "string" else member.kind)


def _collapse(text: str) -> str:
    return (text if "  " not in text and text.isprintable() else _SPACES.sub(" ", text)).strip(" ")


def _integer(text: str) -> int:
    try:
        return int(text)
    except ValueError:  # Such as 30.0 days.
        return int(_decimal(text))


def _decimal(text: str) -> Decimal:
    if len(text) > LONGEST_NUMBER and "." in text:  # Trailing zeros are valid, and cost their square to encode.
        text = text.strip().rstrip("0") + "0"
    return Decimal(text)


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
