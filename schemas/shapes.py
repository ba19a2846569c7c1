"""What each element holds, taken from the committed Avro schemas.

The readers and writers are all prepared from these shapes, so they cannot disagree with the wire.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from schemas.catalog import body_schema

HEADERS = ("Cabecera", "CabeceraReclamacion")


@dataclass(frozen=True)
class Member:
    name: str
    kind: str  # record, string, long, decimal or date.
    shape: Shape | None  # A record's.
    optional: bool
    repeated: bool
    place: str  # element, attribute or text.
    space: str  # The XSD's whiteSpace: preserve, replace or collapse.
    scale: int
    default: str  # What an empty element stands for.
    empty_if_null: bool  # The element must be there, but may hold nothing.


@dataclass(frozen=True, eq=False)
class Shape:
    name: str  # The Avro record's full name.
    members: tuple[Member, ...]
    xsd: str = ""  # A root's file.

    @cached_property
    def depth(self) -> int:
        """The most levels of elements that it can have, its own included."""
        return 1 + max((member.shape.depth if member.shape else 1 for member in self.members), default=0)

    @property
    def only_elements(self) -> bool:
        return all(member.place == "element" for member in self.members)


_roots: dict[tuple[str, str], Shape] = {}


def root_shape(version: str, root: str) -> Shape | None:
    """None if the version has no such root. Misses are not remembered, since senders choose the names."""
    shape = _roots.get((version, root))
    if shape is None and (schema := body_schema(version, root)):
        shape = _roots.setdefault((version, root), _shape(schema))
    return shape


def _shape(record: dict[str, Any]) -> Shape:
    return Shape(record["name"], tuple(map(_member, record["fields"])), record.get("xsd", ""))


def _member(field: dict[str, Any]) -> Member:
    avro = field["type"]
    if optional := isinstance(avro, list):
        avro = avro[1]
    if repeated := isinstance(avro, dict) and avro["type"] == "array":
        avro = avro["items"]
    if isinstance(avro, str):
        avro = {"type": avro}
    return Member(
        name=field["name"],
        kind=avro.get("logicalType", avro["type"]),
        shape=_shape(avro) if avro["type"] == "record" else None,
        optional=optional,
        repeated=repeated,
        place=field.get("xmlPlace", "element"),
        space=field.get("xmlSpace", "preserve"),
        scale=avro.get("scale", 0),
        default=field.get("xmlDefault", ""),
        empty_if_null=field.get("xmlEmptyIfNull", False),
    )
