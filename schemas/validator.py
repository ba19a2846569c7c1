"""One compiled XSD, and its complaints as faults that a sender can act on."""

from __future__ import annotations

import re
import threading
from itertools import islice
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.etree import _Element as Element

from schemas.values import NAMESPACE, Fault
from schemas.xml_parser import SMALL_BYTES
from schemas.xsd import XsdError

MAX_FAULTS = 100
_MAX_CAUSE = 400
_CHUNK_BYTES = 16 * 1024
_OURS = f"{{{NAMESPACE}}}"
_LIBXML_FAULT = re.compile(
    r"Element '(?:\{[^}]*\})?([^']*)'(?:, (attribute '[^']*'))?: (?:\[facet '\w+'\] )?(.*)", re.S
)
_PADDED_MOMENT = re.compile(r"' +[\d:.TZ+-]+ *' is not a valid value|'[\d:.TZ+-]+ +' is not a valid value")


class Validator:
    def __init__(self, path: Path) -> None:
        try:
            self._schema = etree.XMLSchema(file=str(path))
        except (OSError, etree.LxmlError) as error:
            raise XsdError(f"cannot load {path}: {error}") from error
        self._lock = threading.Lock()  # A schema has one error log.

    def faults(self, tree: Element, text: bytes) -> list[Fault]:
        """`text` is the UTF-8 from which the tree was parsed."""
        if len(text) > SMALL_BYTES and (flood := self._flood(text)):
            return flood
        faults = self._faults(tree)
        if faults and _trim_moments(tree, faults):
            return self._faults(tree)
        return faults

    def _faults(self, tree: Element) -> list[Fault]:
        with self._lock:
            if self._schema(tree):
                return []
            return [_fault(entry.line, entry.message) for entry in islice(self._schema.error_log, MAX_FAULTS)]

    def _flood(self, text: bytes) -> list[Fault]:
        """The first faults of a text that has more than are worth reporting, else none.

        Validating a tree cannot be stopped, and lxml works out a path for each fault, at a cost that grows with the
        square of their number. Validating a stream can be stopped, but gives no lines. So the stream finds where to
        cut, and the tree of what comes before the cut gives the faults.
        """
        target: Any = _Discard()
        stream = etree.XMLParser(encoding="utf-8", schema=self._schema, target=target)
        for start in range(0, len(text), _CHUNK_BYTES):
            stream.feed(text[start : start + _CHUNK_BYTES])
            if len(stream.feed_error_log) >= MAX_FAULTS:
                lenient = etree.XMLParser(encoding="utf-8", recover=True)
                return self._faults(etree.fromstring(text[: start + _CHUNK_BYTES], lenient))
        return []


class _Discard:
    def close(self) -> None:
        """A parser's target with no other method builds nothing."""


def _trim_moments(tree: Element, faults: list[Fault]) -> bool:
    """XML Schema allows spaces and line breaks around a date or a time, but libxml2 refuses some."""
    names = {f"{_OURS}{fault.element}" for fault in faults if _PADDED_MOMENT.match(fault.cause.replace("\t", " "))}
    for element in tree.iter(*names) if names else ():
        element.text = (element.text or "").strip(" \t\r\n")
    return bool(names)


def _fault(line: int, message: str) -> Fault:
    element, cause = None, message
    if match := _LIBXML_FAULT.match(message):
        element, cause = match[1], f"{match[2]}: {match[3]}" if match[2] else match[3]
    cause = " ".join(cause.replace(_OURS, "").splitlines()).rstrip(".")
    return Fault(line, element, cause if len(cause) <= _MAX_CAUSE else cause[:_MAX_CAUSE] + "...")
