"""An event's declaration as the fields of a form. A field's place in the form is a path, such as `meters.0.serial`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from msgspec import UNSET, inspect

from connectors.vocabulary import GROUPS, Words
from connectors.vocabulary.tables import read_pairs, read_rows
from schemas.office import EVENT_TYPES, PointRegistered
from schemas.register import SupplyPoint

Kind = Literal["text", "long", "whole", "number", "day", "moment", "choice", "answer", "tick"]
Shape = Literal["group", "rows", "map", "values", "json"]

NOTHING = "null"  # The choice that lifts what is set, where leaving the field empty keeps it.
_LABELS = read_rows("labels.txt")["fields"]
_TITLES = read_pairs("labels.txt")["events"]
_NOT_ASKED = ("id", "seen", "blocks")  # Blocks have their own events.
_LONG = 1000
_PLAIN: dict[type, Kind] = {
    inspect.IntType: "whole",
    inspect.FloatType: "number",
    inspect.DecimalType: "number",
    inspect.DateType: "day",
    inspect.DateTimeType: "moment",
}


@dataclass(frozen=True)
class Field:
    name: str
    names: tuple[str, ...]  # Under which its label may be found, the most particular first.
    kind: Kind | Shape = "json"
    required: bool = False
    can_lift: bool = False
    choices: tuple[str, ...] = ()
    pattern: str | None = None
    longest: int | None = None
    parts: tuple[Field, ...] = ()  # Of a group, of each row, or the one kind of its values.

    @property
    def entry(self) -> list[str] | None:
        return next((_LABELS[name] for name in self.names if name in _LABELS), None)

    @property
    def table(self) -> str | None:
        """The vocabulary's group that names its codes."""
        return self.entry[2] if self.entry and len(self.entry) > 2 else None

    def label(self, t: Words) -> str:
        return t(*self.entry[:2]) if self.entry else self.name.replace("_", " ").capitalize()

    def options(self, t: Words) -> dict[str, str]:
        if self.kind in ("answer", "tick"):
            options = {"true": t("Yes", "Sí"), "false": "No"}
        else:
            options = {code: t.coded(self.table, code) if self.table else code for code in self.choices}
        return options | ({NOTHING: t("None: lift it", "Ninguno: retirarlo")} if self.can_lift else {})


def title(event_type: str, t: Words) -> str:
    text = t(*_TITLES.get(event_type, EVENT_TYPES[event_type].told))
    return text[:1].upper() + text[1:]


@cache
def fields_of(event_type: str) -> tuple[Field, ...]:
    """A register row is one flat object in JSON. What it hands over from another system is left to imports."""
    event = EVENT_TYPES[event_type]
    return tuple(map(_without_ticks, declared(SupplyPoint))) if event is PointRegistered else declared(event)


def declared(event: type) -> tuple[Field, ...]:
    return tuple(each for each in _parts(inspect.type_info(event), ()) if each.name not in _NOT_ASKED)


def walk(fields: tuple[Field, ...]) -> Iterator[Field]:
    for each in fields:
        yield each
        yield from walk(each.parts)


def _without_ticks(field: Field) -> Field:
    """An update keeps what it does not name, so it must be able to say no."""
    kind = "answer" if field.kind == "tick" else field.kind
    return replace(field, kind=kind, parts=tuple(map(_without_ticks, field.parts)))


def _parts(struct: inspect.Type, within: tuple[type, ...]) -> tuple[Field, ...]:
    assert isinstance(struct, inspect.StructType)
    defaults = dict(zip(reversed(struct.cls.__struct_fields__), reversed(struct.cls.__struct_defaults__), strict=False))
    parts = []
    for each in struct.fields:
        names = (*(f"{cls.__name__}.{each.name}" for cls in struct.cls.__mro__), each.name)
        field = _typed(Field(each.encode_name, names, required=each.required), each.type, (*within, struct.cls))
        if field.kind == "answer" and each.default is False:
            field = replace(field, kind="tick")
        parts.append(replace(field, can_lift=field.can_lift and defaults.get(each.name) is UNSET))
    return tuple(parts)


def _typed(field: Field, info: inspect.Type, within: tuple[type, ...]) -> Field:
    """What fits no control is typed as JSON, so that no declaration is left without a form."""
    match info:
        case inspect.Metadata():
            return _typed(field, info.type, within)
        case inspect.UnionType():
            others = [each for each in info.types if not isinstance(each, inspect.NoneType)]
            field = replace(field, can_lift=len(others) < len(info.types))
            # Where it is one value or several, a list of one stands for the one.
            lists = [each for each in others if getattr(each, "item_type", None) in others]
            return _typed(field, (lists or others)[0], within) if len(others) - len(lists) == 1 else field
        case inspect.BoolType():
            return replace(field, kind="answer")
        case inspect.LiteralType():
            return replace(field, kind="choice", choices=tuple(map(str, info.values)))
        case inspect.StrType() if field.table:
            codes = (code for code in GROUPS[field.table] if re.search(info.pattern or "", code))
            return replace(field, kind="choice", choices=tuple(codes))
        case inspect.StrType():
            kind: Kind = "long" if (info.max_length or 0) >= _LONG else "text"
            return replace(field, kind=kind, pattern=info.pattern, longest=info.max_length)
        case inspect.StructType() if info.cls not in within:
            return replace(field, kind="group", parts=_parts(info, within))
        case inspect.ListType() | inspect.VarTupleType():
            item = _typed(replace(field, required=False, can_lift=False), info.item_type, within)
            if item.kind == "group":
                return replace(field, kind="rows", parts=item.parts)
            return field if item.kind == "json" or item.parts else replace(field, kind="values", parts=(item,))
        case inspect.DictType():
            return _map(field, info, within)
    return replace(field, kind=_PLAIN[type(info)]) if type(info) in _PLAIN else field


def _map(field: Field, info: inspect.Type, within: tuple[type, ...]) -> Field:
    """One row for each value, with a column for each level of keys."""
    columns: list[Field] = []
    while isinstance(info, inspect.DictType):
        name = f"key{len(columns) + 1}"
        columns.append(_typed(Field(name, (f"{field.name}.{name}", "key"), required=True), info.key_type, within))
        info = info.value_type
    value = _typed(Field("value", (f"{field.name}.value", "value"), required=True), info, within)
    return field if value.kind == "json" else replace(field, kind="map", parts=(*columns, value))
