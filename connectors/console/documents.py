"""A message or an event, laid out for reading."""

from __future__ import annotations

import msgspec
from lxml import etree

from schemas.values import FormatError
from schemas.xml_parser import Parser
from streams.text import encoding_of

MOST_SHOWN = 300_000
_PARSER = Parser(MOST_SHOWN, 64)


def fields(content: bytes) -> list[tuple[str, str]]:
    """The values under a message's header, each by its element's own name."""
    try:
        root, _ = _PARSER.received(content)
    except FormatError:
        return []
    found = []
    for part in root.findall("*")[1:]:
        for element in part.iter("{*}*"):
            if text := (element.text or "").strip():
                found.append((" ".join([etree.QName(element).localname, *map(str, element.attrib.values())]), text))
    return found


def readable(content: bytes) -> str:
    """Indented where that is possible. What cannot be parsed is shown as it is, and what is too long is cut."""
    if len(content) <= MOST_SHOWN:
        try:
            if content.lstrip().startswith(b"{"):
                return msgspec.json.format(content, indent=2).decode()
            root, _ = _PARSER.received(content)
            etree.indent(root)
            return etree.tostring(root, encoding="unicode")
        except (FormatError, msgspec.MsgspecError, ValueError, RecursionError):
            pass
    shown = content[:MOST_SHOWN]
    return shown.decode(encoding_of(shown), errors="replace") + "\n…" * (len(content) > MOST_SHOWN)
