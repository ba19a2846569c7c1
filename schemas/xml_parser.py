"""From a sender's bytes to a tree: the real encoding, the limits, and no DOCTYPE."""

from __future__ import annotations

import codecs
import re
import threading
from typing import Any

from lxml import etree
from lxml.etree import _Element as Element

from schemas.values import FormatError, refusal

LIBXML_MAX_DEPTH = 256
MAX_ATTRIBUTES = 64
SMALL_BYTES = 64 * 1024  # No text this short is costly to refuse, whatever it holds.

# UTF-32 first: its little-endian mark begins with UTF-16's.
_SIGNATURES = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)
_ANY_SIGNATURE = tuple(signature for signature, _ in _SIGNATURES)
_DECLARED = re.compile(rb"""<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.:-]{1,40})["']""")
_DOCTYPE = re.compile(rb"(?:\s++|\xef\xbb\xbf|<\?.*?\?>|<!--.*?-->)*+<!DOCTYPE", re.DOTALL)
_UTF8_ACCENT = re.compile(rb"\xc3[\x80-\xbf]")
_UTF8_LATIN = re.compile(rb"[\xc2-\xc5\xc8\xe2\xef][\x80-\xbf]")
# Windows-1252, with Latin-1's reading of the five bytes that it leaves out.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_LONG_TEXT = f"a value is longer than {SMALL_BYTES} characters"
_BARE_AMPERSAND = "a bare & in the text, which must be written &amp;"


class Parser(threading.local):
    """Each thread gets its own libxml2 parser."""

    def __init__(self, max_bytes: int, max_depth: int) -> None:
        self._max_bytes = max_bytes
        self._max_depth = min(max_depth, LIBXML_MAX_DEPTH)
        self._too_deep = etree.XPath("/*" * (self._max_depth + 1), regexp=False)
        self._parser = etree.XMLParser(
            encoding="utf-8",  # Whatever the declaration says: `_as_utf8` has settled it.
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
        )

    def received(self, data: bytes) -> tuple[Element, bytes]:
        """The tree, and its text in UTF-8."""
        if len(data) > self._max_bytes:
            raise refusal("too_large", f"the message is over the limit of {self._max_bytes} bytes")
        data = _as_utf8(data)
        if b"!" in data and (doctype := _DOCTYPE.match(data)):
            raise refusal("malformed", "a DOCTYPE is not allowed", line=_line_at(data, doctype.end()))
        try:
            tree = etree.fromstring(data, self._parser)
        except etree.XMLSyntaxError as error:
            raise self._explain(error, data) from None
        return _bounded(tree) if len(data) > SMALL_BYTES else tree, data

    def check_depth(self, tree: Element) -> None:
        if deep := self._too_deep(tree):
            raise self._nested_too_deep(deep[0].sourceline)

    def own(self, data: bytes) -> Element:
        """Parses what we have just written, to which the configured limits do not apply."""
        try:
            tree = etree.fromstring(data, self._parser)
        except etree.XMLSyntaxError as error:  # Only a value of many megabytes can do this.
            raise refusal("too_large", _LONG_TEXT, line=error.lineno) from None
        return _bounded(tree) if len(data) > SMALL_BYTES else tree

    def _nested_too_deep(self, line: int | None) -> FormatError:
        return refusal("too_large", f"elements are nested more than {self._max_depth} deep", line=line)

    def _explain(self, error: etree.XMLSyntaxError, data: bytes) -> FormatError:
        cause = re.sub(r"\s*, line \d+, column \d+$", "", error.msg or "not XML")
        if not data.strip():
            return refusal("malformed", "the message is empty", line=1)
        if "Excessive depth" in cause:
            return self._nested_too_deep(error.lineno)
        if "EntityRef" in cause or "CharRef: invalid" in cause:
            cause = _BARE_AMPERSAND
        elif entity := re.match(r"Entity '(.{1,40})' not defined", cause):
            cause = f"XML has no entity &{entity[1]}; so write the character itself, or a bare & as &amp;"
        elif cause.startswith("Start tag expected"):
            cause = "this is not XML: no element starts here"
        element = _open_element(data) if len(data) <= 16 * SMALL_BYTES else None
        return refusal("malformed", cause, line=error.lineno, element=element)


def _bounded(tree: Element) -> Element:
    """Refuses what would cost the validator far more than its size."""
    for test, cause in (
        (f"@*[{MAX_ATTRIBUTES + 1}]", f"it has more than {MAX_ATTRIBUTES} attributes"),
        (f"text()[string-length() > {SMALL_BYTES}]", _LONG_TEXT),
    ):
        for element in tree.xpath(f"/descendant::*[{test}][1]"):
            raise refusal("too_large", cause, line=element.sourceline, element=element.tag.rpartition("}")[2])
    return tree


def _open_element(data: bytes) -> str | None:
    """The innermost element that is open where the XML breaks."""
    tracker: Any = _OpenElements()
    try:
        etree.fromstring(data, etree.XMLParser(target=tracker, encoding="utf-8", resolve_entities=False))
    except etree.XMLSyntaxError:
        return tracker.names[-1].rpartition("}")[2] if tracker.names else None
    return None


class _OpenElements:
    def __init__(self) -> None:
        self.names: list[str] = []

    def start(self, tag: str, attrib: object) -> None:
        self.names.append(tag)

    def end(self, tag: str) -> None:
        self.names.pop()

    def close(self) -> None:
        """lxml requires it."""


def _as_utf8(data: bytes) -> bytes:
    """Senders' declarations are often wrong, so a byte order mark comes first, then what the bytes can be."""
    if data.startswith(_ANY_SIGNATURE):
        return _transcode(data, next(name for signature, name in _SIGNATURES if data.startswith(signature)))
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError as error:
        declared = _declared_encoding(data)
        # Under a one-byte encoding's declaration this is well-formed, with a name that was garbled upstream.
        if declared == "utf-8" and _UTF8_ACCENT.search(data):
            cause = "the text mixes UTF-8 with another encoding"
            raise refusal("malformed", cause, line=_line_at(data, error.start)) from None
    else:
        # A Latin-1 pair such as "Ñº" happens to be UTF-8 too, for a letter of another alphabet.
        if b"\xc3" in data or _UTF8_LATIN.search(data) or (declared := _declared_encoding(data)) == "utf-8":
            return data
    if declared in ("utf-8", "utf-16", "ascii", "iso8859-1", "cp1252"):
        return codecs.charmap_decode(data, "strict", _WESTERN)[0].encode()
    if declared.startswith(("iso8859-", "cp125", "cp85", "mac-roman")):
        return _transcode(data, declared)
    raise refusal("malformed", f"the encoding {declared} is not supported; use UTF-8", line=1)


def _declared_encoding(data: bytes) -> str:
    match = _DECLARED.match(data)
    name = match[1].decode() if match else "utf-8"
    try:
        return codecs.lookup(name).name
    except LookupError:
        return name


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except LookupError:
        raise refusal("malformed", f"the encoding {encoding} is not supported; use UTF-8", line=1) from None
    except UnicodeDecodeError as error:
        cause = f"the message says that it is {encoding.removesuffix('-sig').upper()}, but these bytes are not"
        raise refusal("malformed", cause, line=_line_at(error.object, error.start)) from None


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
