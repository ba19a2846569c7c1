"""Messages as they really come."""

import codecs
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from decimal import Decimal

import pytest

from schemas.bodies import decode_body, encode_body
from schemas.documents import FormatError, Formats
from tests.schemas.messages import NAME, REQUEST, generate, holder_name, with_value

UNDECLARED = REQUEST.partition("\n")[2]
INVOICE = next(xml for seed in range(50) if "<FacturaATR>" in (xml := generate("3.1", "MensajeFacturacion", 1, seed)))


def declared(encoding, xml=REQUEST):
    return xml.replace("UTF-8", encoding)


def through_avro(formats, xml):
    document = formats.read(xml.encode())
    return decode_body(document.version, document.root, encode_body(document))


def first(value, name):
    """The first value of that name, at any depth."""
    if isinstance(value, dict) and name in value:
        return value[name]
    children = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return next((found for child in children if (found := first(child, name)) is not None), None)


def refusal_of(formats, data):
    with pytest.raises(FormatError) as caught:
        formats.read(data)
    return caught.value


SAME_MESSAGE = {
    "byte order mark": codecs.BOM_UTF8 + REQUEST.encode(),
    "byte order mark under a Latin-1 declaration": codecs.BOM_UTF8 + declared("ISO-8859-1").encode(),
    "UTF-8 under a Latin-1 declaration": declared("ISO-8859-1").encode(),
    "UTF-8 under a UTF-16 declaration": declared("utf-16").encode(),
    "no declaration": UNDECLARED.encode(),
    "Latin-1": declared("ISO-8859-1").encode("latin-1"),
    "Latin-9": declared("ISO-8859-15").encode("iso8859-15"),
    "Latin-1 with no declaration": UNDECLARED.encode("latin-1"),
    "Latin-1 under a UTF-8 declaration": REQUEST.encode("latin-1"),
    "UTF-16 from Notepad": REQUEST.encode("utf-16"),
    "UTF-16 with no mark": declared("UTF-16").encode("utf-16-be"),
    "Windows line ends": REQUEST.replace("\n", "\r\n").encode(),
    "one line": re.sub(r">\s+<", "><", REQUEST).encode(),
    "a prefix on every element": re.sub("<(/?)(?=[A-Z])", r"<\1n:", REQUEST).replace("xmlns=", "xmlns:n=").encode(),
    "a schema location": REQUEST.replace(
        " xmlns=", ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="a b.xsd" xmlns='
    ).encode(),
    "character references": REQUEST.encode("ascii", "xmlcharrefreplace"),
    "CDATA": with_value(REQUEST, "RazonSocial", f"<![CDATA[{NAME}]]>").encode(),
    "a comment inside a value": REQUEST.replace("veral", "ve<!-- x --><?y?>ral").encode(),
    "a date on a line of its own": with_value(REQUEST, "FechaPrevistaAccion", "\n\t2026-03-16\n\t").encode(),
    "a time on a line of its own": with_value(REQUEST, "FechaSolicitud", "\n\t2026-03-02T10:15:00\n\t").encode(),
    "a zone after a day": with_value(REQUEST, "FechaPrevistaAccion", "2026-03-16+01:00").encode(),
}


@pytest.mark.parametrize("variant", SAME_MESSAGE)
def test_a_variant_gives_the_clean_message(formats, variant):
    document = formats.read(SAME_MESSAGE[variant])
    assert document == formats.read(REQUEST.encode())
    assert holder_name(document) == NAME
    assert first(document.body, "FechaPrevistaAccion") == date(2026, 3, 16)


@pytest.mark.parametrize(
    ("name", "label", "encoding"),
    [
        ("L’Àncora – 5 €", "ISO-8859-1", "cp1252"),
        ("L’Àncora – 5 €", "UTF-8", "cp1252"),
        ("Cœur 5 €", "ISO-8859-15", "iso8859-15"),
        ("PORTAL Ñº", "ISO-8859-1", "latin-1"),  # These bytes are UTF-8 too, by chance.
        ("José MuÃ±oz", "ISO-8859-1", "latin-1"),  # Garbled before it was written, but well-formed.
        ("Ștefan 李", "UTF-8", "utf-8"),
    ],
)
def test_letters_stay_intact(formats, name, label, encoding):
    assert holder_name(formats.read(declared(label, with_value(REQUEST, "RazonSocial", name)).encode(encoding))) == name


@pytest.mark.parametrize(
    ("element", "text"),
    [
        *(("CUPS", "ES0999000000000001QQ" + end) for end in ("", "0F", "1P", "00")),
        ("CodigoDeSolicitud", "000000000042"),
        ("CodigoDeSolicitud", "420000000000"),
        ("FechaSolicitud", "2026-03-02T10:15:00+01:00"),
        ("FechaSolicitud", "2026-03-02T10:15:00.1234567Z"),
    ],
)
def test_the_header_keeps_the_senders_spelling(formats, element, text):
    document = through_avro(formats, with_value(REQUEST, element, text))
    assert document.body["Cabecera"][element] == text
    assert f"<{element}>{text}<".encode() in formats.write(document)


