"""Checks on what the installation allows: its state, its papers and its rights."""

from __future__ import annotations

from schemas.messages import Rejection
from streams.rules.common import rights
from streams.rules.common.protections import DANGEROUS, is_dangerous
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check, check_among, check_giving, reason

_NOT_CONTRACTABLE = {  # By table 123's code.
    "02": DANGEROUS,
    "04": reason("20", "Table 123; table 27", "El punto tiene abierto un expediente de acometida."),
    "05": reason("28", "Table 123; table 27", "El punto tiene abierto un expediente de inspección."),
}
_NEEDS_A_FILE = reason("53", "Table 123; table 27", "El punto no es contratable. Consulte el motivo con un P0.")


def is_new_or_a_rise(r: Request) -> bool:
    """A new contract, or a rise in the highest power"""
    return r.raises_power


@check_among([*_NOT_CONTRACTABLE.values(), _NEEDS_A_FILE])
def not_contractable(r: Request) -> Rejection | None:
    """The point is not contractable: dangerous, with a connection file or an inspection open, or for another cause."""
    cause = r.entry.not_contractable
    return _NOT_CONTRACTABLE.get(cause, _NEEDS_A_FILE) if cause else None


@check_giving(DANGEROUS)
def reconnects_a_danger(r: Request) -> bool:
    """It would reconnect a cut point that is marked dangerous."""
    return r.point.cut and is_dangerous(r.ctx) and r.process.work(r.ctx, r.case) == "reconnect"


@check("57", "Table 27", "El certificado de la instalación de baja tensión ha caducado.")
def expired_low_voltage_certificate(r: Request) -> bool:
    """In low voltage, the request's certificate, or else the register's, has expired."""
    return r.low_voltage and r.certificate is not None and not r.certificate.is_valid_on(r.day)


@check("B1", "Table 27", "El acta de puesta en marcha de la instalación de alta tensión ha caducado.")
def expired_high_voltage_certificate(r: Request) -> bool:
    """In high voltage, that certificate has expired."""
    return r.certificate is not None and not r.certificate.is_valid_on(r.day)


@check("22", "Table 27; RD 88/2026 art. 38.3", "La potencia supera los derechos de extensión. Abra un expediente.")
def above_extension_rights(r: Request) -> bool:
    """A power is above the extension rights."""
    held = rights.held(r.entry, r.day)
    return held is not None and 0 < held.extension_w < max(r.terms.powers_w)


@check("53", "Table 123; RD 1048/2013 art. 28", "Los derechos de extensión han caducado. Abra un expediente.")
def lapsed_rights(r: Request) -> bool:
    """The point has no contract, and its rights have lapsed."""
    return rights.have_lapsed(r.entry, r.day)


@check("A7", "Table 27", "La autorización administrativa del suministro ha vencido.")
def expired_authorisation(r: Request) -> bool:
    """The supply's `authorisation` has expired."""
    return r.entry.authorisation is not None and (r.entry.authorisation.expires_on or r.day) < r.day


@check("A6", "Table 27", "La autorización administrativa del suministro no permite esa potencia.")
def above_authorisation(r: Request) -> bool:
    """A power is above that authorisation's."""
    allowed_w = r.entry.authorisation and r.entry.authorisation.power_w
    return bool(allowed_w and max(r.terms.powers_w) > allowed_w)


CONTRACTABLE = Checks(not_contractable, only=is_new_or_a_rise)
PAPERS_AND_RIGHTS = Checks(
    expired_low_voltage_certificate,
    expired_high_voltage_certificate,
    above_extension_rights,
    lapsed_rights,
    expired_authorisation,
    above_authorisation,
    only=is_new_or_a_rise,
    title="Certificates and rights",
)
