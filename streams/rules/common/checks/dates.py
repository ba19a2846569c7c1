"""Checks on the date that a request asks for."""

from __future__ import annotations

from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check
from streams.rules.core.limits import Period

LONGEST_WAIT = Period(30, "days", "Table 27, C5", "The furthest that a fixed date may be")


def has_fixed_date(r: Request) -> bool:
    """A fixed date"""
    return r.content.when == "F"


@check("85", "Table 27", "Falta el campo obligatorio FechaPrevistaAccion para una activación a fecha fija.")
def no_date(r: Request) -> bool:
    """The date is missing."""
    return r.content.fixed_date is None


@check("46", "Table 27", "La fecha solicitada es anterior al día en que se recibió la solicitud.")
def past_date(r: Request) -> bool:
    """It is before the day of receipt."""
    return (r.content.fixed_date or r.day) < r.day


@check("C5", "Table 27", "La fecha solicitada supera los 30 días naturales desde la recepción de la solicitud.")
def distant_date(r: Request) -> bool:
    """It is more than 30 days after the day of receipt."""
    return (r.content.fixed_date or r.day) > LONGEST_WAIT.after(r.day, r.ctx.calendar)


FIXED_DATE = Checks(no_date, past_date, distant_date, only=has_fixed_date, title="The date")
