import codecs
import re
import subprocess
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.bodies import decode_body, encode_body
from schemas.documents import MAX_BYTES, FormatError, Formats
from schemas.validator import MAX_FAULTS
from tests.schemas.messages import REQUEST, generate, holder_name, with_value
from tests.schemas.test_reading import INVOICE, UNDECLARED, first, refusal_of

REJECTION = generate("3.1", "MensajeRechazo", 0)
REASON = re.search("<Rechazo>.*?</Rechazo>", REJECTION, re.S)[0]
quick = settings(deadline=None, derandomize=True, database=None, max_examples=300)


def test_the_size_limit_is_exact():
    data = REQUEST.encode()
    formats = Formats(max_bytes=len(data))
    assert formats.read(data).version == "3.1"
    error = refusal_of(formats, data + b"\n")
    assert (error.reason, str(error)) == ("too_large", f"the message is over the limit of {len(data)} bytes")


def test_the_depth_limit_is_exact():
    assert Formats(max_depth=5).read(REQUEST.encode()).version == "3.1"
    assert "nested more than 4 deep" in str(refusal_of(Formats(max_depth=4), REQUEST.encode()))


@pytest.mark.parametrize("depth", [33, 300, 500_000])
def test_deep_nesting_is_refused(formats, depth):
    error = refusal_of(formats, b"<a>" * depth + b"</a>" * depth)
    assert (error.reason, error.faults[0].cause) == ("too_large", "elements are nested more than 32 deep")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"])
@pytest.mark.parametrize("prolog", ["", "<?xml version='1.0'?>\n<!-- a --> <?b c?>"])
def test_no_doctype_gets_in(formats, tmp_path, encoding, prolog):
    (tmp_path / "file").write_text("leaked")
    doctype = f'<!DOCTYPE m [<!ENTITY a "x"><!ENTITY b SYSTEM "{(tmp_path / "file").as_uri()}">]>'
    error = refusal_of(formats, (prolog + doctype + with_value(UNDECLARED, "RazonSocial", "ñ&a;&b;")).encode(encoding))
    assert (error.reason, error.faults[0].cause) == ("malformed", "a DOCTYPE is not allowed")


def test_a_second_byte_order_mark_hides_no_doctype(formats):
    assert "DOCTYPE" in str(refusal_of(formats, codecs.BOM_UTF8 * 2 + b"<!DOCTYPE m>" + UNDECLARED.encode()))


def test_a_declaration_cannot_switch_to_an_encoding_that_hides_a_doctype(formats):
    hidden = b'<?xml version="1.0" encoding="UTF-7"?>+ADw-!DOCTYPE m+AD4-' + UNDECLARED.encode("ascii", "ignore")
    assert refusal_of(formats, hidden).reason == "malformed"


def test_a_flood_of_faults_gives_the_first_ones_with_their_lines(formats):
    error = refusal_of(formats, REJECTION.replace(REASON, "<Rechazo/>\n" * 50_000).encode())
    start = REJECTION[: REJECTION.index(REASON)].count("\n") + 1
    assert [fault.line for fault in error.faults] == list(range(start, start + MAX_FAULTS))


def test_one_fault_at_the_end_of_a_large_message_is_found(formats):
    xml = REJECTION.replace(REASON, REASON * 2000 + "<Rechazo/>")
    (fault,) = refusal_of(formats, xml.encode()).faults
    assert fault.line == xml[: xml.index("<Rechazo/>")].count("\n") + 1


def attributes(count, form):
    return REQUEST.replace("<Cabecera>", f"<Cabecera {' '.join(form.format(n) for n in range(count))}>")


