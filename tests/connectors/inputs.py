"""The few messages and events that the connectors' tests need."""

import io
import json
import zipfile

from stdnum.es import cups as cups_number

from tests.schemas.messages import REQUEST, generate, with_value

DISTRIBUTOR, OLD, NEW = "0999", "0700", "0701"


def cups(number=1):
    digits = f"ES0999{number:012}"
    return digits + cups_number.calc_check_digits(digits)


def _with(xml, **values):
    for element, value in values.items():
        xml = with_value(xml, element, value)
    return xml.encode()


def switch(number=1, **values):
    """A C1 01 from NEW, for as soon as possible."""
    xml = REQUEST.replace("<FechaPrevistaAccion>2026-03-16</FechaPrevistaAccion>", "")
    usual = {"CUPS": cups(number), "CodigoDeSolicitud": f"{number:012}", "IndActivacion": "A"}
    return _with(xml, **(usual | values))


def invoice(number=1, point=1, **values):
    """An F1 for OLD, with line ends that a parser would not keep."""
    usual = {
        "CodigoREEEmpresaEmisora": DISTRIBUTOR,
        "CodigoREEEmpresaDestino": OLD,
        "CodigoDelProceso": "F1",
        "CodigoDePaso": "01",
        "CodigoDeSolicitud": f"{number:012}",
        "CUPS": cups(point),
    }
    xml = generate("3.1", "MensajeFacturacion", 0.0, seed=1)
    if "<CUPS>" not in xml:
        xml = xml.replace("</Cabecera>", "<CUPS></CUPS></Cabecera>")
    return _with(xml.replace("\n", "\r\n"), **(usual | values))


def supply_point(number=1, **fields):
    address = {"province": "28", "municipality": "28079", "postcode": "28001", "street_type": "CL"}
    holder = {"id_type": "NI", "id": "B00000000", "company": "Cañaveral Ibáñez, S.L.", "phone": "600000000"}
    contract = {"code": str(number), "retailer": OLD, "type": "01", "tariff": "018", "powers_w": [4600, 4600]}
    return {
        "type": "supply_point",
        "cups": cups(number),
        "address": address | {"street": "Mayor", "number": "1"},
        "voltage": "02",
        "max_power_w": 9200,
        "remote_managed": True,
        "reading_day": 15,
        "protected": False,
        "meter": {"dials": 6, "read_on": "2026-02-15", "readings": {"AE": {"91": 1000, "92": 1000, "93": 1000}}},
        "contract": contract | {"cnae": "9820", "holder": holder},
    } | fields


def as_json(event):
    return json.dumps(event, ensure_ascii=False).encode()


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()
