"""Checks on the contract that a request asks for: its type, its end date, its tariff and its voltage."""

from __future__ import annotations

from schemas import tables
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check
from streams.rules.core.limits import Period

LONGEST_TEMPORARY_CONTRACT = Period(
    12, "months", "Table 27, 08; RD 88/2026 art. 35.1", "The longest temporary contract"
)

_BALEARIC_ISLANDS = "07"
_WORKS = "07"  # Table 9.


def is_technical(r: Request) -> bool:
    """Type N or A"""
    return r.changes.modification in ("N", "A")


def moves_end_date(r: Request) -> bool:
    """Administrative type F"""
    return r.changes.administrative == "F" and not is_technical(r)


@check("23", "Table 27", "El CNAE no corresponde a ninguna división de la clasificación de actividades.")
def unknown_activity(r: Request) -> bool:
    """The CNAE's first two digits are no division of that classification."""
    return r.changes.cnae is not None and r.changes.cnae[:2] not in tables.CNAE_DIVISIONS


@check("85", "Table 27", "Falta el bloque obligatorio Contrato.")
def no_terms(r: Request) -> bool:
    """There is no `Contrato`."""
    return r.changes.terms is None


@check("17", "Table 27; Circular 3/2020 art. 6", "La tarifa solicitada no corresponde a la tensión del suministro.")
def tariff_for_voltage(r: Request) -> bool:
    """The tariff is for another band of voltage."""
    lowest, limit = tables.TARIFF_BANDS_V[r.terms.tariff]
    return r.voltage in tables.VOLTS and not lowest <= tables.VOLTS[r.voltage] < limit


@check("08", "Table 27", "El contrato temporal necesita una FechaFinalizacion posterior al día de la solicitud.")
def no_end_date(r: Request) -> bool:
    """Type 02, 03, 09 or 10 has no end date, or an end date is not after the day of receipt."""
    if r.terms.ends_on is None:
        return r.terms.type in tables.CONTRACTS_WITH_AN_END
    return r.terms.ends_on <= r.day  # Of any type: it would order a disconnection at once.


@check("08", "Table 27; RD 88/2026 art. 35.1", "Un contrato eventual o de temporada no puede durar más de un año.")
def over_a_year(r: Request) -> bool:
    """Type 02, 03 or 09 ends more than a year after the day of receipt."""
    last_day = LONGEST_TEMPORARY_CONTRACT.after(r.day, r.ctx.calendar)
    return r.terms.type in tables.SHORT_CONTRACTS and (r.terms.ends_on or r.day) > last_day


@check("85", "E2 fields", "Falta el campo obligatorio CUPSPrincipal para un contrato de socorro, duplicado o reserva.")
def no_main_supply(r: Request) -> bool:
    """It becomes a backup supply (type 08, 11 or 12), and names no `CUPSPrincipal`."""
    known = r.current is not None and (r.current.type == r.terms.type or r.current.main_cups is not None)
    return r.terms.type in tables.BACKUP_CONTRACTS and not (r.terms.main_cups or known)


@check("54", "Table 27", "El certificado de la instalación caduca antes del final del contrato eventual.")
def certificate_ends_first(r: Request) -> bool:
    """The certificate is valid today, but expires before a temporary contract's new end."""
    expires_on, ends_on = r.certificate and r.certificate.expires_on, r.terms.ends_on
    moves = r.terms.type in tables.SHORT_CONTRACTS and not (r.current and r.current.ends_on == ends_on)
    return bool(moves and expires_on and ends_on and r.day <= expires_on < ends_on)


@check("D5", "Table 27", "Falta la documentación que exige la Ley 12/2017 de urbanismo de las Illes Balears.")
def no_balearic_licence(r: Request) -> bool:
    """In the Balearic Islands, a new supply for works, or a temporary one made annual, has no document attached."""
    made_annual = r.current and r.current.type in tables.TEMPORARY_CONTRACTS and r.terms.type == "01"
    needs_one = made_annual or (r.current is None and r.terms.type == _WORKS)
    return bool(needs_one) and r.entry.address.province == _BALEARIC_ISLANDS and not r.changes.documents


@check("D4", "Table 27", "La tensión solicitada es la que ya tiene el punto de suministro.")
def same_voltage(r: Request) -> bool:
    """It asks for a change of voltage to the present one."""
    return r.content.asks_for_voltage and r.changes.voltage == r.entry.voltage


TYPE_AND_END = Checks(
    no_end_date, over_a_year, no_main_supply, certificate_ends_first, no_balearic_licence, title="Type and end date"
)
