"""Records as the bytes of a topic: Avro's single-object encoding, or Confluent's framing with a registry."""

from __future__ import annotations

from contextlib import suppress
from functools import cache, cached_property
from io import BytesIO
from typing import Any

from fastavro import parse_schema, schemaless_reader, schemaless_writer
from fastavro.read import SchemaResolutionError
from fastavro.schema import fingerprint, to_parsing_canonical_form
from msgspec import Struct

from schemas.bodies import AVRO_ERRORS, WireError, decode_body, encode_body
from schemas.catalog import (
    MESSAGE_TOPICS,
    RECORD_TOPICS,
    avro_namespace,
    body_field,
    load_schema,
    released_texts,
    schema_text,
    topic_of,
)
from schemas.fitting import fit_to_body
from schemas.records import Envelope
from schemas.structs import packer, unpacker
from schemas.values import Document
from schemas.versions import IN_BODY, LATER

__all__ = ["RegistryError", "UnknownSchemaError", "Wire", "WireError", "decode_body", "encode_body", "topic_of"]

_SINGLE_OBJECT = b"\xc3\x01"  # Then the schema's CRC-64-AVRO fingerprint.
_NULL = b"\x00"  # A later version's field, in a record of another version.
_CONFLUENT = b"\x00"  # Then the schema's id in the registry.
_NO_SUCH_SCHEMA = 40403  # The registry's own code. A proxy's 404 has none.
_PATIENCE = {"timeout": 5, "max.retries": 1}  # The client would wait for ever.


class UnknownSchemaError(WireError):
    """The record may well be ours: a newer release's, or one that was written with another registry."""


class RegistryError(Exception):
    """The schema registry did not answer as it should. Unlike a `WireError`, it says nothing of the record."""


class _Schema:
    """One version of a topic's schema. Each form is worked out when first needed, as some are large."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.plain = load_schema(text)

    @cached_property
    def whole(self) -> Any:
        return parse_schema(self.plain)

    @cached_property
    def envelope(self) -> Any:
        return parse_schema(self.plain["fields"][0]["type"])

    @cached_property
    def bodies(self) -> dict[str, Any]:
        """A message's fields after the envelope. No two versions share a type, so each is parsed alone."""
        return {field["name"]: parse_schema(field["type"]) for field in self.plain["fields"][1:]}

    @cached_property
    def header(self) -> bytes:
        return _SINGLE_OBJECT + bytes.fromhex(fingerprint(to_parsing_canonical_form(self.plain), "CRC-64-AVRO"))

    @cached_property
    def branches(self) -> dict[str, bytes]:
        """The bytes that select each type of body, within its field."""
        return {
            _full_name(branch): _write("long", index)
            for field in self.plain["fields"][1:]
            for index, branch in enumerate(field["type"])
            if branch != "null"
        }


def _full_name(record: dict[str, Any]) -> str:
    """Our files give full names, but Confluent's registry hands them back split in two."""
    name: str = record["name"]
    return name if "." in name else f"{record.get('namespace', 'cupstream')}.{name}"


@cache
def _current(topic: str) -> _Schema:
    return _Schema(schema_text(topic))


@cache
def _topics_by_header() -> dict[bytes, str]:
    topics = (*RECORD_TOPICS, *MESSAGE_TOPICS)
    return {_Schema(text).header: topic for topic in topics for text in {schema_text(topic), *released_texts(topic)}}


