"""The records' classes as Avro: their schemas, and their values to and from what fastavro takes."""

from __future__ import annotations

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

from msgspec import NODEFAULT, Struct
from msgspec.structs import FieldInfo, asdict, fields

from schemas.values import decimal_packer

Convert = Callable[[Any], Any]

_SCALE = 3
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_SIMPLE: dict[type, Any] = {
    NoneType: "null",
    bool: "boolean",
    int: "long",
    str: "string",
    bytes: "bytes",
    date: {"type": "int", "logicalType": "date"},
    datetime: {"type": "long", "logicalType": "timestamp-micros"},
    Decimal: {"type": "bytes", "logicalType": "decimal", "precision": 18, "scale": _SCALE},
}


def avro_type(hint: Any) -> Any:
    """Each record is written out wherever it is used."""
    if hint in _SIMPLE:
        return _SIMPLE[hint]
    if get_origin(hint) is list:
        return {"type": "array", "items": avro_type(get_args(hint)[0])}
    if isinstance(hint, UnionType):
        return [avro_type(branch) for branch in sorted(get_args(hint), key=lambda branch: branch is not NoneType)]
    if _is_struct(hint):
        return {"type": "record", "name": _name(hint), "fields": [_avro_field(field) for field in fields(hint)]}
    raise TypeError(f"{hint} has no Avro form yet")


def _avro_field(field: FieldInfo) -> dict[str, Any]:
    avro = {"name": field.name, "type": avro_type(field.type)}
    default = field.default if field.default_factory is NODEFAULT else field.default_factory()
    if default is not NODEFAULT:
        if default is not None and isinstance(field.type, UnionType):
            raise TypeError(f"{field.name}: Avro takes a union's default from its first branch, which is null")
        avro["default"] = default.decode("latin-1") if isinstance(default, bytes) else default
    return avro


@cache
def packer(cls: type[Struct]) -> Convert:
    plans = [(field.name, pack) for field in fields(cls) if (pack := _value_packer(field.type))]

    def pack_record(record: Struct) -> dict[str, Any]:
        values = asdict(record)
        for name, pack in plans:
            if (value := values[name]) is not None:
                values[name] = pack(value)
        return values

    return pack_record


def _value_packer(hint: Any) -> Convert | None:
    """None where fastavro takes the value as it is."""
    if hint is datetime:
        return _microseconds
    if hint is Decimal:
        return decimal_packer(_SCALE)
    if _is_struct(hint):
        return packer(hint)
    if get_origin(hint) is list and (pack_item := _value_packer(get_args(hint)[0])):
        return lambda values: list(map(pack_item, values))
    if isinstance(hint, UnionType):
        if named := {cls: (_name(cls), packer(cls)) for cls in get_args(hint) if _is_struct(cls)}:
            return lambda value: (named[type(value)][0], named[type(value)][1](value))
        return next(filter(None, map(_value_packer, get_args(hint))), None)
    return None


@cache
def unpacker(cls: type[Struct]) -> Convert:
    """For what fastavro reads with `return_record_name`."""
    plans = [(field.name, unpack) for field in fields(cls) if (unpack := _value_unpacker(field.type))]

    def unpack_record(values: dict[str, Any]) -> Struct:
        for name, unpack in plans:
            if (value := values[name]) is not None:
                values[name] = unpack(value)
        return cls(**values)

    return unpack_record


def _value_unpacker(hint: Any) -> Convert | None:
    if _is_struct(hint):
        return unpacker(hint)
    if get_origin(hint) is list and (unpack_item := _value_unpacker(get_args(hint)[0])):
        return lambda values: list(map(unpack_item, values))
    if isinstance(hint, UnionType):
        if named := {_name(cls): unpacker(cls) for cls in get_args(hint) if _is_struct(cls)}:
            return lambda pair: named[pair[0]](pair[1])
        return next(filter(None, map(_value_unpacker, get_args(hint))), None)
    return None


def _microseconds(moment: datetime) -> int:
    if moment.tzinfo is None:  # fastavro would silently take it for this machine's time.
        raise ValueError(f"the moment {moment} has no zone")
    return (moment - _EPOCH) // _MICROSECOND


def _is_struct(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Struct)


def _name(cls: type) -> str:
    return f"cupstream.{cls.__name__}"
