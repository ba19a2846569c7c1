"""A message or an event, laid out for reading."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import msgspec
from lxml import etree

from connectors.console.fields import fields_of, title
from connectors.console.values import in_words
from connectors.vocabulary import Words
from connectors.vocabulary.tables import read_rows
from schemas.office import OfficeError, office_json, parse_office_event
from schemas.values import FormatError
from schemas.xml_parser import Parser
from streams.text import encoding_of

MOST_SHOWN = 300_000
_PARSER = Parser(MOST_SHOWN, 64)
_ELEMENTS = read_rows("elements.txt")["elements"]
_COMMENTS = ("Comentarios", "Observaciones", "DescPeticionInformacion", "DescInformacionIntermedia")
_NAME_PARTS = ("NombreDePila", "PrimerApellido", "SegundoApellido", "RazonSocial")
_DAY = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")


class Said(NamedTuple):
    """One value of a message."""

    element: str
    label: str
    text: str


class Document(NamedTuple):
    name: str
    address: str

    @property
    def is_link(self) -> bool:
        """A retailer can write anything there, such as a script."""
        return self.address.lower().startswith(("https://", "http://"))


class Wording(NamedTuple):
    """All that is under a message's header."""

    values: list[Said]
    comments: list[str]
    documents: list[Document]


def wording(content: bytes, t: Words) -> Wording:
    found = Wording([], [], [])
    try:
        root, _ = _PARSER.received(content)
    except FormatError:
        return found
    for part in root.findall("*")[1:]:
        _gather(part, found, t)
    # The same words may stand in two elements, one of them cut short.
    found.comments[:] = [
        each
        for each in dict.fromkeys(found.comments)
        if not any(o != each and o.startswith(each) for o in found.comments)
    ]
    return found


def event_in_words(content: bytes, t: Words) -> list[tuple[str, str]]:
    """Empty for what is no valid event."""
    try:
        values = msgspec.json.decode(office_json(parse_office_event(content)))
    except OfficeError:
        return []
    return [(t("Action", "Acción"), title(values["type"], t)), *in_words(fields_of(values["type"]), values, t)]


def readable(content: bytes, *, as_it_came: bool = False) -> str:
    """Indented, unless it cannot be parsed or its lines must keep their numbers. What is too long is cut."""
    if len(content) <= MOST_SHOWN and not as_it_came:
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


def _gather(element: etree._Element, found: Wording, t: Words) -> None:
    name, text = etree.QName(element).localname, (element.text or "").strip()
    inside = {etree.QName(each).localname: (each.text or "").strip() for each in element.findall("*")}
    if "DireccionUrl" in inside:
        kind = t.term("document", inside.get("TipoDocAportado", "08"))
        found.documents.append(Document(kind, inside["DireccionUrl"]))
    elif name == "PotenciasContratadas" and all(watts := list(_watts(element))):
        found.values.append(Said(name, t("Powers", "Potencias"), t.powers(watts)))
    elif name == "Nombre" and inside:
        whole = " ".join(filter(None, map(inside.get, _NAME_PARTS)))
        found.values.append(Said(name, t("Customer", "Cliente"), whole))
    elif inside.keys() == {"PrefijoPais", "Numero"}:
        found.values.append(Said(name, t("Phone", "Teléfono"), f"+{inside['PrefijoPais']} {inside['Numero']}"))
    elif inside:
        for child in element.findall("*"):
            _gather(child, found, t)
    elif text and name in _COMMENTS:
        found.comments.append(text)
    elif text:
        found.values.append(_said(element, name, text, t))


def _watts(powers: etree._Element) -> Iterator[int]:
    for each in powers.findall("*"):
        yield int(text) if re.fullmatch("[0-9]{1,14}", text := (each.text or "").strip()) else 0


def _said(element: etree._Element, name: str, text: str, t: Words) -> Said:
    parent = element.getparent()
    row = _ELEMENTS.get(f"{etree.QName(parent).localname}/{name}" if parent is not None else name) or _ELEMENTS.get(
        name
    )
    label = t(*row[:2]) if row else re.sub("(?<=[a-z])(?=[A-Z])", " ", name)
    table = row[2] if row and len(row) > 2 else None
    if table == "W":
        text = t.powers([int(text)]) if re.fullmatch("[0-9]{1,14}", text) else text
    elif table:
        text = t.coded(table, text) if table in ("reason", "incident") else t.term(table, text)
    elif day := _DAY.fullmatch(text):
        text = "/".join(reversed(day.groups()))
    return Said(name, " ".join([label, *map(str, element.attrib.values())]), text)
