"""The block that lists a point's metering points, devices and readings."""

from __future__ import annotations

from datetime import date

from schemas.messages import Activation
from schemas.register import Contract, Meter, MeteringPoint, SupplyPoint, Telemetry
from schemas.tables import METER_KINDS, TARIFF_2_0TD
from schemas.writing.text import UNKNOWN, UNKNOWN_DATE, Body, clip

_REMOVED, _KEPT = "DX", "CX"  # Table 31.
_OTHER_OWNER = "4"  # Table 32.


def time_bands(contract: Contract | None) -> str:
    """Table 35. Its code is also the first character of each period's."""
    return "9" if contract is None or contract.tariff == TARIFF_2_0TD else "A"


def metering_points(activation: Activation, movement: str) -> Body:
    point = activation.point
    main = [_device(activation.removed, _REMOVED, point)] if activation.removed else []
    if point.meter:
        main.append(_device(point.meter, activation.meter_movement, point))
    blocks = []
    for number, each in enumerate(point.metering_points or (MeteringPoint(),), 1):
        devices = [*(main if number == 1 else ()), *(_device(device, _KEPT, point) for device in each.devices)]
        blocks.append(
            {
                **_codes(point, number, each),
                **(_link(each.telemetry) if each.telemetry else {}),
                "TensionPM": each.voltage_v,
                "TipoMovimiento": movement,
                "TipoPM": each.type or activation.metering_type,
                "ModoLectura": each.reading_mode or ("4" if point.remote_managed else "1"),
                "FechaVigor": activation.on,
                "FechaAlta": each.installed_on or UNKNOWN_DATE,
                "FechaBaja": activation.on if movement == "B" else None,
                "Aparatos": {"Aparato": devices} if devices else None,
            }
        )
    return {"PuntoDeMedida": blocks}


def communication_parameters(point: SupplyPoint) -> list[Body]:
    """Of each metering point that can be reached."""
    blocks = []
    for number, each in enumerate(point.metering_points, 1):
        if (link := each.telemetry) and (route := _route(link)):
            login = {"DireccionEnlace": link.link_address, "NumLinea": link.line, "ClaveAcceso": link.password}
            blocks.append(_codes(point, number, each) | login | route)
    return blocks


def access(link: Telemetry) -> Body:
    phone = link.modem.phone if link.modem else None
    return {"DireccionEnlace": link.link_address, "TelefonoTelemedida": phone, "ClaveAcceso": link.password}


def last_read_on(point: SupplyPoint) -> date:
    return (point.meter.read_on if point.meter else None) or UNKNOWN_DATE


def _codes(point: SupplyPoint, number: int, metering: MeteringPoint) -> Body:
    mains = (_code(point, n, each) for n, each in enumerate(point.metering_points, 1) if each.function == "P")
    main = next(mains, None) if metering.function != "P" else None
    return {"CodPM": _code(point, number, metering), "CodPMPrincipal": main, "Funcion": metering.function}


def _code(point: SupplyPoint, number: int, metering: MeteringPoint) -> str:
    return metering.code or f"{point.cups[:20]}{number % 10}{metering.function}"


def _link(link: Telemetry) -> Body:
    return access(link) | {"DireccionPuntoMedida": link.point_address, "NumLinea": link.line}


def _route(link: Telemetry) -> Body | None:
    if link.socket:
        return {"IP": {"DireccionIP": link.socket.ip, "PuertoEnlace": str(link.socket.port)}}
    if modem := link.modem:
        framing = {"BitDatos": str(modem.data_bits), "Paridad": modem.parity, "BitStop": str(modem.stop_bits)}
        return {"Telefono": {"TelefonoTelemedida": modem.phone, "VelocidadComunicacion": str(modem.baud)} | framing}
    return None


def _device(meter: Meter, movement: str, point: SupplyPoint) -> Body:
    readings = [
        {
            "TipoDHEdM": period[0],
            "Periodo": period,
            "MagnitudMedida": magnitude,
            "Procedencia": meter.source or ("60" if point.remote_managed else "30"),
            "UltimaLecturaFirme": f"{value:.2f}",
            "FechaLecturaFirme": meter.read_earlier.get(f"{magnitude}/{period}") or meter.read_on or UNKNOWN_DATE,
        }
        for magnitude, periods in meter.readings.items()
        for period, value in periods.items()
    ]
    return {
        "ModeloAparato": {"TipoAparato": meter.kind, "MarcaAparato": meter.brand, "ModeloMarca": clip(meter.model, 30)},
        "TipoMovimiento": movement,
        "TipoEquipoMedida": meter.equipment,
        "TipoPropiedadAparato": meter.owner,
        "Propietario": clip(meter.owner_name, 20) or (UNKNOWN if meter.owner == _OTHER_OWNER else None),
        "CodPrecinto": clip(meter.seal, 8) or "0",
        "DatosAparato": {
            "PeriodoFabricacion": meter.year,
            "NumeroSerie": clip(meter.serial, 18) or UNKNOWN,
            "FuncionAparato": meter.function,
            "RuedasEnteras": meter.dials if meter.kind in METER_KINDS else None,
        },
        "Medidas": {"Medida": readings} if readings else None,
    }