@pytest.mark.parametrize(
    ("element", "text", "value"),
    [
        ("ImporteTotalFactura", "0000000012.10", Decimal("12.10")),
        ("ImporteTotalFactura", "-9999999999.99", Decimal("-9999999999.99")),
        ("ImporteTotalFactura", " +.5 ", Decimal("0.5")),
        ("ImporteTotalFactura", "100." + "0" * 60, Decimal(100)),
        ("ImporteTotalFactura", "-0.00", Decimal(0)),
        ("Lectura", "000012345.678", Decimal("12345.678")),
        ("PotenciaContratada", "00000000003450", 3450),
        ("CodigoFiscalFactura", "  0042 A  ", "  0042 A  "),
    ],
)
def test_an_invoices_values_are_exact(formats, element, text, value):
    found = first(through_avro(formats, with_value(INVOICE, element, text)).body, element)
    assert (type(found), found) == (type(value), value)


def test_an_invoices_signature_stops_nothing(formats):
    signature = '<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><Value>AA==</Value></Signature>'
    signed = INVOICE.replace("</MensajeFacturacion>", signature + "</MensajeFacturacion>")
    assert formats.read(signed.encode()) == formats.read(INVOICE.encode())


@pytest.mark.parametrize("root", ["MensajeFacturacion", "MensajeEnvioInformacionPS", "MensajeReclamacionPeticion"])
def test_whatever_may_be_empty_is_written_back_valid(formats, root):
    xml = INVOICE if root == "MensajeFacturacion" else generate("3.1", root, 1)
    accepted = 0
    for name in sorted(set(re.findall(r"<(\w+)>", xml))):
        emptied = re.sub(f"<{name}>.*?</{name}>", f"<{name}/>", xml, count=1, flags=re.S)
        try:
            document = through_avro(formats, emptied)
        except FormatError:
            continue
        accepted += 1
        assert formats.read(formats.write(document)) == document, name
    assert accepted


def test_a_claim_needs_no_cups(formats):
    document = through_avro(formats, generate("3.1", "MensajeReclamacionPeticion", 0))
    assert document.body["CabeceraReclamacion"]["CUPS"] is None


def test_the_preferred_version_wins_only_when_both_fit():
    older = Formats(prefer="3.0")
    assert older.read(REQUEST.encode()).version == "3.0"
    assert older.read(generate("3.1", "MensajeActivacionModificacionDeATRUnidir", 1).encode()).version == "3.1"


@pytest.mark.parametrize(
    ("data", "reason", "line", "element", "cause"),
    [
        *(
            (with_value(REQUEST, "RazonSocial", name).encode(), "malformed", 28, "RazonSocial", "&amp;")
            for name in ("Gil & Hijos", "Gil&Hijos", "B&B; hostal", "A&#B", "Mu&ntilde;oz")
        ),
        (b"", "malformed", 1, None, "empty"),
        (b"%PDF-1.7", "malformed", 1, None, "not XML"),
        (REQUEST.encode().partition(b"</CUPS>")[0], "malformed", 11, "CUPS", "Premature end"),
        (b"\n" + REQUEST.encode(), "malformed", 2, None, "only at the start"),
        (REQUEST.encode().replace(b"S.L.", b"\xe9"), "malformed", 28, None, "mixes UTF-8"),
        (declared("Shift_JIS").encode("latin-1"), "malformed", 1, None, "not supported"),
        (declared("cp1259").encode("latin-1"), "malformed", 1, None, "not supported"),
        (re.sub(' xmlns="[^"]*"', "", REQUEST).encode(), "invalid", 2, "MensajeCambiodeC", "not in the namespace"),
        (REQUEST.replace("MensajeCambio", "Otro").encode(), "invalid", 2, "Otro", "no message has this root"),
        (with_value(REQUEST, "IndActivacion", "X").encode(), "invalid", 15, "IndActivacion", "'X' is not an element"),
        (REQUEST.replace("2026-03-16", "16/03/2026").encode(), "invalid", 17, "FechaPrevistaAccion", "'16/03/2026'"),
        (REQUEST.replace("2026-03-16", "12026-03-16").encode(), "invalid", 17, "FechaPrevistaAccion", "range"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_fault_names_its_line_element_and_cause(formats, data, reason, line, element, cause):
    error = refusal_of(formats, data)
    fault = error.faults[0]
    assert (error.reason, fault.line) == (reason, line)
    assert fault.element.startswith(element) if element else fault.element is None
    assert cause in fault.cause


def test_every_fault_is_reported_and_survives_pickling(formats):
    error = refusal_of(formats, with_value(with_value(REQUEST, "CUPS", "ES1"), "TipoPersona", "?").encode())
    assert [fault.element for fault in error.faults] == ["CUPS", "TipoPersona"]
    assert pickle.loads(pickle.dumps(error)).faults == error.faults


def test_threads_never_see_each_others_faults(formats):
    def cause(number):
        return str(refusal_of(formats, with_value(REQUEST, "IndActivacion", f"n{number}").encode()))

    with ThreadPoolExecutor(4) as pool:
        assert all(f"'n{number}'" in text for number, text in enumerate(pool.map(cause, range(400))))
