"""A message's body in Avro's binary encoding, unframed. It needs the committed .avsc files, and no XSD."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader, schemaless_writer

from schemas.catalog import body_schema, define_once
from schemas.shapes import Member, Shape, root_shape
from schemas.values import Document, avro_days, decimal_packer

Prepare = Callable[[Any], Any]

# What fastavro raises on values or bytes that do not fit a schema.
AVRO_ERRORS = (ValueError, TypeError, LookupError, AttributeError, EOFError, ArithmeticError)


class WireError(ValueError):
    """A record cannot be encoded, or some bytes are not a record of their topic."""


def encode_body(document: Document) -> bytes:
    """The document must be typed as `Formats.read` returns it."""
    schema, prepare = _encoder(document.version, document.root)
    out = BytesIO()
    try:
        schemaless_writer(out, schema, prepare(document.body))
    except AVRO_ERRORS as error:
        raise WireError(f"not a {document.root} of format {document.version}: {error}") from error
    return out.getvalue()


def decode_body(version: str, root: str, data: bytes) -> Document:
    schema = _decoder(version, root)
    stream = BytesIO(data)
    try:
        body: Any = schemaless_reader(stream, schema)
    except AVRO_ERRORS as error:
        raise WireError(f"not a {root} of format {version}: {error!r}") from error
    if stream.tell() != len(data):
        raise WireError(f"not a {root} of format {version}: bytes are left over")
    return Document(version, root, body)


@cache
def _encoder(version: str, root: str) -> tuple[Any, Prepare]:
    """Dates and decimals reach fastavro already as numbers and bytes, under a schema that says so: it is faster."""
    shape = _shape(version, root)
    schema = _without_logical_types(body_schema(version, root))
    return parse_schema(define_once(schema, {})), _record_preparer(shape) or dict


@cache
def _decoder(version: str, root: str) -> Any:
    _shape(version, root)
    return parse_schema(define_once(body_schema(version, root), {}))


def _shape(version: str, root: str) -> Shape:
    shape = root_shape(version, root)
    if shape is None:
        raise WireError(f"format {version} has no message {root}")
    return shape


def _without_logical_types(schema: Any) -> Any:
    if isinstance(schema, list):
        return list(map(_without_logical_types, schema))
    if not isinstance(schema, dict):
        return schema
    if "logicalType" in schema:
        return schema["type"]
    return {key: _without_logical_types(part) for key, part in schema.items()}


def _record_preparer(shape: Shape) -> Prepare | None:
    """Names the branch of each optional record, which fastavro would otherwise find by checking all of it."""
    plans = [(member.name, prepare) for member in shape.members if (prepare := _member_preparer(member))]

    def prepare_record(body: dict[str, Any]) -> dict[str, Any]:
        body = body.copy()
        for name, prepare in plans:
            if (value := body.get(name)) is not None:
                body[name] = prepare(value)
        return body

    return prepare_record if plans else None


def _member_preparer(member: Member) -> Prepare | None:
    inner: Prepare | None = None
    branch = None
    if member.shape:
        inner, branch = _record_preparer(member.shape), member.shape.name
    elif member.kind == "decimal":
        inner, branch = decimal_packer(member.scale), "bytes"
    elif member.kind == "date":
        inner, branch = avro_days, "int"
    if member.repeated:
        return (lambda values: list(map(inner, values))) if inner else None
    if member.optional and branch:
        return (lambda value: (branch, inner(value))) if inner else (lambda value: (branch, value))
    return inner
