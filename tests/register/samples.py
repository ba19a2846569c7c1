"""A small SIPS file, and what it means."""

import csv
import io
from datetime import date

from connectors.register.files import RegisterFile
from connectors.register.rows import read_rows
from tests.connectors.inputs import OLD, cups

HOME = {
    "codigoEmpresaDistribuidora": "0999",
    "nombreEmpresaDistribuidora": "Eléctrica de Ejemplo, S.L.",
    "cups": cups(1),
    "codigoProvinciaPS": "08",
    "codigoMunicipioPS": "08019",
    "codigoPostalPS": "08001",
    "tipoViaPS": "CL",
    "viaPS": "Peñalara",
    "numFincaPS": "7",
    "fechaAltaSuministro": "2019-04-03",
    "codigoTarifaATREnVigor": "018",
    "codigoTensionV": "02",
    "potenciaMaximaBIEW": "9200",
    "valorDerechosAccesoW": "5750",
    "potenciasContratadasEnWP1": "4600",
    "potenciasContratadasEnWP2": "5750",
    **{f"potenciasContratadasEnWP{period}": "0" for period in range(3, 7)},
    "cambioComercializadorEnCurso": "",
    "codigoComercializadorVigente": OLD,
    "fechaUltimaLectura": "2026-02-25",
    "suspensionSuminstroImpago": "0",
    "tipoPersona": "F",
    "tipoIdTitular": "NI",
    "idTitular": "00000001R",
    "nombreTitular": "Begoña",
    "apellido1Titular": "Ibáñez",
    "apellido2Titular": "",
    "codigoLecturaRemota": "01",
    "acogimientoAutoconsumo": "0",
    "aplicacionBonoSocial": "0",
    "suministroEsencial": "0",
    "cnae": "9820",
    "codigoTipoContrato": "01",
}
HOME_EVENT = {
    "cups": cups(1),
    "address": {
        "province": "08",
        "municipality": "08019",
        "postcode": "08001",
        "street_type": "CL",
        "street": "Peñalara",
        "number": "7",
    },
    "voltage": "02",
    "max_power_w": 9200,
    "remote_metering": "01",
    "remote_managed": True,
    "distributor": "0999",
    "rights": {"access_w": 5750},
    "meter": {"read_on": "2026-02-25"},
    "certificate": {"power_w": 9200},
    "supplied_since": "2019-04-03",
    "sips": {"nombreEmpresaDistribuidora": "Eléctrica de Ejemplo, S.L."},
    "contract": {
        "retailer": OLD,
        "holder": {
            "id": "00000001R",
            "id_type": "NI",
            "person": "F",
            "first_name": "Begoña",
            "surname": "Ibáñez",
            "second_surname": "",
        },
        "type": "01",
        "tariff": "018",
        "powers_w": [4600, 5750],
        "cnae": "9820",
        "starts_on": "2019-04-03",
        "social_bonus": False,
    },
}


def home(number=1, **cells):
    return HOME | {"cups": cups(number)} | cells


def sips(*rows, **dialect):
    out = io.StringIO()
    writer = csv.DictWriter(out, list(rows[0]), **{"lineterminator": "\n"} | dialect)
    writer.writeheader()
    writer.writerows(rows)
    return out.getvalue()


def write(folder, content, name="points.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def rows_of(path, **options):
    sources = RegisterFile(path).sources()
    return [row for source in sources for row in read_rows(source.lines, date(2026, 3, 2), **options)]
