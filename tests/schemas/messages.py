"""Messages for the tests: one written out, and any number made from the XSDs without our own writer."""

import random
import re
from datetime import date, timedelta
from decimal import Decimal
from functools import cache

from lxml import etree

from schemas.values import NAMESPACE
from schemas.versions import VERSIONS
from schemas.xsd import locate
from schemas.xsd_types import kind_of, parts, read_definitions

NAME = "Cañaveral Ibáñez, S.L."
REQUEST = f"""<?xml version="1.0" encoding="UTF-8"?>
<MensajeCambiodeComercializadorSinCambios xmlns="{NAMESPACE}">
  <Cabecera>
    <CodigoREEEmpresaEmisora>0701</CodigoREEEmpresaEmisora>
    <CodigoREEEmpresaDestino>0999</CodigoREEEmpresaDestino>
    <CodigoDelProceso>C1</CodigoDelProceso>
    <CodigoDePaso>01</CodigoDePaso>
    <CodigoDeSolicitud>000000004200</CodigoDeSolicitud>
    <SecuencialDeSolicitud>01</SecuencialDeSolicitud>
    <FechaSolicitud>2026-03-02T10:15:00</FechaSolicitud>
    <CUPS>ES0999000000000001QQ0F</CUPS>
  </Cabecera>
  <CambiodeComercializadorSinCambios>
    <DatosSolicitud>
      <IndActivacion>F</IndActivacion>
      <IndEsencial>00</IndEsencial>
      <FechaPrevistaAccion>2026-03-16</FechaPrevistaAccion>
      <ContratacionIncondicionalPS>N</ContratacionIncondicionalPS>
      <ContratacionIncondicionalBS>N</ContratacionIncondicionalBS>
    </DatosSolicitud>
    <Cliente>
      <IdCliente>
        <TipoIdentificador>NI</TipoIdentificador>
        <Identificador>B00000000</Identificador>
        <TipoPersona>J</TipoPersona>
      </IdCliente>
      <Nombre>
        <RazonSocial>{NAME}</RazonSocial>
      </Nombre>
    </Cliente>
  </CambiodeComercializadorSinCambios>
</MensajeCambiodeComercializadorSinCambios>
"""


def holder_name(document):
    return document.body["CambiodeComercializadorSinCambios"]["Cliente"]["Nombre"]["RazonSocial"]


def with_value(xml, element, value):
    """Gives the first such element a new text."""
    changed, count = re.subn(f"(<{element}>)[^<]*", lambda match: match[1] + value, xml, count=1)
    assert count, f"no {element} here"
    return changed


def values_in(xml):
    """Every element in order, with its path, attributes and text, read without any of our code."""
    tree = etree.fromstring(xml, etree.XMLParser(remove_comments=True))
    return [
        (
            "/".join(etree.QName(node).localname for node in reversed([element, *element.iterancestors()])),
            {name: value for name, value in element.attrib.items() if "{" not in name},
            "" if len(element) else element.text or "",
        )
        for element in tree.iter(f"{{{NAMESPACE}}}*")
    ]


@cache
def definitions(version):
    return read_definitions(locate(), version)


def every_root():
    return [(version, root) for version in VERSIONS for root in definitions(version)]


def generate(version, root, fill, seed=0):
    """A valid message, each of whose optional parts is present with the probability `fill`."""
    known = definitions(version)[root]
    tree = etree.Element(f"{{{NAMESPACE}}}{root}", nsmap={None: NAMESPACE})
    _Generator(known, fill, random.Random(f"{root}{seed}")).content(tree, known.type_of(known.element))
    return etree.tostring(tree, encoding="unicode", pretty_print=True)


class _Generator:
    def __init__(self, known, fill, chance):
        self.known, self.fill, self.chance = known, fill, chance

    def content(self, element, declared):
        if isinstance(declared, str) or kind_of(declared) == "simpleType":
            element.text = self.text(declared)
            return
        if kind_of(declared) == "extension":
            self.content(element, self.known.resolve(declared.get("base")))
        nodes = parts(declared)
        for node in [self.chance.choice(nodes)] if kind_of(declared) == "choice" else nodes:
            if kind_of(node) == "element":
                for _ in range(self.occurrences(node)):
                    child = etree.SubElement(element, f"{{{NAMESPACE}}}{node.get('name')}")
                    self.content(child, self.known.type_of(node))
            elif kind_of(node) == "attribute":
                if node.get("use") == "required" or self.chance.random() < self.fill:
                    element.set(node.get("name"), self.text(self.known.type_of(node)))
            elif kind_of(node) != "any":
                self.content(element, node)

    def occurrences(self, node):
        if self.chance.random() >= self.fill:
            return int(node.get("minOccurs", "1"))
        return 2 if node.get("maxOccurs", "1") != "1" and self.chance.random() < 0.3 else 1

    def text(self, declared):
        base, facets = self.known.restrictions(declared)
        if "enumeration" in facets:
            return self.chance.choice(facets["enumeration"])
        if base == "xs:string":
            return self.string(facets)
        day = str(date(1960, 1, 1) + timedelta(self.chance.randrange(30_000)))
        moments = {"xs:date": day, "date or nothing": day, "xs:dateTime": f"{day}T08:30:00", "xs:time": "23:59:59"}
        return moments.get(base) or self.number(base, facets)

    def string(self, facets):
        longest = min(map(int, facets.get("length") or facets.get("maxLength") or [20]))
        shortest = max(map(int, facets.get("length") or facets.get("minLength") or [1]))
        length = self.chance.choice([max(shortest, 1), max(shortest, min(longest, 60))])
        pattern = facets.get("pattern", [""])[0]
        if not pattern:
            return "".join(self.chance.choices("aZ0ñÁç€&<>\"'", k=length))
        if not pattern.startswith("["):
            return self.chance.choice(pattern.split("|"))
        if not pattern.endswith("*"):
            length = int(pattern.partition("{")[2].rstrip("}") or 1)
        return "".join(self.chance.choices("0019", k=length))

    def number(self, base, facets):
        """As often as not, one at an end of the allowed range."""
        digits = int(facets["totalDigits"][0])
        scale = int(facets.get("fractionDigits", [2])[0]) if base == "xs:decimal" else 0
        step = Decimal(1).scaleb(-scale)
        widest = Decimal(10**digits - 1)
        low = Decimal(facets["minInclusive"][0]) if "minInclusive" in facets else step
        high = min(Decimal(facets.get("maxInclusive", [widest])[0]), widest)
        low = max(low, -widest)
        between = self.chance.randint(int(low / step), int(min(high / step, widest))) * step
        candidates = [value for value in (low, high, between, between) if len(value.as_tuple().digits) <= digits]
        return f"{self.chance.choice(candidates or [step]):f}"
