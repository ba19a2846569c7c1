"""The register as it stands, read from the `points` topic, and written as JSON Lines or SIPS columns."""

from __future__ import annotations

import csv
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from typing import Any, TextIO

import msgspec

from connectors.register import cells
from connectors.register.sips_columns import ADDRESS, COLUMNS, POWERS, RETAILER
from schemas.records import PointRecord
from schemas.register import Address, Contract, SupplyPoint
from streams import topics
from streams.foreign import read_own
from streams.ports import Runtime
from streams.runtime import drain

_decode = msgspec.json.Decoder(SupplyPoint).decode
# Many readers take these for line ends.
_LINE_ENDS = {ord(character): f"\\u{ord(character):04x}" for character in "\x85\x9b\u2028\u2029"}


class Snapshot:
    """Each point's latest record. A topic holds older ones until it is compacted, so they are sorted out on disk."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def entries(self) -> Iterator[str]:
        """As JSON, in order of CUPS."""
        return (entry for (entry,) in self._database.execute("SELECT entry FROM points ORDER BY key"))

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM points").fetchone()[0])


@contextmanager
def snapshot(runtime: Runtime, retailer: str | None = None) -> Iterator[Snapshot]:
    """Of all points, or of those that a retailer holds."""
    with closing(sqlite3.connect("")) as database:
        database.execute("CREATE TABLE points (key TEXT PRIMARY KEY, entry TEXT)")
        with closing(runtime.reader([topics.POINTS])) as reader:
            for record in drain(reader):
                point: PointRecord | None = read_own(runtime.config, record)
                if point and retailer in (None, point.retailer):
                    database.execute("REPLACE INTO points VALUES (?, ?)", (record.key, point.json))
                elif point or record.value is None:
                    database.execute("DELETE FROM points WHERE key = ?", (record.key,))
        yield Snapshot(database)


def write_json_lines(entries: Iterable[str], out: TextIO) -> None:
    for entry in entries:
        out.write(f'{{"type":"supply_point",{(entry if entry.isascii() else entry.translate(_LINE_ENDS))[1:]}\n')


def write_csv(entries: Iterable[str], out: TextIO) -> None:
    out.write("\ufeff")  # Without it, Excel takes UTF-8 for Windows-1252.
    writer = csv.DictWriter(out, COLUMNS, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    for entry in entries:
        writer.writerow({column: _cell(value) for column, value in _point(_decode(entry)).items()})


def _cell(value: str | int | date | None) -> str:
    if isinstance(value, bool):
        return "S" if value else "N"
    return "" if value is None else cells.as_text(str(value))


def _point(point: SupplyPoint) -> dict[str, Any]:
    row = _address(point.address, "PS") | {
        "codigoEmpresaDistribuidora": point.distributor,
        "cups": point.cups,
        "referenciaCatastralPS": point.cadastral_reference,
        "codigoTensionV": point.voltage,
        "potenciaMaximaBIEW" if point.low_voltage else "potenciaMaximaAPMW": point.max_power_w,
        "codigoLecturaRemota": point.remote_metering or ("01" if point.remote_managed else None),
        "codigoPSContratable": int(point.not_contractable is None),
        "motivoEstadoNoContratable": point.not_contractable,
    }
    if rights := point.rights:
        row["valorDerechosAccesoW"], row["valorDerechosExtensionW"] = rights.access_w, rights.extension_w
        row["fechaLimiteDerechosReconocidos"] = rights.expires_on
    if meter := point.meter:
        row["codigoPropiedadEquipoMedida"], row["codigoFasesEquipoMedida"] = meter.owner, meter.phases
        row["fechaUltimaLectura"] = meter.read_on
    return row | _contract(point.contract) if point.contract else row


def _contract(contract: Contract) -> dict[str, Any]:
    holder = contract.holder
    return {
        RETAILER: contract.retailer,
        "codigoTarifaATREnVigor": contract.tariff,
        **dict(zip(POWERS, contract.powers_w, strict=False)),
        "fechaUltimoCambioComercializador": contract.starts_on,
        "tipoPersona": holder.person or ("J" if holder.company else None),
        "tipoIdTitular": holder.id_type,
        "idTitular": holder.id,
        "nombreTitular": holder.company or holder.first_name,
        "apellido1Titular": "" if holder.company else holder.surname,
        "apellido2Titular": "" if holder.company else holder.second_surname,
        **(_address(holder.address, "Titular") if holder.address else {}),
        "esViviendaHabitual": contract.main_home,
        "acogimientoAutoconsumo": contract.self_consumption is not None,
        "aplicacionBonoSocial": contract.social_bonus,
        "suministroEsencial": contract.essential,
        "cnae": contract.cnae,
        "codigoTipoContrato": contract.type,
        "codigoPeriodicidadFacturacion": contract.billing_period,
        "codigoModoControlPotencia": contract.power_control,
    }


def _address(address: Address, of: str) -> dict[str, Any]:
    return {column + of: getattr(address, name) for name, column in ADDRESS}