class Wire:
    """Topics are named without their prefix, which only goes into the registry's subjects."""

    def __init__(self, registry: dict[str, Any] | None = None, prefix: str = "") -> None:
        self._prefix = prefix
        self._registry: Any = None
        if registry:
            from confluent_kafka.schema_registry import SchemaRegistryClient  # Slow to load.

            self._registry = SchemaRegistryClient(_PATIENCE | registry)
        self._headers: dict[str, bytes] = {}
        self._writers: dict[tuple[str, bytes], _Schema] = {}

    def register_all(self) -> None:
        """After this, it needs the registry only for another release's records."""
        for topic in (*RECORD_TOPICS, *MESSAGE_TOPICS) if self._registry is not None else ():
            self._header(topic)

    def encode(self, topic: str, record: Struct) -> bytes:
        cls = _record_class(topic)
        if not isinstance(record, cls):
            raise WireError(f"{topic} holds {cls.__name__}, not {type(record).__name__}")
        return self._header(topic) + _pack(_current(topic).whole, record)

    def decode(self, topic: str, data: bytes) -> Any:
        cls = _record_class(topic)
        writer, stream = self._open(topic, data)
        reader = _current(topic)
        values = _read(topic, stream, writer.whole, reader.whole, names=True)
        if stream.tell() != len(data):
            raise WireError(f"not a record of {topic}: bytes are left over")
        return unpacker(cls)(values)

    def encode_message(self, topic: str, envelope: Envelope, body: bytes) -> bytes:
        """`body` is from `encode_body`. An Avro record is its fields end to end, so it is not encoded again."""
        schema = _message_schema(topic)
        branch = schema.branches.get(f"{avro_namespace(envelope.format)}.{envelope.root}")
        if branch is None:
            raise WireError(f"{topic} holds no {envelope.root} of format {envelope.format}")
        if envelope.format in IN_BODY:
            bodies = [branch, body, _NULL * len(LATER)]
        else:
            fitted = fit_to_body(topic, decode_body(envelope.format, envelope.root, body))
            bodies = [schema.branches[f"{avro_namespace(fitted.version)}.{fitted.root}"], encode_body(fitted)]
            bodies += [branch + body if version == envelope.format else _NULL for version in LATER]
        return b"".join((self._header(topic), _pack(schema.envelope, envelope), *bodies))

    def decode_envelope(self, topic: str, data: bytes) -> Envelope:
        return self._open_message(topic, data)[0]

    def decode_message(self, topic: str, data: bytes) -> tuple[Envelope, Document]:
        """The document is in its own version's types. These never change, so only the envelope may need resolving."""
        envelope, writer, stream = self._open_message(topic, data)
        branch = writer.branches.get(f"{avro_namespace(envelope.format)}.{envelope.root}")
        body = None
        for name, union in writer.bodies.items():
            own = name == body_field(envelope.format) and branch and data.startswith(branch, stream.tell())
            value = _read(topic, stream, union, union)
            body = value if own else body
        if body is None:
            raise WireError(f"not a record of {topic}: its body is not the {envelope.root} that its envelope names")
        if stream.tell() != len(data):
            raise WireError(f"not a record of {topic}: bytes are left over")
        return envelope, Document(envelope.format, envelope.root, body)

    def _open_message(self, topic: str, data: bytes) -> tuple[Envelope, _Schema, BytesIO]:
        reader = _message_schema(topic)
        writer, stream = self._open(topic, data)
        values = _read(topic, stream, writer.envelope, reader.envelope, names=True)
        return unpacker(Envelope)(values), writer, stream

    def _header(self, topic: str) -> bytes:
        if topic not in self._headers:
            schema = _current(topic)
            header = self._register(topic, schema) if self._registry is not None else schema.header
            self._writers[topic, header] = schema
            self._headers[topic] = header
        return self._headers[topic]

    def _open(self, topic: str, data: bytes) -> tuple[_Schema, BytesIO]:
        """The schema that wrote a record, and its bytes after the header."""
        stream = BytesIO(data)
        header = stream.read(5 if data[:1] == _CONFLUENT else 10)
        writer = self._writers.get((topic, header))
        if writer is None:
            try:
                writer = self._writers[topic, header] = self._find_writer(topic, header)
            except WireError as error:
                if data[:1] == _CONFLUENT and _reads_as_ours(topic, data[len(header) :]):
                    raise UnknownSchemaError(str(error)) from error
                raise
        return writer, stream

    def _find_writer(self, topic: str, header: bytes) -> _Schema:
        current = _current(topic)
        if header.startswith(_CONFLUENT) and len(header) == 5:
            writer = self._look_up(topic, int.from_bytes(header[1:], "big"))
            return current if writer.plain == current.plain or writer.header == current.header else writer
        if not header.startswith(_SINGLE_OBJECT) or len(header) < 10:
            raise WireError(f"not a record of {topic}: it starts with neither Avro's header nor Confluent's")
        if header == current.header:
            return current
        for released in map(_Schema, released_texts(topic)):
            if header == released.header:
                return released
        if other := _topics_by_header().get(header):
            raise WireError(f"not a record of {topic}: it is one of {other}")
        raise UnknownSchemaError(
            f"no schema of {topic} has the fingerprint {header[2:].hex()}: "
            "the record is another system's, or a newer release wrote it"
        )

    def _register(self, topic: str, schema: _Schema) -> bytes:
        from confluent_kafka.schema_registry import Schema

        subject = f"{self._prefix}{topic}-value"
        try:
            schema_id: int = self._registry.register_schema(subject, Schema(schema.text, "AVRO"))
        except Exception as error:  # The client's errors and its HTTP library's share no base.
            raise RegistryError(f"cannot register {subject} with the schema registry: {error}") from error
        return _CONFLUENT + schema_id.to_bytes(4, "big")

    def _look_up(self, topic: str, schema_id: int) -> _Schema:
        if self._registry is None:
            raise WireError(f"a record of {topic} names schema {schema_id} of a registry, and none is configured")
        try:
            text = self._registry.get_schema(schema_id).schema_str
        except Exception as error:
            if getattr(error, "error_code", None) == _NO_SUCH_SCHEMA:
                raise WireError(f"a record of {topic} names schema {schema_id}, which the registry lacks") from error
            raise RegistryError(f"cannot get schema {schema_id} from the schema registry: {error}") from error
        try:
            writer = _Schema(text)
            if _full_name(writer.plain) == _current(topic).plain["name"]:
                return writer
        except AVRO_ERRORS:
            pass  # Not an Avro record at all.
        raise WireError(f"schema {schema_id} of the registry is not one of {topic}")


