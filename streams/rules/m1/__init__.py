"""M1: the current retailer changes the contract. `modification` has what follows its checks."""

from __future__ import annotations

from schemas.tables import SELF_CONSUMPTION_ENDINGS
from streams.rules.common import minimum_supply, sharing
from streams.rules.common.amendments import self_consumption_after
from streams.rules.common.blocks import BLOCKED
from streams.rules.common.checks import dates, installation, parties, powers, self_consumption, terms
from streams.rules.common.concurrency import IN_FLIGHT
from streams.rules.common.requests import Request
from streams.rules.core.checks import Checks, check, check_giving
from streams.rules.core.limits import Limit
from streams.rules.core.process import Steps

STEPS = Steps(
    request="01",
    answer="02",
    incident="03",
    incident_answer="13",
    field_rejection="04",
    activation="05",
    cancellation="06",
    cancellation_answer="07",
)

MODIFICATION = Limit("modification", "modification", None, "72 hours", "RD 88/2026 art. 38.6", "receipt of an M1")
WITH_VISIT = MODIFICATION._replace(
    name="modification_with_visit", royal_decree="5 bd", counts_from="receipt of an M1 with a site visit in low voltage"
)
HIGH_VOLTAGE = MODIFICATION._replace(
    name="modification_high_voltage",
    royal_decree="10 bd",
    counts_from="receipt of an M1 with a site visit in high voltage",
)


def asks_for_two_monthly_bills(r: Request) -> bool:
    """Two-monthly billing"""
    return r.changes.billing_period == "02" and (r.changes.administrative == "P" or r.contract.billing_period != "02")


@check("66", "Table 27; RD 88/2026 art. 44.1", "Un suministro telegestionado se factura cada mes.")
def remotely_managed(r: Request) -> bool:
    """The point is remotely managed."""
    return r.entry.remote_managed


@check("67", "Table 27", "Un suministro con maxímetro se factura cada mes.")
def has_a_maximeter(r: Request) -> bool:
    """The supply has a maximeter."""
    return r.contract.power_control == "2"


@check("G5", "Table 7; table 27", "Solo la comercializadora de referencia puede pedirlo, y con bono social.")
def minimum_supply_without_bonus(r: Request) -> bool:
    """Type M or B is not from a reference retailer, or the contract has no social bonus."""
    return r.changes.modification in ("M", "B") and not (r.ctx.is_reference(r.sender) and r.contract.social_bonus)


@check("32", "Table 7; table 27", "El suministro mínimo vital no se aplica a un suministro esencial.")
def minimum_supply_when_essential(r: Request) -> bool:
    """Type M, on an essential supply."""
    return r.changes.modification == "M" and r.contract.essential


@check("D1", "Table 7; table 27", "El punto no está en suministro mínimo vital.")
def no_minimum_supply_to_end(r: Request) -> bool:
    """Type B, with no minimum vital supply to end."""
    return r.changes.modification == "B" and not minimum_supply.applies(r.contract)


@check("G4", "Table 27", "En suministro mínimo vital solo cabe cambiar de titular o reducir la potencia.")
def under_minimum_supply(r: Request) -> bool:
    """The minimum vital supply applies, and this is not type B, a change of holder or a cut in power."""
    if not minimum_supply.applies(r.contract) or r.changes.modification == "B" or r.changes.transfer:
        return False
    held = r.contract.powers_w
    wanted = r.terms.powers_w if terms.is_technical(r) and r.changes.terms else held
    rises = max(wanted) > max(held) or any(new > old for new, old in zip(wanted, held, strict=False))
    return rises or not (r.changes.new_holder or wanted != held)


@check("J4", "Table 27", "Las condiciones técnicas solicitadas son las que ya tiene el contrato.")
def changes_nothing(r: Request) -> bool:
    """A request of type N changes nothing."""
    own, wanted = r.contract.self_consumption, r.changes.self_consumption
    same_self_consumption = wanted is None or self_consumption_after(own, wanted) == own
    return r.changes.modification == "N" and same_self_consumption and not sharing.changes_the_supply(r.ctx, r.changes)


@check("H9", "Table 27", "La baja del autoconsumo colectivo ya está solicitada.")
def collective_ending_already(r: Request) -> bool:
    """It ends self-consumption, and the end of the whole collective has been announced."""
    own, wanted = r.contract.self_consumption, r.changes.self_consumption
    announced = any(each.collective and each.motive in SELF_CONSUMPTION_ENDINGS for each in r.point.notices)
    return announced and wanted is not None and self_consumption_after(own, wanted) is None


@check_giving(IN_FLIGHT["12"])
def left_cut(r: Request) -> bool:
    """An undoing has left the point cut, and the holder does not change."""
    return r.point.cut_code is not None and not r.changes.new_holder


@check("I8", "M1 §4.3", "Hay un cambio en curso en el autoconsumo colectivo. Repita la solicitud cuando acabe.")
def under_a_collective_change(r: Request) -> bool:
    """It is no part of its [collective's](m2.md) change under way, and is technical or not planned before it."""
    collective = r.ctx.collective
    if not collective.changing or sharing.waits_for_collective(r.ctx, r.changes):
        return False
    day = r.ctx.today if r.process.takes_effect_with_acceptance(r.case) else r.case.planned_on
    return r.changes.technical or (collective.change_on is not None and day >= collective.change_on)


CHECKS = Checks(
    parties.unknown_point,
    parties.no_contract,
    parties.not_the_retailer,
    BLOCKED["M1"],
    parties.CUSTOMER,
    dates.FIXED_DATE,
    Checks(remotely_managed, has_a_maximeter, only=asks_for_two_monthly_bills),
    parties.monthly_bills_in_the_free_market,
    minimum_supply_without_bonus,
    minimum_supply_when_essential,
    no_minimum_supply_to_end,
    under_minimum_supply,
    installation.CONTRACTABLE,
    Checks(
        terms.no_terms,
        terms.tariff_for_voltage,
        powers.not_for_the_tariff,
        powers.misnumbered,
        powers.decreasing,
        powers.above_low_voltage_maximum,
        powers.above_high_voltage_maximum,
        terms.TYPE_AND_END,
        changes_nothing,
        powers.changed_lately,
        powers.STEPS,
        powers.needs_three_phases,
        installation.PAPERS_AND_RIGHTS,
        powers.TEMPORARY_CONTRACT,
        powers.maximeter_not_allowed,
        terms.same_voltage,
        parties.nobody_to_call,
        only=terms.is_technical,
    ),
    Checks(terms.no_terms, terms.TYPE_AND_END, only=terms.moves_end_date),
    terms.unknown_activity,
    self_consumption.AS_ASKED,
    self_consumption.AS_A_CHANGE,
    collective_ending_already,
    parties.case_in_the_way,
    left_cut,
    installation.reconnects_a_danger,
    under_a_collective_change,
)
