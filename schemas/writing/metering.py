"""The block that lists a point's metering points, devices and readings."""

from __future__ import annotations

from datetime import date

from schemas.messages import Activation
from schemas.register import Contract, Meter, MeteringPoint, SupplyPoint
from schemas.tables import TARIFF_2_0TD
from schemas.writing.text import UNKNOWN, UNKNOWN_DATE, Body, clip

_INSTALLED, _REMOVED, _KEPT = "MO", "DX", "CX"


def time_bands(contract: Contract | None) -> str:
    """Table 35. Its code is also the first character of each period's."""
    return "9" if contract is None or contract.tariff == TARIFF_2_0TD else "A"


def metering_points(activation: Activation, movement: str) -> Body:
    point = activation.point
    main = [_device(activation.removed, _REMOVED, point)] if activation.removed else []
    if point.meter:
        main.append(_device(point.meter, _INSTALLED if activation.removed else _KEPT, point))
    blocks = []
    for number, each in enumerate(point.metering_points or (MeteringPoint(),), 1):
        devices = [*(main if number == 1 else ()), *(_device(device, _KEPT, point) for device in each.devices)]
        blocks.append(
            {
                "CodPM": each.code or f"{point.cups[:20]}{number % 10}{each.function}",
                "TipoMovimiento": movement,
                "TipoPM": each.type or activation.metering_type,
                "ModoLectura": each.reading_mode or ("4" if point.remote_managed else "1"),
                "Funcion": each.function,
                "FechaVigor": activation.on,
                "FechaAlta": each.installed_on or UNKNOWN_DATE,
                "FechaBaja": activation.on if movement == "B" else None,
                "Aparatos": {"Aparato": devices} if devices else None,
            }
        )
    return {"PuntoDeMedida": blocks}


def last_read_on(point: SupplyPoint) -> date:
    return (point.meter.read_on if point.meter else None) or UNKNOWN_DATE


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
        "CodPrecinto": clip(meter.seal, 8) or "0",
        "DatosAparato": {
            "PeriodoFabricacion": meter.year,
            "NumeroSerie": clip(meter.serial, 18) or UNKNOWN,
            "FuncionAparato": meter.function,
            "RuedasEnteras": meter.dials,
        },
        "Medidas": {"Medida": readings} if readings else None,
    }
