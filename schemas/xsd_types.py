"""Reads the XSDs' type definitions and restates them as Avro types, without their prose.

It knows the part of XML Schema that the CNMC uses, and refuses the rest rather than guess.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree
from lxml.etree import _Element as Element

from schemas.catalog import avro_namespace
from schemas.xsd import XsdError, is_message_schema

XS = "{http://www.w3.org/2001/XMLSchema}"
_NUMERIC_IDENTIFIERS = {"CodigoContrato"}  # Numbers to the XSD, but their leading zeros matter.
_DATE = {"type": "int", "logicalType": "date"}


def parts(node: Element) -> list[Element]:
    return [child for child in node.iterchildren(f"{XS}*") if child.tag != f"{XS}annotation"]


def kind_of(node: Element) -> str:
    return etree.QName(node).localname


class Definitions:
    """One root element, and the named types that its XSD can see."""

    def __init__(self, version: str, file: str, element: Element, trees: dict[str, Element]) -> None:
        self.version = version
        self.file = file
        self.element = element
        self.root = element.attrib["name"]
        self._named: dict[str, Element] = {}
        files = [file]
        for name in files:
            for node in parts(trees[name]):
                if kind_of(node) != "include":
                    if kind_of(node) != "element":
                        self._named[node.attrib["name"]] = node
                elif node.attrib["schemaLocation"] not in files:
                    files.append(node.attrib["schemaLocation"])

    def resolve(self, name: str) -> Element | str:
        """A type's definition, or the name of a built-in one."""
        return name if name.startswith("xs:") else self._named[name]

    def type_of(self, declaration: Element) -> Element | str:
        name = declaration.get("type")
        return self.resolve(name) if name else next(iter(parts(declaration)), "xs:string")

    def restrictions(self, simple: Element | str) -> tuple[str, dict[str, list[str]]]:
        """A simple type's built-in base and its facets, the most derived first. `name` lists the types on the way."""
        facets: dict[str, list[str]] = {}
        while not isinstance(simple, str):
            facets.setdefault("name", []).append(simple.get("name", ""))
            (derivation,) = parts(simple)
            if derivation.get("memberTypes") == "xs:date empty-string":
                return "date or nothing", facets
            for facet in parts(derivation):
                facets.setdefault(kind_of(facet), []).append(facet.attrib["value"])
            simple = self.resolve(derivation.attrib["base"])
        return simple, facets


def read_definitions(xsd_dir: Path, version: str) -> dict[str, Definitions]:
    """Every root element of a format version."""
    contents = {path.name: path.read_bytes() for path in sorted((xsd_dir / version).glob("*.xsd"))}
    trees = {
        name: etree.fromstring(xml, base_url=name) for name, xml in contents.items() if is_message_schema(name, xml)
    }
    return {
        element.attrib["name"]: Definitions(version, name, element, trees)
        for name, tree in trees.items()
        for element in tree.iterchildren(f"{XS}element")
    }


def root_record(definitions: Definitions) -> dict[str, Any]:
    """The Avro record of a root element, with each type written out wherever it is used."""
    complex_type = definitions.type_of(definitions.element)
    assert not isinstance(complex_type, str)
    name = f"{avro_namespace(definitions.version)}.{definitions.root}"
    return {"type": "record", "name": name, "xsd": definitions.file, "fields": _fields(definitions, complex_type)}


def _record_name(version: str, complex_type: Element) -> str:
    """Files reuse type names, so each file is a namespace. A nameless type takes its path from a named one."""
    path = [name for node in (complex_type, *complex_type.iterancestors()) if (name := node.get("name"))]
    file = Path(complex_type.base or "").stem.lower()
    return f"{avro_namespace(version)}.{file}.{'_'.join(reversed(path))}"


def _fields(definitions: Definitions, complex_type: Element) -> list[dict[str, Any]]:
    fields = list(_flatten(definitions, complex_type, optional=False))
    if len({field["name"] for field in fields}) < len(fields):
        raise XsdError(f"{complex_type.base}, line {complex_type.sourceline}: a type uses one name twice")
    return fields


def _flatten(definitions: Definitions, group: Element, *, optional: bool) -> Iterator[dict[str, Any]]:
    """A group's fields in order. The arms of a choice become optional fields; the XSD holds them to one."""
    for node in parts(group):
        kind = kind_of(node)
        if kind == "element":
            yield _field(definitions, node, optional or node.get("minOccurs") == "0")
        elif kind == "attribute":
            yield _field(definitions, node, node.get("use") != "required") | {"xmlPlace": "attribute"}
        elif kind in ("sequence", "choice", "simpleContent", "complexContent") and not node.attrib:
            yield from _flatten(definitions, node, optional=optional or kind == "choice")
        elif kind == "extension":
            base = definitions.resolve(node.attrib["base"])
            if isinstance(base, str) or kind_of(base) == "simpleType":
                avro, notes = _simple(definitions, base)
                yield {"name": "value", "type": avro, **notes, "xmlPlace": "text"}
            else:
                yield from _flatten(definitions, base, optional=optional)
            yield from _flatten(definitions, node, optional=optional)
        elif kind != "any":  # An invoice's signature, which means something only in the original bytes.
            raise XsdError(f"{node.base}, line {node.sourceline}: this xs:{kind} has no Avro form yet")


def _field(definitions: Definitions, declaration: Element, optional: bool) -> dict[str, Any]:
    declared = definitions.type_of(declaration)
    notes: dict[str, Any] = {}
    avro: Any
    if isinstance(declared, str) or kind_of(declared) == "simpleType":
        avro, notes = _simple(definitions, declared)
    else:
        name = _record_name(definitions.version, declared)
        avro = {"type": "record", "name": name, "fields": _fields(definitions, declared)}
    if default := declaration.get("default"):
        notes["xmlDefault"] = default
    if notes.pop("mayBeEmpty", False) and not optional:
        optional, notes["xmlEmptyIfNull"] = True, True
    field = {"name": declaration.attrib["name"], "type": avro}
    if declaration.get("maxOccurs", "1") != "1":
        field |= {"type": {"type": "array", "items": avro}, "default": []}
    elif optional:
        field |= {"type": ["null", avro], "default": None}
    return field | notes


def _simple(definitions: Definitions, simple: Element | str) -> tuple[Any, dict[str, Any]]:
    """A simple type's Avro type, and the notes that say how its text is read."""
    base, facets = definitions.restrictions(simple)
    if base == "date or nothing":
        return _DATE, {"mayBeEmpty": True}
    if base == "xs:date":
        return _DATE, {}
    if base == "xs:string":
        space = facets.get("whiteSpace", ["preserve"])[0]
        return "string", {} if space == "preserve" else {"xmlSpace": space}
    # Avro's times would lose whether a zone was given, and which.
    if base in ("xs:dateTime", "xs:time") or _NUMERIC_IDENTIFIERS.intersection(facets.get("name", ())):
        return "string", {"xmlSpace": "collapse"}
    if base in ("xs:decimal", "xs:integer", "xs:long") and "totalDigits" in facets:
        digits = int(facets["totalDigits"][0])
        scale = int(facets.get("fractionDigits", [digits])[0]) if base == "xs:decimal" else 0
        if scale == 0 and digits <= 18:
            return "long", {}
        # The XSD lets every digit stand before the point.
        return {"type": "bytes", "logicalType": "decimal", "precision": digits + scale, "scale": scale}, {}
    raise XsdError(f"{definitions.file}: this use of {base} has no Avro form yet")
