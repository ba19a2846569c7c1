"""The checks on a contracting request. Each generator yields in order, and the first failure is the answer."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from schemas import tables
from schemas.messages import Changes, ContractRequest, Header, Rejection, Terms
from schemas.register import Contract
from streams.rules import concurrency, reasons
from streams.rules.amendments import self_consumption_after, technical_fields
from streams.rules.calendar import DAY, months_after
from streams.rules.context import Context
from streams.rules.identities import is_mistyped, same_id
from streams.rules.orders import FOR_NON_PAYMENT
from streams.rules.state import SUSPENSION, SWITCHES, Case

Failures = Iterator[Rejection]
_LONGEST_WAIT = 30 * DAY


def own_failures(ctx: Context, header: Header, request: ContractRequest) -> Failures:
    """Those that do not depend on the other cases in flight, or on the planned date."""
    yield from _parties(ctx, header, request)
    yield from _customer(ctx, header, request.changes)
    yield from _date(ctx, request)
    if header.process == "A3" or request.changes.modification in ("N", "A"):
        yield from _technical(ctx, header, request.changes)
    elif request.changes.administrative == "F":
        yield from _new_end_date(ctx, request.changes.terms)


def circumstance_failures(ctx: Context, case: Case, request: ContractRequest) -> Failures:
    if obstacle := concurrency.obstacle(ctx, case):
        yield obstacle
    yield from _collective(ctx, case)
    if case.kind in FOR_NON_PAYMENT and (protected := protection(ctx.contract)):
        yield protected
    if case.process in SWITCHES:
        if not request.despite_non_payment and ctx.point.case_of_kind("B1 04"):
            yield reasons.UNPAID_TERMINATION
        if not request.despite_non_payment and ctx.point.case_of_kind(SUSPENSION):
            yield reasons.UNPAID_SUSPENSION
        if not request.despite_social_bonus and not case.changes.new_holder and ctx.contract.social_bonus:
            yield reasons.SOCIAL_BONUS


def protection(contract: Contract) -> Rejection | None:
    """Why the supply may not be cut for non-payment."""
    code = "32" if contract.essential else contract.no_cut
    return reasons.PROTECTED[code] if code else None


def _parties(ctx: Context, header: Header, request: ContractRequest) -> Failures:
    if ctx.point.entry is None:
        yield reasons.UNKNOWN_POINT
    if header.process in (*SWITCHES, "A3") and header.sender in ctx.disqualified:
        yield reasons.DISQUALIFIED
    if header.process == "A3":
        if ctx.has_contract:
            yield reasons.CONTRACT_IN_FORCE
        if ctx.point.case_of_kind("A3"):
            yield reasons.IN_FLIGHT["37"]
    elif not ctx.has_contract:
        yield reasons.NO_CONTRACT
    elif header.process in SWITCHES:
        if header.sender == ctx.contract.retailer:
            yield reasons.ALREADY_THE_RETAILER
    elif header.sender != ctx.contract.retailer:
        yield reasons.NOT_THE_RETAILER
    elif request.motive == "02" and header.sender == ctx.reference_retailer:
        yield reasons.REFERENCE_RETAILER


def _customer(ctx: Context, header: Header, changes: Changes) -> Failures:
    assert changes.customer
    if is_mistyped(changes.customer):
        yield reasons.MISTYPED_ID
    if header.process == "A3":
        return
    is_holder = same_id(changes.customer.id, ctx.contract.holder.id)
    if not is_holder and not changes.new_holder and changes.administrative != "C":
        yield reasons.NOT_THE_HOLDER
    if is_holder and changes.new_holder:
        yield reasons.SAME_HOLDER


def _date(ctx: Context, request: ContractRequest) -> Failures:
    if request.when != "F":
        return
    if request.fixed_date is None:
        yield reasons.NO_DATE
    elif request.fixed_date < ctx.received_on:
        yield reasons.PAST_DATE
    elif request.fixed_date > ctx.received_on + _LONGEST_WAIT:
        yield reasons.DISTANT_DATE


def _technical(ctx: Context, header: Header, changes: Changes) -> Failures:
    terms = changes.terms
    if terms is None:
        yield reasons.NO_TERMS
        return
    low_voltage = (changes.voltage or ctx.entry.voltage) in tables.LOW_VOLTAGES
    if (terms.tariff in tables.LOW_VOLTAGE_TARIFFS) != low_voltage:
        yield reasons.TARIFF_FOR_VOLTAGE
    if not _powers_suit_tariff(terms):
        yield reasons.POWERS_FOR_TARIFF
    if len(terms.powers_w) == 6 and any(earlier > later for earlier, later in pairwise(terms.powers_w)):
        yield reasons.DECREASING_POWERS
    if ctx.entry.max_power_w is not None and max(terms.powers_w) > ctx.entry.max_power_w:
        yield reasons.ABOVE_LOW_VOLTAGE_MAXIMUM if low_voltage else reasons.ABOVE_HIGH_VOLTAGE_MAXIMUM
    yield from _new_end_date(ctx, terms)
    if header.process == "A3":
        return
    if header.process == "M1" and changes.modification == "N" and _changes_nothing(ctx, changes, terms):
        yield reasons.NO_CHANGE
    changed_on = ctx.contract.powers_changed_on
    lately = changed_on is not None and ctx.received_on < months_after(changed_on, 12)
    if lately and terms.powers_w != ctx.contract.powers_w and not changes.new_holder:
        yield reasons.POWERS_CHANGED_LATELY


def _powers_suit_tariff(terms: Terms) -> bool:
    small = all(power <= tables.SMALL_SUPPLY_W for power in terms.powers_w)
    if terms.tariff == tables.TARIFF_2_0TD:
        return len(terms.powers_w) == 2 and small
    return len(terms.powers_w) == 6 and not (small and terms.tariff in tables.TARIFFS_3_0TD)


def _new_end_date(ctx: Context, terms: Terms | None) -> Failures:
    if terms is None:
        yield reasons.NO_TERMS
    elif terms.ends_on is None:
        if terms.type in tables.TEMPORARY_CONTRACTS:
            yield reasons.NO_END_DATE
    elif terms.ends_on <= ctx.received_on:  # Of any type: it would order a disconnection at once.
        yield reasons.NO_END_DATE


def _changes_nothing(ctx: Context, changes: Changes, terms: Terms) -> bool:
    contract, wanted = ctx.contract, terms.self_consumption
    return (
        all(getattr(contract, name) == value for name, value in technical_fields(terms).items())
        and changes.voltage in (None, ctx.entry.voltage)
        and not changes.meter
        and (wanted is None or self_consumption_after(contract.self_consumption, wanted) == contract.self_consumption)
    )


def _collective(ctx: Context, case: Case) -> Failures:
    if ctx.collective.changing and case.process == "M1" and case.changes.technical:
        yield reasons.COLLECTIVE_BUSY
    if ctx.collective.changing and case.process in SWITCHES:
        day = min([case.planned_on, *concurrency.outranked_dates(ctx, case)])
        if case.changes.technical or (ctx.collective.change_on and day >= ctx.collective.change_on):
            yield reasons.COLLECTIVE_DATE
    if case.process == "M1" and case.changes.sharing and case.changes.technical and ctx.point.collective_cau:
        yield reasons.SHARING_WITH_WORK
