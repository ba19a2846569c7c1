"""Builds a month's F1 or Q1 for an invented point. The sums add up; the prices are invented."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

from connectors.traffic.population import Point
from schemas import steps, versions
from schemas.values import Document
from schemas.writing.text import Body

_DAYS = 30
_CENT = Decimal("0.01")
_VAT = 21
_RENT = Decimal("0.026630")  # Euros a day.
# By period: euros a watt and day for power, and euros a kWh for energy.
_POWER_TOLL = tuple(map(Decimal, ("0.0000621", "0.0000013", "0.0000110", "0.0000090", "0.0000020", "0.0000010")))
_POWER_CHARGE = tuple(map(Decimal, ("0.0000115", "0.0000008", "0.0000050", "0.0000040", "0.0000030", "0.0000020")))
_ENERGY_TOLL = tuple(map(Decimal, ("0.0331", "0.0172", "0.0021", "0.0015", "0.0004", "0.0002")))
_ENERGY_CHARGE = tuple(map(Decimal, ("0.0612", "0.0124", "0.0031", "0.0025", "0.0016", "0.0010")))


def own_values(point: Point, code: str, sent_at: datetime) -> dict[str, str]:
    """By element: all that differs between one day's messages for points of the same variety and powers."""
    return {
        "CodigoREEEmpresaDestino": point.retailer or "",
        "CodigoDeSolicitud": code,
        "FechaSolicitud": sent_at.isoformat()[:19],
        "CUPS": point.cups,
        "CodPM": f"{point.cups}1P",
        "NumeroSerie": f"{point.number:010}",
        "Identificador": point.holder,
        "CodContrato": f"9{point.number:011}" if point.moved_on else str(point.number + 1),
        "CodigoFiscalFactura": f"FE{code}",
        "IdRemesa": code,
    }


def billing_message(
    process: str, point: Point, *, sender: str, code: str, sent_at: datetime, version: str = versions.DEFAULT
) -> Document:
    """An F1 or a Q1 to the point's retailer, for the 30 days that ended the day before."""
    month = _Month(point, sent_at.date(), own_values(point, code, sent_at))
    header = {
        "CodigoREEEmpresaEmisora": sender,
        "CodigoDelProceso": process,
        "CodigoDePaso": "01",
        "SecuencialDeSolicitud": "01",
        **month.own("CodigoREEEmpresaDestino", "CodigoDeSolicitud", "FechaSolicitud", "CUPS"),
    }
    body: Body
    if process == "F1":
        body = {"Cabecera": header, "Facturas": _invoice(month, version)}
    else:
        body = {
            "Cabecera": header | _kind(month),
            "Datos": month.supply(),
            "EnergiaActiva": {"TerminoEnergiaActiva": month.term({"ValorEnergiaActiva": n} for n in month.used)},
            "Medidas": month.measures(),
            "InformacionAlConsumidor": month.peaks(),
        }
    return Document(version, steps.roots(process, "01")[0], body)


