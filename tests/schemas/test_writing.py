from decimal import Decimal

import pytest

from schemas.documents import Document, FormatError
from tests.schemas.messages import REQUEST


def rejection(formats, **reason):
    header = formats.read(REQUEST.encode()).body["Cabecera"] | {"CodigoDePaso": "02"}
    reason = {"Comentarios": "No existe", "CodigoMotivo": "01", "Secuencial": 1} | reason
    body = {"Rechazos": {"Rechazo": [reason], "FechaRechazo": "2026-03-02"}, "Cabecera": header}
    return Document("3.1", "MensajeRechazo", body)


@pytest.mark.parametrize("comment", ["</Comentarios><a>&amp;]]>", "Línea \"x\" 'y'"])
def test_parts_go_in_the_xsds_order_and_text_stays_text(formats, comment):
    document = formats.read(formats.write(rejection(formats, Comentarios=comment)))
    assert document.body["Rechazos"]["Rechazo"] == [{"Secuencial": 1, "CodigoMotivo": "01", "Comentarios": comment}]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"CodigoMotivo": "??"}, "element CodigoMotivo: The value '??' is not"),
        ({"CodigoMotivo": None}, "Expected is ( CodigoMotivo )"),
        ({"Comentario": "x"}, "no part named Comentario (did you mean Comentarios?)"),
        ({"Comentarios": "a\0"}, "cannot hold the character U+0000"),
        ({"Comentarios": "\udc80"}, "cannot hold the character U+DC80"),
        ({"Comentarios": "a" * 11_000_000}, "longer than"),
        ({"Secuencial": 1.0}, "not float"),
        ({"Secuencial": True}, "not bool"),
        ({"Secuencial": Decimal("1e999999999")}, "element Secuencial"),
        ({"Secuencial": Decimal("NaN")}, "element Secuencial"),
    ],
)
def test_nothing_invalid_is_written(formats, change, cause):
    with pytest.raises(FormatError) as caught:
        formats.write(rejection(formats, **change))
    assert cause in str(caught.value)


@pytest.mark.parametrize(("version", "root"), [("3.1", "Mensaje"), ("2.0", "MensajeRechazo")])
def test_an_unknown_message_is_refused(formats, version, root):
    with pytest.raises(FormatError, match="no such message"):
        formats.write(Document(version, root, {}))
