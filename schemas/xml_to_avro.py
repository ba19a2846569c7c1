"""Turns a validated tree into the bytes of `encode_body`, in one walk and with no typed values in between.

Going through fastavro doubles the cost of reading an invoice. The tests hold both ways to the same bytes.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from lxml.etree import _Element as Element

from schemas.shapes import Member, Shape
from schemas.values import NAMESPACE, avro_days, decimal_packer
from schemas.xml_to_body import LONGEST_NUMBER, out_of_range, refuse_unless_foreign, text_reader

TextWriter = Callable[[str], bytes]

_NOTHING = b"\0"  # A union's null, and the end of an array.
_SOMETHING = b"\2"  # A union's other branch.
_LONGEST_KNOWN, _MOST_KNOWN = 12, 4096


class _Known(dict[str, bytes]):
    """Each short text's bytes, worked out once: a day's invoices share their codes, dates and regulated prices."""

    def __init__(self, write: TextWriter) -> None:
        self._write = write

    def __missing__(self, text: str) -> bytes:
        data = self._write(text)
        if len(text) <= _LONGEST_KNOWN:
            if len(self) >= _MOST_KNOWN:
                self.clear()
            self[text] = data
        return data


_known = cache(_Known)


def avro_long(number: int) -> bytes:
    if not -(2**63) <= number < 2**63:
        raise OverflowError("an Avro long has 64 bits")
    rest, encoded = (number << 1) ^ (number >> 63), bytearray()
    while rest > 0x7F:
        encoded.append(rest & 0x7F | 0x80)
        rest >>= 7
    encoded.append(rest)
    return bytes(encoded)


@cache
def avro_writer(shape: Shape, opening: bytes = b"") -> Callable[[Element], bytes]:
    members = list(enumerate(shape.members, 1))
    blank: list[Any] = [opening, *(_NOTHING if each.optional or each.repeated else None for each in shape.members)]
    children: dict[Any, tuple[Any, ...]] = {
        f"{{{NAMESPACE}}}{each.name}": (
            place,
            None if each.shape else _known(_text_writer(each)),
            avro_writer(each.shape, _opening(each)) if each.shape else None,
            each.default,
            each.repeated,
        )
        for place, each in members
        if each.place == "element"
    }
    others = [(place, each, _text_writer(each)) for place, each in members if each.place != "element"]

    def write(element: Element) -> bytes:
        parts = blank.copy()
        arrays: dict[int, list[bytes]] = {}
        for child in element[:]:  # A slice is cheaper than lxml's iterator.
            try:
                place, texts, write_record, default, repeated = children[child.tag]
                value = write_record(child) if write_record else texts[child.text or default]
            except KeyError:
                refuse_unless_foreign(child)
                continue
            except (ValueError, ArithmeticError):
                raise out_of_range(child) from None
            if repeated:
                arrays.setdefault(place, []).append(value)
            else:
                parts[place] = value
        if arrays:
            for place, items in arrays.items():
                parts[place] = b"".join((avro_long(len(items)), *items, _NOTHING))
        if others:
            for place, member, write_other in others:
                text = (element.text or "") if member.place == "text" else element.get(member.name)
                if text is not None:
                    parts[place] = write_other(text)
        return b"".join(parts)

    return write


def _opening(member: Member) -> bytes:
    return _SOMETHING if member.optional else b""


def _text_writer(member: Member) -> TextWriter:
    opening, read = _opening(member), text_reader(member)
    if member.kind == "string":
        return _string_writer(opening, read)
    assert read
    if member.kind == "decimal":
        return _decimal_writer(opening, read, member.scale)
    return _date_writer(opening, read) if member.kind == "date" else _long_writer(opening, read)


@cache
def _short_openings(opening: bytes) -> list[bytes]:
    """By the number that follows, such as a length."""
    return [opening + avro_long(number) for number in range(256)]


@cache
def _string_writer(opening: bytes, read: Callable[[str], str] | None) -> TextWriter:
    short = _short_openings(opening)

    def write(text: str) -> bytes:
        data = (text if not read or text.isalnum() else read(text)).encode()
        return (short[len(data)] if len(data) < 256 else opening + avro_long(len(data))) + data

    return write


@cache
def _long_writer(opening: bytes, read: Callable[[str], int]) -> TextWriter:
    short = _short_openings(opening)
    return lambda text: short[number] if 0 <= (number := read(text)) < 256 else opening + avro_long(number)


@cache
def _decimal_writer(opening: bytes, read: Callable[[str], Any], scale: int) -> TextWriter:
    short, pack = _short_openings(opening), decimal_packer(scale)
    factors = [10 ** (scale - decimals) for decimals in range(scale + 1)]

    def write(text: str) -> bytes:
        whole, _, fraction = text.partition(".")
        digits = whole + fraction
        if len(fraction) > scale or len(digits) > LONGEST_NUMBER or not digits.isdigit():  # A sign, or padding.
            data = pack(read(text))
            return opening + avro_long(len(data)) + data
        unscaled: int = int(digits) * factors[len(fraction)]
        length = unscaled.bit_length() // 8 + 1
        return short[length] + unscaled.to_bytes(length)

    return write


@cache
def _date_writer(opening: bytes, read: Callable[[str], Any]) -> TextWriter:
    def write(text: str) -> bytes:
        day = read(text)
        return _NOTHING if day is None and opening else opening + avro_long(avro_days(day))

    return write
