"""Checks on the contract that a request asks for: its tariff, its powers and its end date."""

from __future__ import annotations

from itertools import pairwise

from schemas import tables
from streams.rules.common.requests import Request
from streams.rules.core.checks import check
from streams.rules.core.limits import Period

BETWEEN_POWER_CHANGES = Period(12, "months", "Table 27, 65", "Between two changes of power by one holder")


def is_technical(r: Request) -> bool:
    """Type N or A"""
    return r.changes.modification in ("N", "A")


def moves_end_date(r: Request) -> bool:
    """Administrative type F"""
    return r.changes.administrative == "F" and not is_technical(r)


@check("85", "Table 27", "Falta el bloque obligatorio Contrato.")
def no_terms(r: Request) -> bool:
    """There is no `Contrato`."""
    return r.changes.terms is None


@check("17", "Table 27", "La tarifa solicitada no corresponde a la tensión del suministro.")
def tariff_for_voltage(r: Request) -> bool:
    """The tariff does not suit the voltage."""
    return (r.terms.tariff in tables.LOW_VOLTAGE_TARIFFS) != _is_low_voltage(r)


@check(
    "52",
    "Table 27",
    "Las potencias no corresponden a la tarifa: la 2.0TD lleva dos, de hasta 15 kW; las demás llevan seis, "
    "y en la 3.0TD alguna debe superar 15 kW.",
)
def powers_for_tariff(r: Request) -> bool:
    """A 2.0TD lacks two powers of at most 15 kW, another tariff lacks six, or a 3.0TD has none above 15 kW."""
    small = all(power <= tables.SMALL_SUPPLY_W for power in r.terms.powers_w)
    if r.terms.tariff == tables.TARIFF_2_0TD:
        return len(r.terms.powers_w) != 2 or not small
    return len(r.terms.powers_w) != 6 or (small and r.terms.tariff in tables.TARIFFS_3_0TD)


@check("15", "Table 27", "La potencia de cada periodo debe ser igual o mayor que la del periodo anterior.")
def decreasing_powers(r: Request) -> bool:
    """One of six powers is below the one before it."""
    return len(r.terms.powers_w) == 6 and any(earlier > later for earlier, later in pairwise(r.terms.powers_w))


@check("14", "Table 27", "Una potencia supera la máxima autorizada de la instalación en baja tensión.")
def power_above_low_voltage_maximum(r: Request) -> bool:
    """In low voltage, a power is above the point's maximum."""
    return _is_low_voltage(r) and _is_above_maximum(r)


@check("A9", "Table 27", "Una potencia supera la máxima autorizada de la instalación en alta tensión.")
def power_above_high_voltage_maximum(r: Request) -> bool:
    """In high voltage, a power is above the point's maximum."""
    return not _is_low_voltage(r) and _is_above_maximum(r)


@check("08", "Table 27", "El contrato temporal necesita una FechaFinalizacion posterior al día de la solicitud.")
def no_end_date(r: Request) -> bool:
    """A temporary contract has no end date, or an end date is not after the day of receipt."""
    if r.terms.ends_on is None:
        return r.terms.type in tables.TEMPORARY_CONTRACTS
    return r.terms.ends_on <= r.day  # Of any type: it would order a disconnection at once.


@check("65", "Table 27", "El mismo titular ya cambió la potencia hace menos de doce meses.")
def powers_changed_lately(r: Request) -> bool:
    """The same holder changed the powers less than 12 months ago."""
    changed_on = r.contract.powers_changed_on
    lately = changed_on is not None and r.day < BETWEEN_POWER_CHANGES.after(changed_on, r.ctx.calendar)
    return lately and r.terms.powers_w != r.contract.powers_w and not r.changes.new_holder


def _is_low_voltage(r: Request) -> bool:
    return (r.changes.voltage or r.entry.voltage) in tables.LOW_VOLTAGES


def _is_above_maximum(r: Request) -> bool:
    return r.entry.max_power_w is not None and max(r.terms.powers_w) > r.entry.max_power_w