# Each makes about `size` bytes, and says what comes of them.
COSTLY = {
    "valid": (lambda size: REJECTION.replace(REASON, REASON * (size // len(REASON))), None),
    "faults": (lambda size: REJECTION.replace(REASON, "<Rechazo/>" * (size // 10)), "invalid"),
    "elements": (lambda size: with_value(REQUEST, "Cabecera", "<a/>" * (size // 4)), "invalid"),
    "attributes": (lambda size: attributes(size // 10, 'a{:x}=""'), "too_large"),
    "namespaces": (lambda size: attributes(size // 20, 'xmlns:a{:x}="u:u"'), None),
    "references": (lambda size: with_value(REQUEST, "RazonSocial", "&amp;" * (size // 5) * 2), "too_large"),
    "zeros": (lambda size: with_value(INVOICE, "ImporteTotalFactura", "1." + "0" * (size // 32)), None),
    "prolog": (lambda size: "<?a " * (size // 4), "malformed"),
}


@pytest.mark.parametrize("kind", COSTLY)
def test_cost_grows_in_line_with_size(formats, kind):
    make, expected = COSTLY[kind]

    def cpu_seconds(data):
        start, reason = time.thread_time(), None
        try:
            encode_body(formats.read(data))
        except FormatError as error:
            reason = error.reason
        assert reason == expected
        return time.thread_time() - start

    small, large = (min(cpu_seconds(make(size).encode()) for _ in range(2)) for size in (200_000, 1_600_000))
    assert large < 24 * small + 0.05  # In line it is 8 times; by the square, 64.


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
def test_the_worst_messages_stay_under_the_memory_cap(tmp_path):
    for kind in ("elements", "attributes", "faults"):
        (tmp_path / kind).write_text(COSTLY[kind][0](MAX_BYTES - 4096), encoding="utf-8")
    program = """
import pathlib, sys
from schemas.documents import FormatError, Formats
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        Formats().read(path.read_bytes())
    except FormatError as error:
        assert "over the limit" not in str(error)
print(pathlib.Path("/proc/self/status").read_text())
"""
    status = subprocess.run([sys.executable, "-c", program, tmp_path], capture_output=True, text=True, check=True)
    assert int(re.search(r"VmHWM:\s*(\d+)", status.stdout)[1]) < 512 * 1024


PIECES = [b"<", b">", b"&", b"</", b"<!--", b"<![CDATA[", b"\0", b"\xff", b"\xc3", b" ", b"-", b"9", b".", b"\r"]
edits = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)), max_size=3
)


def edited(data, changes):
    for place, length, piece in changes:
        place %= len(data)
        data = data[:place] + piece + data[place + length :]
    return data


@quick
@given(
    st.sampled_from([REQUEST.encode(), REQUEST.encode("utf-16"), REQUEST.encode("latin-1"), INVOICE.encode()]), edits
)
def test_a_damaged_message_is_read_whole_or_refused_with_a_cause(formats, data, changes):
    try:
        document = formats.read(edited(data, changes))
    except FormatError as error:
        assert error.reason in ("malformed", "invalid")
        assert error.faults[0].cause
    else:
        assert (
            formats.read(formats.write(decode_body(document.version, document.root, encode_body(document)))) == document
        )


@quick
@given(edits)
def test_damaged_json_is_read_whole_or_refused_with_a_cause(formats, changes):
    try:
        document = formats.from_json(edited(formats.to_json(formats.read(REQUEST.encode())).encode(), changes))
    except FormatError as error:
        assert error.faults[0].cause
    else:
        assert formats.read(formats.write(document)) == document


@quick
@given(st.sampled_from([b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF32_BE, b"<\0", b"<a>"]), st.binary())
def test_any_bytes_are_refused_with_a_cause(formats, start, rest):
    assert refusal_of(formats, start + rest).faults[0].cause


@quick
@given(st.text(st.characters(min_codepoint=0x21, categories="LMNPS"), min_size=1, max_size=40))
def test_a_name_stays_text(formats, name):
    document = formats.read(REQUEST.encode())
    document.body["CambiodeComercializadorSinCambios"]["Cliente"]["Nombre"]["RazonSocial"] = name
    assert holder_name(formats.read(formats.write(document))) == name


@quick
@given(st.integers(-(10**12) + 1, 10**12 - 1), st.integers(0, 5), st.integers(0, 5))
def test_an_amount_keeps_every_cent(formats, cents, leading, trailing):
    text = f"{'-' * (cents < 0)}{'0' * leading}{abs(cents) // 100}.{abs(cents) % 100:02}{'0' * trailing}"
    document = formats.read(with_value(INVOICE, "ImporteTotalFactura", text).encode())
    body = decode_body(document.version, document.root, encode_body(document)).body
    assert first(body, "ImporteTotalFactura") * 100 == cents


def test_the_depth_limit_holds_inside_a_signature(formats):
    signature = '<a xmlns="urn:signature">' + "<a>" * 40 + "</a>" * 41
    signed = INVOICE.replace("</MensajeFacturacion>", signature + "</MensajeFacturacion>")
    assert refusal_of(formats, signed.encode()).reason == "too_large"
