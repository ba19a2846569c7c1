import re
from decimal import Decimal

import pytest
from lxml import etree

from schemas import steps, xml_to_avro
from schemas.bodies import decode_body, encode_body
from schemas.documents import FormatError, Formats
from schemas.shapes import root_shape
from schemas.versions import VERSIONS
from tests.schemas.messages import definitions, every_root, generate, values_in
from tests.support import SHARED, needs_shared

INVALID_SAMPLES = {
    "f101_factura_atr_bad.xml": (16, "BadTag", "This element is not expected. Expected is ( Pais )"),
    "d0143-2026-T1-06.xml": (12, "NotificacionComercializadorSalienteT1", "Expected is ( PuntosDeMedida )"),
    "som-m105_st_new.xml": (13, "DatosActivacion", "Expected is ( IndEsencial )"),
}
SAMPLES = sorted((SHARED / "samples").glob("*/*.xml"))


@pytest.fixture(scope="module")
def preferring():
    return {version: Formats(prefer=version) for version in VERSIONS}


def same_text(before, after):
    """A number may change its spelling. That an identifier does not is checked on the generated messages."""
    if before.split() == after.split():
        return True
    return bool(re.fullmatch(r"\s*[+-]?[\d.]+\s*", before)) and Decimal(before) == Decimal(after)


def assert_round_trips(formats, xml):
    document = formats.read(xml)
    decoded = decode_body(document.version, document.root, encode_body(document))
    assert decoded == document
    encoded = formats.read_encoded(xml)
    assert encoded.avro == encode_body(document)
    header = document.body.get("Cabecera") or document.body.get("CabeceraReclamacion") or {}
    assert encoded.header.get("CUPS") == header.get("CUPS")
    written = formats.write(decoded)
    assert formats.read(written) == document
    assert formats.from_json(formats.to_json(decoded)) == document
    for before, after in zip(values_in(xml), values_in(written), strict=True):
        assert before[:2] == after[:2]
        assert same_text(before[2], after[2]), (before, after)
    return document, written


@pytest.mark.parametrize(("version", "root"), every_root())
def test_every_root_goes_to_avro_and_back(preferring, version, root):
    for seed, fill in enumerate((0, 1, 1, 0.5)):
        document, _ = assert_round_trips(preferring[version], generate(version, root, fill, seed).encode())
        assert (document.version, document.root) == (version, root)


@pytest.mark.parametrize("amount", ["0", "1.28", "007.5", ".5", "5.", "+1.5", "-1.28", " 1.5 ", "1.5 ", "1.500000"])
def test_an_amount_is_encoded_alike_however_it_is_read(formats, amount):
    xml, found = re.subn("(<ImporteTotal>)[^<]*", rf"\g<1>{amount}", generate("3.1", "MensajeFacturacion", 1, 0))
    assert found
    assert formats.read_encoded(xml.encode()).avro == encode_body(formats.read(xml.encode()))


def test_the_texts_that_are_remembered_are_few_and_short():
    known = xml_to_avro._Known(str.encode)
    assert all(known[text] == text.encode() for text in [*map(str, range(10_000)), "0", "Remedios Peñalver"])
    assert "0" in known and "Remedios Peñalver" not in known and len(known) <= 4096


def test_no_code_or_identifier_is_a_number():
    def numbers(shape):
        for member in shape.members:
            if member.shape:
                yield from numbers(member.shape)
            elif member.kind in ("long", "decimal"):
                yield member.name

    names = {name for version, root in every_root() for name in numbers(root_shape(version, root))}
    assert {"ImporteTotalFactura", "PotenciaContratada"} <= names
    assert not [name for name in names if re.match("Cod|Tipo|Id|Ind[A-Z]|CUPS|Tarifa|Numero$|NumeroSerie", name)]


@pytest.mark.parametrize("version", VERSIONS)
def test_every_root_but_two_belongs_to_a_step(version):
    used = {root for p in steps.PROCESSES for step in steps.steps_of(p) for root in steps.roots(p, step)}
    assert used == set(definitions(version)) - {"A101", "A102"}


def test_an_unknown_step_has_no_roots_and_no_sender():
    assert (steps.roots("C1", "99"), steps.sent_by("C1", "99")) == ((), None)
    assert steps.sent_by("T1", "02") == steps.REFERENCE


@needs_shared
@pytest.mark.parametrize("path", [path for path in SAMPLES if path.name not in INVALID_SAMPLES], ids=lambda p: p.name)
def test_others_messages_go_to_avro_and_back(formats, path):
    document, written = assert_round_trips(formats, path.read_bytes())
    assert document.version == ("3.0" if path.name == "som-m205_new.xml" else "3.1")
    official = SHARED / "cnmc" / "xsd" / document.version / root_shape(document.version, document.root).xsd
    etree.XMLSchema(file=str(official)).assertValid(etree.fromstring(written))


@needs_shared
@pytest.mark.parametrize("name", INVALID_SAMPLES)
def test_others_invalid_messages_get_their_cause(formats, name):
    with pytest.raises(FormatError) as caught:
        formats.read(next(path for path in SAMPLES if path.name == name).read_bytes())
    line, element, cause = INVALID_SAMPLES[name]
    fault = caught.value.faults[0]
    assert (caught.value.reason, fault.line, fault.element) == ("invalid", line, element)
    assert cause in fault.cause
