"""C1 and C2: a switch of retailer. A C2 also makes the changes of an M1."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schemas.handover import Action, OpenCase
from schemas.messages import ContractRequest
from schemas.register import Contract
from streams.rules.b1 import suspension
from streams.rules.common import (
    amendments,
    concurrency,
    consumer_notices,
    contracts,
    deadlines,
    lifecycle,
    orders,
    sharing,
)
from streams.rules.common.adoption import require_retailer
from streams.rules.common.blocks import BLOCKED
from streams.rules.common.checks import dates, installation, parties, powers, self_consumption, terms
from streams.rules.common.contracting import apply_changes
from streams.rules.common.displacement import displace_others
from streams.rules.common.requests import Request, Requested
from streams.rules.core.calendar import DAY
from streams.rules.core.checks import Checks, check
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.process import Steps, serves
from streams.rules.core.state import SUSPENSION, Case, Deadline, Ended

C1_STEPS = Steps(
    request="01",
    answer="02",
    field_rejection="04",
    activation="05",
    cancellation="08",
    cancellation_answer="09",
    other_acceptance="11",
    other_activation="06",
    other_cancellation="10",
    other_rejection="12",
)
C2_STEPS = C1_STEPS._replace(incident="03", incident_answer="13")

SWITCH = Limit("switch", "switch", None, "24 business hours", "RD 88/2026 art. 18.2", "receipt of a C1 or C2")
SWITCH_WITH_VISIT = Limit(
    "switch_with_visit", "switch", None, "5 bd", "RD 88/2026 art. 18.2", "receipt of a C1 or C2 that needs a site visit"
)


@check("11", "Table 27", "Su comercializadora ya suministra este punto.")
def already_the_retailer(r: Request) -> bool:
    """The sender is the point's retailer already."""
    return r.sender == r.contract.retailer


@check("08", "Table 27", "El contrato temporal termina antes de la fecha del cambio. Amplíe su FechaFinalizacion.")
def after_the_contract_ends(r: Request) -> bool:
    """It is dated after the contract's end, and leaves that end as it is."""
    ends_on, sets_end = r.contract.ends_on, terms.is_technical(r) or terms.moves_end_date(r)
    moves_it = sets_end and (r.changes.terms is None or r.terms.ends_on != ends_on)
    return ends_on is not None and not moves_it and _planned_on(r) > ends_on


@check("G5", "Table 7; table 27", "El suministro mínimo vital solo se pide o se retira con un M1.")
def minimum_supply(r: Request) -> bool:
    """It is of type M or B."""
    return r.changes.modification in ("M", "B")


@check(
    "H8",
    "Slide 13; table 27",
    "Hay un cambio en curso en el autoconsumo colectivo: antes de su fecha solo cabe un cambio sin obra técnica.",
)
def under_a_collective_change(r: Request) -> bool:
    """The point's [collective](m2.md) has a change under way, and this is technical or not planned before it."""
    collective = r.ctx.collective
    if not collective.changing or sharing.waits_for_collective(r.ctx, r.changes):
        return False
    return r.changes.technical or (collective.change_on is not None and _planned_on(r) >= collective.change_on)


@check("B8", "Table 27", "Hay una baja por impago en curso, y ContratacionIncondicionalPS es N.")
def unpaid_termination(r: Request) -> bool:
    """`ContratacionIncondicionalPS` is N, and a B1 of motive 04 is in flight."""
    return not r.content.despite_non_payment and r.point.case_of_kind("B1 04") is not None


@check("B7", "Table 27", "Hay una suspensión por impago en curso, y ContratacionIncondicionalPS es N.")
def unpaid_suspension(r: Request) -> bool:
    """`ContratacionIncondicionalPS` is N, and a suspension is in flight."""
    return not r.content.despite_non_payment and r.point.case_of_kind(SUSPENSION) is not None


@check("D1", "Table 27", "El cambio haría perder el bono social, y ContratacionIncondicionalBS es N.")
def loses_social_bonus(r: Request) -> bool:
    """`ContratacionIncondicionalBS` is N, and the holder stays and has the social bonus."""
    return not r.content.despite_social_bonus and not r.changes.new_holder and r.contract.social_bonus


