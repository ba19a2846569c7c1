"""C1 and C2: a switch of retailer. A C2 also makes the changes of an M1."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from schemas.handover import Action, OpenCase
from schemas.register import Contract
from streams.rules.common import amendments, concurrency, contracts, deadlines, lifecycle
from streams.rules.common.adoption import require_retailer
from streams.rules.common.checks import dates, parties, terms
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


@check(
    "H8",
    "Slide 13; table 27",
    "Hay un cambio en curso en el autoconsumo colectivo: antes de su fecha solo cabe un cambio sin obra técnica.",
)
def under_a_collective_change(r: Request) -> bool:
    """The point's [collective](m2.md) has a change under way, and the switch is technical or not planned before it."""
    collective = r.ctx.collective
    if not collective.changing:
        return False
    day = min([r.case.planned_on, *concurrency.outranked_dates(r.ctx, r.case)])
    return r.changes.technical or (collective.change_on is not None and day >= collective.change_on)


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


_PARTIES = Checks(
    parties.unknown_point,
    parties.disqualified_sender,
    parties.no_contract,
    already_the_retailer,
    parties.mistyped_id,
    parties.not_the_holder,
)
_CIRCUMSTANCES = Checks(
    parties.case_in_the_way, under_a_collective_change, unpaid_termination, unpaid_suspension, loses_social_bonus
)
C1_CHECKS = Checks(_PARTIES, dates.FIXED_DATE, _CIRCUMSTANCES)
C2_CHECKS = Checks(
    _PARTIES,
    parties.same_holder,
    dates.FIXED_DATE,
    Checks(
        terms.no_terms,
        terms.tariff_for_voltage,
        terms.powers_for_tariff,
        terms.decreasing_powers,
        terms.power_above_low_voltage_maximum,
        terms.power_above_high_voltage_maximum,
        terms.no_end_date,
        terms.powers_changed_lately,
        only=terms.is_technical,
    ),
    Checks(terms.no_terms, terms.no_end_date, only=terms.moves_end_date),
    _CIRCUMSTANCES,
)


@serves("C1")
class Switch(Requested):
    steps, checks = C1_STEPS, C1_CHECKS

    def work(self, ctx: Context, case: Case) -> Action | None:
        return "reconnect" if ctx.point.cut else "modify" if case.changes.technical else None

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        return amendments.amended(ctx, case, on, social_bonus=False)  # It goes with the reference retailer.

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)
        case.told = ctx.contract.retailer
        ctx.send(case, self.steps.other_acceptance, self.acceptance(ctx, case, ctx.contract), to=case.told)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before, old = ctx.entry, ctx.contract
        displace_others(ctx, "switch", on, case)
        contracts.start(ctx, case, apply_changes(ctx, case, on), on)
        if ctx.point.cut:
            contracts.restore_supply(ctx, case, on)
        ctx.send(case, self.steps.activation, contracts.activation(ctx, on))
        ctx.send(case, self.steps.other_activation, contracts.activation(ctx, on - DAY, old), to=old.retailer)
        lifecycle.activated(ctx, case, on, before)

    def note_activation(self, ctx: Context, ended: Ended, on: date, previous: Contract) -> None:
        ended.loser, ctx.point.last_switch_on = previous.retailer, on

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        yield deadlines.of_whole_case(ctx, case, SWITCH, SWITCH_WITH_VISIT)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require_retailer(ctx, case, current=False)
        super().adopt(ctx, case, row)
        case.told = None if case.held else ctx.contract.retailer


@serves("C2")
class SwitchWithChanges(Switch):
    steps, checks = C2_STEPS, C2_CHECKS
