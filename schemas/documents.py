"""Reads and writes the CNMC's XML messages, in any format version, always against the official XSD."""

from __future__ import annotations

import json
import threading
from datetime import date, time
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.etree import _Element as Element

from schemas.body_to_xml import to_xml
from schemas.invoice_facts import invoice_facts
from schemas.shapes import HEADERS, Shape, root_shape
from schemas.validator import Validator
from schemas.values import NAMESPACE, Document, Encoded, Fault, FormatError, refusal
from schemas.versions import DEFAULT, VERSIONS
from schemas.xml_parser import Parser
from schemas.xml_to_avro import avro_writer
from schemas.xml_to_body import body_reader
from schemas.xsd import locate

__all__ = ["MAX_BYTES", "MAX_DEPTH", "Document", "Fault", "FormatError", "Formats"]

MAX_BYTES = 8 * 1024 * 1024
MAX_DEPTH = 32
_OURS = f"{{{NAMESPACE}}}"


class Formats:
    """Safe to share between threads. Raises `XsdError` at once if the XSDs cannot be had."""

    def __init__(
        self,
        xsd_dir: Path | None = None,
        *,
        download: bool = True,
        prefer: str = DEFAULT,
        max_bytes: int = MAX_BYTES,
        max_depth: int = MAX_DEPTH,
    ) -> None:
        if prefer not in VERSIONS:
            raise ValueError(f"the format version must be {' or '.join(VERSIONS)}, not {prefer!r}")
        self._folder = locate(xsd_dir, download=download)
        self._versions = sorted(VERSIONS, key=lambda version: version != prefer)
        self._parser = Parser(max_bytes, max_depth)
        self._max_depth = max_depth
        self._validators: dict[Shape, Validator] = {}
        self._compiling = threading.Lock()

    def read(self, data: bytes) -> Document:
        """Raises `FormatError` unless the bytes are a valid message of any version."""
        version, root, shape, tree = self._valid(data)
        return Document(version, root, body_reader(shape)(tree))

    def read_encoded(self, data: bytes) -> Encoded:
        """The same bytes as `encode_body(read(data))`, sooner."""
        version, root, shape, tree = self._valid(data)
        avro, first = avro_writer(shape)(tree), shape.members[0]
        header = body_reader(first.shape)(tree[0]) if first.shape and first.name in HEADERS else {}
        return Encoded(version, root, header, avro, invoice_facts(root, tree))

    def _valid(self, data: bytes) -> tuple[str, str, Shape, Element]:
        tree, text = self._parser.received(data)
        try:
            version, root, shape = self._identify(tree, text)
        except FormatError:
            self._parser.check_depth(tree)
            raise
        # The XSD bounds a valid message's depth, except inside a signature, which comes last.
        if shape.depth > self._max_depth or not str(tree[-1].tag).startswith(_OURS):
            self._parser.check_depth(tree)
        return version, root, shape, tree

    def _identify(self, tree: Element, text: bytes) -> tuple[str, str, Shape]:
        tag = str(tree.tag)
        root = tag.rpartition("}")[2]
        if not tag.startswith(_OURS):
            raise refusal(
                "invalid", f"the root is not in the namespace {NAMESPACE}", line=tree.sourceline, element=root
            )
        failures = []
        for version in self._versions:
            if shape := root_shape(version, root):
                faults = self._validator(version, shape).faults(tree, text)
                if not faults:
                    return version, root, shape
                failures.append(faults)
        if not failures:
            raise refusal("invalid", "no message has this root element", line=tree.sourceline, element=root)
        # The closer version is the one that gets further before its first fault.
        raise FormatError("invalid", min(failures, key=lambda faults: (-(faults[0].line or 0), len(faults))))

    def write(self, document: Document) -> bytes:
        """Valid UTF-8 XML. A value may also be given as a string in its XML spelling, and absent parts left out."""
        return self._write(document)[0]

    def _write(self, document: Document) -> tuple[bytes, Shape, Element]:
        shape = root_shape(document.version, document.root)
        if shape is None:
            raise refusal("invalid", f"format {document.version} has no such message", element=document.root)
        data = to_xml(shape, document.root, document.body)
        tree = self._parser.own(data)
        if faults := self._validator(document.version, shape).faults(tree, data):
            raise FormatError("invalid", faults)
        return data, shape, tree

    def claim_details(self, version: str, subtype: str) -> dict[str, str]:
        """Table 73's codes for a subtype of claim, each with its text in Spanish."""
        details = _documented_codes(self._folder / version / "TiposSencillos.xsd", "DetalleResultado")
        return {code: text for code, text in details.items() if code[:3] == subtype}

    @staticmethod
    def to_json(document: Document) -> str:
        """Decimals are strings, so that no reader takes them for floats. What is absent is left out."""
        content = {"format": document.version, "root": document.root, "body": _plain(document.body)}
        return json.dumps(content, indent=2, ensure_ascii=False)

    def from_json(self, text: str | bytes) -> Document:
        """The reverse of `to_json`, validated and typed."""
        try:
            content = json.loads(text, parse_float=Decimal, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            raise refusal("malformed", f"not JSON: {error.msg}", line=error.lineno) from None
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise refusal("malformed", f"unreadable JSON: {error}") from None
        match content:
            case {"format": str(version), "root": str(root), "body": dict(body), **rest} if not rest:
                try:
                    _, shape, tree = self._write(Document(version, root, body))
                    return Document(version, root, body_reader(shape)(tree))
                except FormatError as error:  # Its lines are those of XML that the caller never saw.
                    raise FormatError(error.reason, [Fault(None, f.element, f.cause) for f in error.faults]) from None
        raise refusal("invalid", 'expected an object with "format" and "root" (strings) and "body" (an object)')

    def _validator(self, version: str, shape: Shape) -> Validator:
        if shape not in self._validators:
            with self._compiling:
                if shape not in self._validators:
                    self._validators[shape] = Validator(self._folder / version / shape.xsd)
        return self._validators[shape]


@cache
def _documented_codes(xsd: Path, name: str) -> dict[str, str]:
    """A type's documentation has a line for each value: the code, and then its meaning."""
    (declaration,) = etree.parse(xsd).iterfind(f"{{*}}simpleType[@name='{name}']")
    lines = (line.split() for line in declaration.findtext(".//{*}documentation", "").splitlines())
    texts = {words[0]: " ".join(words[1:]) for words in lines if words}
    codes = (each.get("value", "").strip() for each in declaration.iter("{*}enumeration"))
    return {code: texts.get(code, "") for code in codes}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items() if part is not None and part != []}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date | time) else value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key} is given twice")
        found[key] = value
    return found