_PARTIES = Checks(parties.unknown_point, parties.disqualified_sender, parties.no_contract, already_the_retailer)
CIRCUMSTANCES = Checks(
    parties.case_in_the_way,
    installation.reconnects_a_danger,
    under_a_collective_change,
    unpaid_termination,
    unpaid_suspension,
    loses_social_bonus,
    title="The circumstances of a switch",
)
C1_CHECKS = Checks(
    _PARTIES,
    BLOCKED["C1"],
    parties.mistyped_id,
    parties.not_the_holder,
    dates.FIXED_DATE,
    after_the_contract_ends,
    CIRCUMSTANCES,
)
C2_CHECKS = Checks(
    _PARTIES,
    BLOCKED["C2"],
    parties.CUSTOMER,
    dates.FIXED_DATE,
    after_the_contract_ends,
    parties.monthly_bills_in_the_free_market,
    minimum_supply,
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
    CIRCUMSTANCES,
)


@serves("C1")
class Switch(Requested):
    steps, checks = C1_STEPS, C1_CHECKS

    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        """B1 §4.1: it cannot wait beyond the day on which a cut would end the contract."""
        day, activation_type = super().wanted_date(ctx, request)
        last_chance = max(suspension.contract_lapses_on(ctx) or day, ctx.tomorrow)
        return (last_chance, "B3") if last_chance < day else (day, activation_type)

    def work(self, ctx: Context, case: Case) -> Action | None:
        if case.collective:
            return None
        return "reconnect" if ctx.point.cut else "modify" if case.changes.technical else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None if case.collective else case.planned_on

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        return amendments.amended(ctx, case, on, social_bonus=False)  # It goes with the reference retailer.

    def accept(self, ctx: Context, case: Case) -> None:
        if sharing.waits_for_collective(ctx, case.changes):
            sharing.plan(ctx, case)
        self.send_acceptance(ctx, case)
        case.told = ctx.contract.retailer
        ctx.send(case, self.steps.other_acceptance, self.acceptance(ctx, case, ctx.contract), to=case.told)
        consumer_notices.tell(ctx, case, "switch_accepted", case.planned_on)
        if case.collective:
            sharing.consent(ctx, case)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before, old, unpaid = ctx.entry, ctx.contract, suspension.is_cut_for_a_debt(ctx)
        displace_others(ctx, "switch", on, case)
        contracts.start(ctx, case, apply_changes(ctx, case, on), on)
        if ctx.point.cut and case.collective:  # It had no order, since it could not choose its day.
            orders.reconnect_without_case(ctx)
        elif ctx.point.cut:
            contracts.restore_supply(ctx, case, on)
        ctx.send(case, self.steps.activation, contracts.activation(ctx, on))
        ctx.send(case, self.steps.other_activation, contracts.activation(ctx, on - DAY, old), to=old.retailer)
        lifecycle.activated(ctx, case, on, before).reconnected = unpaid

    def note_activation(self, ctx: Context, ended: Ended, on: date, previous: Contract) -> None:
        ended.loser, ctx.point.last_switch_on = previous.retailer, on

    def note_end(self, ctx: Context, case: Case, status: str, reason: str | None) -> None:
        if status == "activated":
            consumer_notices.tell(ctx, case, "switch_activated", ctx.contract.starts_on or ctx.today)
        elif case.told:
            consumer_notices.tell(ctx, case, "switch_cancelled", case.planned_on, reason)

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        yield deadlines.of_whole_case(ctx, case, SWITCH, SWITCH_WITH_VISIT)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require_retailer(ctx, case, current=False)
        super().adopt(ctx, case, row)
        case.told = None if case.held else ctx.contract.retailer


@serves("C2")
class SwitchWithChanges(Switch):
    steps, checks = C2_STEPS, C2_CHECKS


def _planned_on(r: Request) -> date:
    return min([r.case.planned_on, *concurrency.outranked_dates(r.ctx, r.case)])
