"""The register as it stands, read from the `points` topic, and written as JSON Lines or SIPS columns."""

from __future__ import annotations

import csv
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date
from typing import Any, NamedTuple, TextIO

import msgspec

from connectors.register import cells, shares, sips_columns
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


class Exported(NamedTuple):
    json: str
    suspended: bool


class Snapshot:
    """Each point's latest record. A topic holds older ones until it is compacted, so they are sorted out on disk."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def entries(self) -> Iterator[Exported]:
        """In order of CUPS."""
        rows = self._database.execute("SELECT entry, suspended FROM points ORDER BY key")
        return (Exported(entry, bool(suspended)) for entry, suspended in rows)

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM points").fetchone()[0])


@contextmanager
def snapshot(runtime: Runtime, retailer: str | None = None) -> Iterator[Snapshot]:
    """Of all points, or of those that a retailer holds."""
    with closing(sqlite3.connect("")) as database:
        database.execute("CREATE TABLE points (key TEXT PRIMARY KEY, entry TEXT, suspended)")
        with closing(runtime.reader([topics.POINTS])) as reader:
            for record in drain(reader):
                point: PointRecord | None = read_own(runtime.config, record)
                if point and retailer in (None, point.retailer):
                    database.execute("REPLACE INTO points VALUES (?, ?, ?)", (record.key, point.json, point.suspended))
                elif point or record.value is None:
                    database.execute("DELETE FROM points WHERE key = ?", (record.key,))
        yield Snapshot(database)


def write_json_lines(entries: Iterable[Exported], out: TextIO) -> None:
    for entry, _ in entries:
        out.write(f'{{"type":"supply_point",{(entry if entry.isascii() else entry.translate(_LINE_ENDS))[1:]}\n')


def write_csv(entries: Iterable[Exported], out: TextIO) -> None:
    out.write("\ufeff")  # Without it, Excel takes UTF-8 for Windows-1252.
    writer = csv.DictWriter(out, COLUMNS, extrasaction="ignore", quoting=csv.QUOTE_ALL)
    writer.writeheader()
    for entry, suspended in entries:
        point = _decode(entry)
        known = _point(point) | {"suspensionSuminstroImpago": suspended}
        row = _kept(point) | {column: value for column, value in known.items() if value is not None}
        writer.writerow({column: _cell(value) for column, value in row.items()})


def write_shares(entries: Iterable[Exported], out: TextIO) -> None:
    writer = csv.writer(out)
    writer.writerow(shares.COLUMNS)
    for point in (_decode(entry) for entry, _ in entries):
        for share in point.shares:
            writer.writerows(shares.rows_of(share.cau, share.applies_on, point.cups, share.coefficients))


def _kept(point: SupplyPoint) -> dict[str, Any]:
    """The cells that an import had no field for, less those that the engine has outdated."""
    contract, kept = point.contract, dict(point.sips)
    if contract:
        kept = {column: text for column, text in kept.items() if column not in sips_columns.LAST_TERMS}
        kept |= contract.sips | contract.holder.sips
    return kept


def _cell(value: str | int | date | None) -> str:
    if isinstance(value, bool):
        return "S" if value else "N"
    return "" if value is None else cells.as_text(str(value))


def _point(point: SupplyPoint) -> dict[str, Any]:
    kind, other_kind = ("BIE", "APM") if point.low_voltage else ("APM", "BIE")
    # A maximum power that is no certificate's may have come from the other kind's column.
    lone_maximum = f"potenciaMaxima{other_kind}W" not in point.sips
    certified = point.certificate and point.certificate.power_w
    unexplained = point.not_contractable is None and "codigoPSContratable" in point.sips
    row = _address(point.address, "PS") | {
        "codigoEmpresaDistribuidora": point.distributor,
        "cups": point.cups,
        "referenciaCatastralPS": point.cadastral_reference,
        "codigoTensionV": point.voltage,
        f"potenciaMaxima{kind}W": point.max_power_w if lone_maximum or certified else None,
        "codigoLecturaRemota": point.remote_metering or ("01" if point.remote_managed else None),
        "codigoPSContratable": None if unexplained else int(point.not_contractable is None),
        "motivoEstadoNoContratable": point.not_contractable,
        "fechaAltaSuministro": point.supplied_since,
        "fechaUltimoCambioComercializador": point.last_switch_on,
        sips_columns.LAST_CHANGE: point.last_change_on,
        sips_columns.PROTECTED: point.protected,
    }
    if point.certificate:
        row |= {column + kind: getattr(point.certificate, name) for name, column in sips_columns.CERTIFICATE}
    if rights := point.rights:
        row["valorDerechosAccesoW"], row["valorDerechosExtensionW"] = rights.access_w, rights.extension_w
        row["fechaLimiteDerechosReconocidos"] = rights.expires_on
    if meter := point.meter:
        row["codigoPropiedadEquipoMedida"], row["codigoFasesEquipoMedida"] = meter.owner, meter.phases
        row["fechaUltimaLectura"] = meter.read_on
    if point.contract and not (point.supplied_since or point.last_switch_on):
        row["fechaUltimoCambioComercializador"] = point.contract.starts_on
    return row | _contract(point, point.contract) if point.contract else row


def _contract(point: SupplyPoint, contract: Contract) -> dict[str, Any]:
    holder = contract.holder
    flagged = sips_columns.SELF_CONSUMPTION in point.sips and contract.self_consumption_changed_on is None
    control_as_given = any(column in contract.sips for column in sips_columns.POWER_CONTROL)
    return {
        RETAILER: contract.retailer,
        "codigoTarifaATREnVigor": contract.tariff,
        **dict(zip(POWERS, contract.powers_w, strict=False)),
        "tipoPersona": holder.person or ("J" if holder.company else None),
        "tipoIdTitular": holder.id_type,
        "idTitular": holder.id,
        "nombreTitular": holder.company or holder.first_name,
        "apellido1Titular": "" if holder.company else holder.surname,
        "apellido2Titular": "" if holder.company else holder.second_surname,
        **(_address(holder.address, "Titular") if holder.address else {}),
        "esViviendaHabitual": contract.main_home,
        sips_columns.SELF_CONSUMPTION: contract.self_consumption is not None or flagged,
        "aplicacionBonoSocial": contract.social_bonus,
        "suministroEsencial": contract.essential,
        "cnae": contract.cnae,
        "codigoTipoContrato": contract.type,
        "codigoPeriodicidadFacturacion": contract.billing_period,
        "codigoModoControlPotencia": None if control_as_given else contract.power_control,
    }


def _address(address: Address, of: str) -> dict[str, Any]:
    return {column + of: getattr(address, name) for name, column in ADDRESS}
