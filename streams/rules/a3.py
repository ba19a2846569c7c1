"""A3: a contract on a point that has none."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action, OpenCase
from schemas.messages import ContractRequest
from schemas.register import Contract
from streams.rules.common import amendments, contracts, deadlines, lifecycle
from streams.rules.common.adoption import require
from streams.rules.common.blocks import BLOCKED
from streams.rules.common.checks import dates, installation, parties, powers, self_consumption, terms
from streams.rules.common.concurrency import IN_FLIGHT
from streams.rules.common.contracting import apply_changes
from streams.rules.common.requests import Request, Requested
from streams.rules.core.calendar import DAY
from streams.rules.core.checks import Checks, check, check_giving
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.process import Steps, serves
from streams.rules.core.state import Case, Deadline, Order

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

LOW_VOLTAGE_CONNECTION = Limit(
    "low_voltage_connection", "field_work", "5 bd", "5 bd", "Slide 14", "issue of an A3's order in low voltage"
)


@check("21", "Table 27", "El punto ya tiene un contrato en vigor. Solicite un cambio de comercializador.")
def contract_in_force(r: Request) -> bool:
    """A contract is in force."""
    return r.ctx.has_contract


@check_giving(IN_FLIGHT["37"])
def another_new_contract(r: Request) -> bool:
    """Another A3 is in flight."""
    return r.point.case_of_kind("A3") is not None


CHECKS = Checks(
    parties.unknown_point,
    parties.disqualified_sender,
    contract_in_force,
    another_new_contract,
    BLOCKED["A3"],
    parties.mistyped_id,
    dates.FIXED_DATE,
    installation.CONTRACTABLE,
    terms.tariff_for_voltage,
    powers.not_for_the_tariff,
    powers.misnumbered,
    powers.decreasing,
    powers.above_low_voltage_maximum,
    powers.above_high_voltage_maximum,
    terms.TYPE_AND_END,
    powers.STEPS,
    installation.PAPERS_AND_RIGHTS,
    powers.maximeter_not_allowed,
    terms.same_voltage,
    terms.unknown_activity,
    self_consumption.AS_ASKED,
)


@serves("A3")
class NewContract(Requested):
    steps, checks = STEPS, CHECKS
    needs_contract = False

    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        """Table 8: with no contract there is no reading cycle to wait for."""
        return (ctx.received_on + DAY, "A0") if request.when == "L" else super().wanted_date(ctx, request)

    def work(self, ctx: Context, case: Case) -> Action | None:
        return "connect"

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        wanted, customer = case.changes.terms, case.changes.customer
        assert wanted and customer
        contract = Contract(retailer=case.retailer, holder=customer, **amendments.technical_fields(wanted))
        return amendments.with_stated_details(contract, case, on)

    def wanted_voltage(self, ctx: Context, case: Case) -> str | None:
        return case.changes.voltage

    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None:
        limit = LOW_VOLTAGE_CONNECTION if ctx.entry.low_voltage else deadlines.FIELD_WORK
        return deadlines.of_work(ctx, limit, case, order)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        before = ctx.entry
        contracts.start(ctx, case, apply_changes(ctx, case, on), on)
        ctx.send(case, STEPS.activation, contracts.activation(ctx, on))
        lifecycle.activated(ctx, case, on, before)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        case.held, free = not row.answered, not ctx.has_contract and not ctx.point.cases
        require(free, f"{case.name} needs a point with no contract and no other case")
        require(row.changes.terms and row.changes.customer, f"{case.name} needs `changes.terms` and `changes.customer`")
