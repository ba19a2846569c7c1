"""Checks on the powers that a request asks for."""

from __future__ import annotations

from itertools import pairwise
from math import sqrt

from schemas import tables
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check
from streams.rules.core.limits import ROYAL_DECREE, Period

BETWEEN_CHANGES = Period(12, "months", "RD 88/2026 art. 38.3", "Between two changes of power by one holder")

_STANDARD_CURRENTS_A = (1.5, 3, 3.5, 5, 7.5, 10, 15, 20, 25, 30, 35, 40, 45, 50, 63)  # Resolution of 8 September 2006.
_STEP_W = 100
_MAXIMETER = "2"  # Table 51.


def _standard_powers(voltage: str) -> frozenset[int]:
    factor = tables.VOLTS[voltage] * (1 if voltage in tables.SINGLE_PHASE_VOLTAGES else sqrt(3))
    return frozenset(int(factor * current + 0.5) for current in _STANDARD_CURRENTS_A)


STANDARD_POWERS_W = {voltage: _standard_powers(voltage) for voltage in tables.LOW_VOLTAGES}


@check(
    "52",
    "Table 27",
    "Las potencias no corresponden a la tarifa: la 2.0TD lleva dos, de hasta 15 kW; las demás llevan seis, "
    "y en la 3.0TD alguna debe superar 15 kW.",
)
def not_for_the_tariff(r: Request) -> bool:
    """A 2.0TD lacks two powers of at most 15 kW, another tariff lacks six, or a 3.0TD has none above 15 kW."""
    small = max(r.terms.powers_w) <= tables.SMALL_SUPPLY_W
    if r.terms.tariff == tables.TARIFF_2_0TD:
        return len(r.terms.powers_w) != 2 or not small
    return len(r.terms.powers_w) != 6 or (small and r.terms.tariff in tables.TARIFFS_3_0TD)


@check("52", "E2 fields", "Los periodos de las potencias se numeran desde el 1, sin repetir ninguno.")
def misnumbered(r: Request) -> bool:
    """A period is numbered 0, or is repeated."""
    periods = r.content.power_periods
    return "0" in periods or len(set(periods)) < len(periods)


@check("15", "Table 27", "La potencia de cada periodo debe ser igual o mayor que la del periodo anterior.")
def decreasing(r: Request) -> bool:
    """One of six powers is below the one before it."""
    return len(r.terms.powers_w) == 6 and any(earlier > later for earlier, later in pairwise(r.terms.powers_w))


@check("14", "Table 27", "Una potencia supera la máxima autorizada de la instalación en baja tensión.")
def above_low_voltage_maximum(r: Request) -> bool:
    """In low voltage, a power is above the request's valid certificate, or else the point's maximum."""
    return r.low_voltage and _is_above_maximum(r)


@check("A9", "Table 27", "Una potencia supera la máxima autorizada de la instalación en alta tensión.")
def above_high_voltage_maximum(r: Request) -> bool:
    """In high voltage, a power is above that certificate or that maximum."""
    return not r.low_voltage and _is_above_maximum(r)


@check("65", "Table 27; RD 88/2026 art. 38.3", "El mismo titular ya cambió la potencia hace menos de doce meses.")
def changed_lately(r: Request) -> bool:
    """The same holder changed the powers less than 12 months ago."""
    changed_on = r.contract.powers_changed_on
    lately = changed_on is not None and r.day < BETWEEN_CHANGES.after(changed_on, r.ctx.calendar)
    return lately and r.terms.powers_w != r.contract.powers_w and not r.changes.new_holder


@check("A5", "RD 88/2026 art. 35.3", "Un contrato eventual o de temporada no admite cambios de potencia.")
def on_a_temporary_contract(r: Request) -> bool:
    """The powers change on a contract that is, and stays, of type 02, 03 or 09."""
    stays_short = {r.contract.type, r.terms.type} <= tables.SHORT_CONTRACTS
    return stays_short and r.terms.powers_w != r.contract.powers_w and not r.changes.transfer


@check("D3", "Table 27; RD 88/2026 art. 34.8", "La potencia, en vatios, debe ser normalizada o un múltiplo de 100.")
def not_a_step(r: Request) -> bool:
    """On a remotely managed point, one is neither standard nor a positive multiple of 100 W."""
    return r.entry.remote_managed and any(power % _STEP_W or not power for power in _not_standard(r))


@check("48", "Table 27", "Sin telegestión, la potencia debe ser una de las normalizadas en monofásico.")
def not_standard_for_one_phase(r: Request) -> bool:
    """On any other point with one phase, one is not standard."""
    return not r.entry.remote_managed and r.voltage in tables.SINGLE_PHASE_VOLTAGES and bool(_not_standard(r))


@check("47", "Table 27", "Sin telegestión, la potencia debe ser una de las normalizadas en trifásico.")
def not_standard_for_three_phases(r: Request) -> bool:
    """The same, with three phases."""
    return not r.entry.remote_managed and bool(_not_standard(r))


@check("49", "Table 27", "Una potencia de más de 15 kW necesita pasar el suministro a trifásico.")
def needs_three_phases(r: Request) -> bool:
    """A rise goes above 15 kW on one phase."""
    large = max(r.terms.powers_w) > tables.SMALL_SUPPLY_W
    return large and r.raises_power and r.voltage in tables.SINGLE_PHASE_VOLTAGES


@check("63", "Table 27", "El control por maxímetro exige un suministro no interrumpible y la potencia de su CIE.")
def maximeter_not_allowed(r: Request) -> bool:
    """A 2.0TD takes a maximeter, but is not certified as non-interruptible or has less than that certified power."""
    had_it = r.current is not None and r.current.power_control == _MAXIMETER
    if r.terms.tariff != tables.TARIFF_2_0TD or r.terms.power_control != _MAXIMETER or had_it:
        return False
    certified_w = r.certificate and r.certificate.non_interruptible_w
    return max(r.terms.powers_w) < certified_w if certified_w else not (r.current and r.current.non_interruptible)


def is_small_low_voltage_supply(r: Request) -> bool:
    """Powers that change, up to 15 kW in low voltage"""
    return r.voltage in STANDARD_POWERS_W and max(r.terms.powers_w) <= tables.SMALL_SUPPLY_W


STEPS = Checks(
    not_a_step,
    not_standard_for_one_phase,
    not_standard_for_three_phases,
    only=is_small_low_voltage_supply,
    title="Steps of power",
)
TEMPORARY_CONTRACT = Checks(on_a_temporary_contract, in_force=ROYAL_DECREE)


def _is_above_maximum(r: Request) -> bool:
    given = r.changes.certificate
    maximum = (given.power_w if given and given.is_valid_on(r.day) else None) or r.entry.max_power_w
    return maximum is not None and max(r.terms.powers_w) > maximum


def _not_standard(r: Request) -> list[int]:
    held = set(enumerate(r.current.powers_w if r.current else ()))
    changed = (power for period, power in enumerate(r.terms.powers_w) if (period, power) not in held)
    return [power for power in changed if power not in STANDARD_POWERS_W[r.voltage]]