class _Month:
    def __init__(self, point: Point, today: date, values: dict[str, str]) -> None:
        self.point, self.today, self._values = point, today, values
        self.last = today - timedelta(days=1)
        self.first = self.last - timedelta(days=_DAYS)
        self._before, self._after = point.readings(self.first), point.readings(self.last)
        self.used = [self._after[period] - self._before[period] for period in self._after]

    def own(self, *elements: str) -> Body:
        return {element: self._values[element] for element in elements}

    def term(self, periods: Iterable[Body]) -> list[Body]:
        return [{"FechaDesde": self.first, "FechaHasta": self.last, "Periodo": list(periods)}]

    def supply(self) -> Body:
        return {
            "TipoAutoconsumo": "00",
            "TipoCUPS": "01",
            "MarcaMedidaConPerdidas": "N",
            "VAsTrafo": 0,
            "PorcentajePerdidas": "0.00",
            "IndicativoCurvaCarga": "01",
            "PeriodoCCH": {"FechaDesdeCCH": self.first, "FechaHastaCCH": self.last},
            "Periodo": {"FechaDesdeFactura": self.first, "FechaHastaFactura": self.last, "NumeroDias": _DAYS},
            "TipoPM": "04" if self.point.large else "05",
        }

    def measures(self) -> list[Body]:
        registers = [
            {
                "Magnitud": "AE",
                "CodigoPeriodo": period,
                "ConstanteMultiplicadora": 1,
                "NumeroRuedasEnteras": 6,
                "NumeroRuedasDecimales": 0,
                "ConsumoCalculado": used,
                "LecturaDesde": {"Fecha": self.first, "Procedencia": "60", "Lectura": self._before[period]},
                "LecturaHasta": {"Fecha": self.last, "Procedencia": "60", "Lectura": self._after[period]},
            }
            for period, used in zip(self._after, self.used, strict=True)
        ]
        meter = {
            "TipoAparato": "TG",
            "MarcaAparato": "199",
            **self.own("NumeroSerie"),
            "TipoDHEdM": "A" if self.point.large else "9",
            "Integrador": registers,
        }
        return [{**self.own("CodPM"), "ModeloAparato": [meter]}]

    def peaks(self) -> Body:
        peaks = [self.point.powers_w[0] * (55 + used % 45) // 100 for used in self.used]
        return {
            "FechaInicioAnioMovil": self.last - timedelta(days=365),
            "Periodo": [{"PotenciaMaxDemandadaAnioMovil": watts} for watts in peaks],
            "ValorEnergiaMediaCP": f"{sum(self.used) / 3:.2f}",
        }


def _invoice(month: _Month, version: str) -> Body:
    power_toll, energy_toll = (
        _priced(month.point.powers_w, _POWER_TOLL),
        _priced(month.used, _ENERGY_TOLL),
    )
    power_charge, energy_charge = _priced(month.point.powers_w, _POWER_CHARGE), _priced(month.used, _ENERGY_CHARGE)
    power, energy, rent = _cost(power_toll, _DAYS), _cost(energy_toll), _cents(_RENT * _DAYS)
    charges = _cost(power_charge, _DAYS), _cost(energy_charge)
    taxable = power + energy + rent + sum(charges)
    vat = _cents(taxable * _VAT / 100)
    total = taxable + vat
    powers = (
        {"PotenciaContratada": watts, "PotenciaMaxDemandada": 0, "PotenciaAFacturar": watts, "PrecioPotencia": price}
        | {"RecargoInfAnio": 0}
        for watts, price in power_toll
    )
    energies = ({"ValorEnergiaActiva": kwh, "PrecioEnergia": price} for kwh, price in energy_toll)
    charge_terms = (
        month.term({"Potencia": watts, "PrecioCargo": price} for watts, price in power_charge),
        month.term({"Energia": kwh, "PrecioCargo": price} for kwh, price in energy_charge),
    )
    invoice = {
        "DatosGeneralesFacturaATR": _particulars(month, total),
        "Potencia": {"TerminoPotencia": month.term(powers), "ImporteTotalTerminoPotencia": power},
        "ExcesoPotencia": _no_excess(month, version) if month.point.large else None,
        "EnergiaActiva": {"TerminoEnergiaActiva": month.term(energies), "ImporteTotalEnergiaActiva": energy},
        "Cargos": {
            "Cargo": [
                {"TipoCargo": kind, "TerminoCargo": term, "TotalImporteTipoCargo": amount}
                for kind, term, amount in zip(("01", "02"), charge_terms, charges, strict=True)
            ],
            "TotalImporteCargos": sum(charges),
        },
        "ImpuestoElectrico": {"BaseImponible": 0, "Porcentaje": 0, "Importe": 0},
        "Alquileres": {
            "PrecioDiarioAlquiler": [{"PrecioDia": _RENT, "NumeroDias": _DAYS}],
            "ImporteFacturacionAlquileres": rent,
        },
        "IVA": [{"BaseImponible": taxable, "Porcentaje": _VAT, "Importe": vat}],
        "Medidas": month.measures(),
        "InformacionAlConsumidor": month.peaks(),
    }
    remittance = {
        "ImporteTotal": total,
        "SaldoTotalFacturacion": total,
        "TotalRecibos": 1,
        "TipoMoneda": "02",
        "FechaValor": month.today,
        "FechaLimitePago": month.today + timedelta(days=20),
        **month.own("IdRemesa"),
    }
    return {"FacturaATR": invoice, "RegistroFin": remittance}


def _particulars(month: _Month, total: Decimal) -> Body:
    point, address = month.point, month.point.address()
    return {
        "DireccionSuministro": {
            "Pais": "España",
            "Provincia": address["province"],
            "Municipio": address["municipality"],
            "TipoVia": address["street_type"],
            "CodPostal": address["postcode"],
            "Calle": address["street"],
            "NumeroFinca": address["number"],
            "Piso": address["floor"],
            "Puerta": address["door"],
        },
        "Cliente": {"TipoIdentificador": "NI", **month.own("Identificador")},
        **month.own("CodContrato"),
        "DatosGeneralesFactura": _kind(month)
        | {
            "FechaFactura": month.today,
            "IdentificadorEmisora": "A00000000",
            "Comentarios": "Factura de ejemplo de peajes y cargos, sin valor fiscal.",
            "ImporteTotalFactura": total,
            "SaldoFactura": total,
            "TipoMoneda": "02",
        },
        "DatosFacturaATR": month.supply()
        | {
            "FechaBOE": date(month.today.year - 1, 12, 20),
            "DuracionInfAnio": "N",
            "TarifaATRFact": point.tariff,
            "ModoControlPotencia": "2" if point.large else "1",
        },
    }


def _no_excess(month: _Month, version: str) -> Body:
    """The one block here that the versions spell differently."""
    if not versions.BY_NAME[version].priced_excess_power:
        return {"Periodo": [{"ValorExcesoPotencia": 0}] * 6, "ImporteTotalExcesos": 0}
    periods = [{"ValorExcesoPotencia": 0, "PrecioExceso": "0.150000"}] * 6
    return {"TerminoExcesoPotencia": month.term(periods), "ImporteTotalExcesos": 0}


def _kind(month: _Month) -> Body:
    return {**month.own("CodigoFiscalFactura"), "TipoFactura": "N", "MotivoFacturacion": "01"}


def _priced(amounts: Iterable[int], prices: Iterable[Decimal]) -> list[tuple[int, Decimal]]:
    return list(zip(amounts, prices, strict=False))


def _cost(lines: list[tuple[int, Decimal]], days: int = 1) -> Decimal:
    return _cents(sum((amount * price * days for amount, price in lines), Decimal()))


def _cents(euros: Decimal) -> Decimal:
    return euros.quantize(_CENT, ROUND_HALF_UP)
