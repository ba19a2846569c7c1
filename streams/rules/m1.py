"""M1: the current retailer changes the contract."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from functools import partial

from schemas.handover import Action, OpenCase
from schemas.messages import Incident
from streams.rules import d1_m2
from streams.rules.common import contracts, deadlines, lifecycle
from streams.rules.common.adoption import require_retailer
from streams.rules.common.amendments import self_consumption_after, technical_fields
from streams.rules.common.checks import dates, parties, terms
from streams.rules.common.contracting import apply_changes
from streams.rules.common.requests import Request, Requested
from streams.rules.core.calendar import DAY
from streams.rules.core.checks import Checks, check
from streams.rules.core.collective_notes import Consented
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.process import Rank, Steps, Timer, serves, timer_on
from streams.rules.core.state import SUSPENSION, Case, Deadline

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


@check("J4", "Table 27", "Las condiciones técnicas solicitadas son las que ya tiene el contrato.")
def changes_nothing(r: Request) -> bool:
    """A request of type N changes nothing."""
    own, wanted = r.contract.self_consumption, r.terms.self_consumption
    return (
        r.changes.modification == "N"
        and all(getattr(r.contract, name) == value for name, value in technical_fields(r.terms).items())
        and r.changes.voltage in (None, r.entry.voltage)
        and not r.changes.meter
        and (wanted is None or self_consumption_after(own, wanted) == own)
    )


@check("I8", "M1 §4.3", "Hay un cambio en curso en el autoconsumo colectivo. Repita la solicitud cuando acabe.")
def under_a_collective_change(r: Request) -> bool:
    """It is technical, and the point's [collective](m2.md) has a change under way."""
    return r.ctx.collective.changing and r.changes.technical


@check("G9", "Table 27", "El cambio de un autoconsumo colectivo no admite otras modificaciones técnicas.")
def sharing_with_work(r: Request) -> bool:
    """A member's request of type R or U also asks for technical changes."""
    return r.changes.sharing and r.changes.technical and r.point.collective_cau is not None


CHECKS = Checks(
    parties.unknown_point,
    parties.no_contract,
    parties.not_the_retailer,
    parties.mistyped_id,
    parties.not_the_holder,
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
        changes_nothing,
        terms.powers_changed_lately,
        only=terms.is_technical,
    ),
    Checks(terms.no_terms, terms.no_end_date, only=terms.moves_end_date),
    parties.case_in_the_way,
    under_a_collective_change,
    sharing_with_work,
)

_TIME_TO_IMPORT = 2 * DAY
_AWAITING_MEMBERS = Incident(
    reason="14", comment="La solicitud se activará cuando lleguen las de los demás participantes del autoconsumo."
)


@serves("M1")
class Modification(Requested):
    steps, checks = STEPS, CHECKS

    def takes_effect_with_acceptance(self, case: Case) -> bool:
        """M1 §4.1: an administrative change has no step 05, but for a transfer or self-consumption."""
        changes = case.changes
        return not (changes.technical or changes.transfer or changes.sharing or case.verify)

    def can_be_verified(self, case: Case) -> bool:
        return case.changes.administrative == "S"

    def keeps_contract_code(self, case: Case) -> bool:
        return not case.changes.transfer

    def work(self, ctx: Context, case: Case) -> Action | None:
        if ctx.point.cut and case.changes.transfer:
            return "reconnect"
        return "modify" if case.changes.technical or case.verify else None

    def due_on(self, ctx: Context, case: Case) -> date | None:
        return None if case.collective else case.planned_on

    def accept(self, ctx: Context, case: Case) -> None:
        if case.changes.terms and case.changes.terms.self_consumption:
            d1_m2.end_own_notices(ctx)
        if self.takes_effect_with_acceptance(case):
            case.planned_on, case.activation_type = ctx.today, "A0"
            self.send_acceptance(ctx, case)
            self.activate(ctx, case, ctx.today)
        elif _waits_for_collective(ctx, case):
            self._join_collective_change(ctx, case)
        else:
            self.send_acceptance(ctx, case)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before = ctx.entry
        contract = apply_changes(ctx, case, on)
        if case.changes.transfer:
            contracts.start(ctx, case, contract, on)
        else:
            contracts.change(ctx, case, contract, on)
        if case.changes.transfer and ctx.point.cut:
            suspension = ctx.point.case_of_kind(SUSPENSION)
            contracts.restore_supply(ctx, case, on, fee=suspension is not None)
            if suspension:
                lifecycle.cancel(ctx, suspension)
        if not self.takes_effect_with_acceptance(case):
            ctx.send(case, STEPS.activation, contracts.activation(ctx, on))
        lifecycle.activated(ctx, case, on, before)

    def deadlines(self, ctx: Context, case: Case) -> Iterator[Deadline | None]:
        yield deadlines.of_whole_case(ctx, case, MODIFICATION, WITH_VISIT if ctx.entry.low_voltage else HIGH_VOLTAGE)

    def timers(self, ctx: Context, case: Case) -> list[Timer]:
        return timer_on(ctx, case.change_due_on, Rank.WARNING, partial(_check_change_came, ctx, case))

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require_retailer(ctx, case, current=True)
        super().adopt(ctx, case, row)
        if _waits_for_collective(ctx, case) and not case.held:
            case.collective, case.activation_type = ctx.point.collective_cau, "C1"
            case.change_due_on = ctx.today + _TIME_TO_IMPORT

    def _join_collective_change(self, ctx: Context, case: Case) -> None:
        known = ctx.collective.change_on or (ctx.tomorrow if ctx.collective.last_missing else None)
        case.collective, case.activation_type = ctx.point.collective_cau, "C1"
        case.planned_on = known or case.planned_on
        self.send_acceptance(ctx, case)
        if not known:
            ctx.send(case, STEPS.incident, _AWAITING_MEMBERS)
        ctx.news.append(Consented())


def _waits_for_collective(ctx: Context, case: Case) -> bool:
    return case.changes.sharing and not case.changes.technical and ctx.point.collective_cau is not None


def _check_change_came(ctx: Context, request: Case) -> None:
    """Nothing else would move an imported M1 whose collective knows of no change."""
    request.change_due_on = None
    if not any(notice.collective for notice in ctx.point.notices):
        ctx.anomaly("this M1 waits for its collective, whose open_collective_change has not been imported", request)
