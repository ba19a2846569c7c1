"""Records of every topic, made from their classes so that a new field is covered at once."""

from datetime import date, datetime
from decimal import Decimal
from types import NoneType, UnionType
from typing import get_args, get_origin
from zoneinfo import ZoneInfo

from msgspec.structs import fields, replace

from schemas.bodies import encode_body
from schemas.catalog import MESSAGE_TOPICS, RECORD_TOPICS
from schemas.documents import Formats
from schemas.records import Envelope
from schemas.versions import VERSIONS
from tests.schemas.messages import generate

_VALUES = {
    str: "Ibáñez €",
    bytes: b"\x00<\xff",
    bool: True,
    int: -(2**40),
    Decimal: Decimal("-12345.678"),
    date: date(2026, 2, 28),
    datetime: datetime(2026, 3, 29, 3, 0, 0, 123456, ZoneInfo("Europe/Madrid")),
    NoneType: None,
}


def example(hint, branch=0):
    """`branch` picks the arm of every union."""
    if hint in _VALUES:
        return _VALUES[hint]
    if get_origin(hint) is list:
        return [example(get_args(hint)[0], branch)] * (2 - branch % 3)
    if isinstance(hint, UnionType):
        return example(get_args(hint)[branch % len(get_args(hint))], branch)
    return hint(**{field.name: example(field.type, branch) for field in fields(hint)})


def every_record():
    return [(topic, example(cls, branch)) for topic, cls in RECORD_TOPICS.items() for branch in range(8)]


def message(formats, version, root):
    """An envelope, its document and the body's bytes."""
    xml = generate(version, root, 1).encode()
    document = formats.read(xml)
    envelope = replace(example(Envelope), format=document.version, root=root, original=xml)
    return envelope, document, encode_body(document)


def every_message():
    for version in VERSIONS:
        formats = Formats(prefer=version)
        for topic, roots in MESSAGE_TOPICS.items():
            for root in roots:
                yield topic, *message(formats, version, root)