def _reads_as_ours(topic: str, body: bytes) -> bool:
    for text in (schema_text(topic), *released_texts(topic)):
        stream = BytesIO(body)
        with suppress(*AVRO_ERRORS):
            schemaless_reader(stream, _Schema(text).whole, None)
            if stream.tell() == len(body):
                return True
    return False


def _record_class(topic: str) -> type[Struct]:
    if topic not in RECORD_TOPICS:
        raise WireError(f"{topic} is not a topic of records; those are {', '.join(RECORD_TOPICS)}")
    return RECORD_TOPICS[topic]


def _message_schema(topic: str) -> _Schema:
    if topic not in MESSAGE_TOPICS:
        raise WireError(f"{topic} is not a topic of messages; those are {', '.join(MESSAGE_TOPICS)}")
    return _current(topic)


def _pack(schema: Any, record: Struct) -> bytes:
    try:
        values = packer(type(record))(record)
        try:
            return _write(schema, values)
        except UnicodeEncodeError:  # A file's name that is not UTF-8 must not cost us the file.
            return _write(schema, _escape_surrogates(values))
    except AVRO_ERRORS as error:
        raise WireError(f"cannot encode this {type(record).__name__}: {error}") from error


def _escape_surrogates(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, dict):
        return {key: _escape_surrogates(part) for key, part in value.items()}
    return type(value)(map(_escape_surrogates, value)) if isinstance(value, list | tuple) else value


def _write(schema: Any, value: Any) -> bytes:
    out = BytesIO()
    schemaless_writer(out, schema, value)
    return out.getvalue()


def _read(topic: str, stream: BytesIO, writer: Any, reader: Any, *, names: bool = False) -> Any:
    try:
        return schemaless_reader(stream, writer, None if reader is writer else reader, return_record_name=names)
    except SchemaResolutionError as error:  # Its schema has our name, and holds something that we do not know.
        raise UnknownSchemaError(f"a newer release wrote this record of {topic}: {error!r}") from error
    except AVRO_ERRORS as error:
        raise WireError(f"not a record of {topic}: {error!r}") from error
