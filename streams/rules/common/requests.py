"""The way in of a request for a contract or for its end: its checks, its review, and the back office's word on it."""

from __future__ import annotations

from datetime import date
from functools import cached_property
from itertools import chain

from msgspec.structs import replace

from schemas import tables
from schemas.handover import OpenCase
from schemas.messages import Changes, ContractRequest, Header, Terms
from schemas.office import Approve, CaseDecision, CloseCase, Reject
from schemas.register import Certificate, Contract, Holder
from streams.rules.common import blocks, concurrency, lifecycle, policy
from streams.rules.common.adoption import require
from streams.rules.common.contracting import Contracting, given_for_case
from streams.rules.common.protections import protection
from streams.rules.core.calendar import DAY, next_day_of_month
from streams.rules.core.checks import Checks, Received
from streams.rules.core.context import Context, NotProcessed, thread_of
from streams.rules.core.events import handles
from streams.rules.core.process import process_named, process_of
from streams.rules.core.state import Case


class Request(Received[ContractRequest]):
    def __init__(self, ctx: Context, header: Header, content: ContractRequest) -> None:
        super().__init__(ctx, header, content)
        self.process = _requested(header.process, content.motive)
        self.changes = self._as_they_count(content.changes)

    @property
    def customer(self) -> Holder:
        assert self.changes.customer
        return self.changes.customer

    @property
    def terms(self) -> Terms:
        assert self.changes.terms
        return self.changes.terms

    @property
    def current(self) -> Contract | None:
        return self.entry.contract

    @property
    def voltage(self) -> str:
        return self.changes.voltage or self.entry.voltage

    @property
    def low_voltage(self) -> bool:
        """Once the tariff is known to suit the voltage, it tells for an obsolete voltage too."""
        return self.terms.tariff in tables.LOW_VOLTAGE_TARIFFS

    @property
    def certificate(self) -> Certificate | None:
        return self.changes.certificate or self.entry.certificate

    @property
    def raises_power(self) -> bool:
        sets_powers = self.changes.modification in ("N", "A") and self.changes.terms is not None
        return self.current is None or (sets_powers and max(self.terms.powers_w) > max(self.current.powers_w))

    @cached_property
    def case(self) -> Case:
        """As it would be in flight."""
        day, activation_type = self.process.wanted_date(self.ctx, self.content)
        return Case(
            **thread_of(self.header, self.ctx),
            motive=self.content.motive,
            planned_on=self.process.first_day(self.ctx, day),
            activation_type=activation_type,
            changes=self.changes,
            contact=self.content.contact,
            comments=self.content.comments,
        )

    def _as_they_count(self, changes: Changes) -> Changes:
        about_the_supply = changes.modification in ("N", "A") or changes.sharing or not self.process.needs_contract
        if changes.terms and changes.self_consumption and not about_the_supply:
            changes = replace(changes, terms=replace(changes.terms, self_consumption=None))
        if changes.social_bonus is not None and not self.ctx.is_reference(self.sender):  # Table 116.
            changes = replace(changes, social_bonus=None)
        return changes


class Requested(Contracting):
    """A process that opens with such a request."""

    checks: Checks[Request]

    def wanted_date(self, ctx: Context, request: ContractRequest) -> tuple[date, str]:
        """With its activation type, of table 55."""
        soonest = ctx.received_on + DAY
        if request.when == "F" and request.fixed_date:
            return max(request.fixed_date, soonest), "F0"
        if request.when == "L":
            return next_day_of_month(ctx.received_on, ctx.entry.reading_day), "L0"
        return soonest, "A0"

    def first_day(self, ctx: Context, wanted: date) -> date:
        day = max(wanted, ctx.tomorrow)  # A request that was held or retried acts now, not when it was received.
        return ctx.calendar.first_cut_day(day) if self.for_non_payment else day

    def takes_effect_with_acceptance(self, case: Case) -> bool:
        return False

    def can_be_verified(self, case: Case) -> bool:
        return False

    def accept(self, ctx: Context, case: Case) -> None:
        self.send_acceptance(ctx, case)

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        changes, case.held = case.changes, not row.answered
        require(changes.customer or not changes.new_holder, f"{case.name} needs `changes.customer`")
        require(changes.terms or changes.modification not in ("N", "A"), f"{case.name} needs `changes.terms`")
        case.changes = replace(changes, customer=changes.customer or ctx.contract.holder)
        require(not concurrency.obstacle(ctx, case), f"{case.name} cannot be in flight beside the point's other cases")
        protected = self.for_non_payment and not case.held and protection(ctx, case)
        require(not protected, f"{case.name} would cut a protected supply; end it in the previous system first")
        concurrency.pause_outranked(ctx, case)
        case.planned_on = row.planned_on


def on_request(ctx: Context, header: Header, content: ContractRequest) -> None:
    request = Request(ctx, header, content)
    process = request.process
    held_for = []
    for name, failure in chain(process.checks.failures(request), policy.own_failures(request, process.barred_reasons)):
        if name not in ctx.settings.review_checks:
            lifecycle.refuse_request(ctx, header, failure, content.motive, timed=process.answers_at_once)
            return
        held_for.append(failure.reason)
    case, changes = request.case, request.changes
    kind, documents = content.motive or changes.modification, bool(changes.documents)
    case.id, case.held_for = ctx.new_id(), tuple(dict.fromkeys(held_for))
    case.held = bool(held_for) or policy.is_reviewed(ctx, header.process, kind, changes, documents=documents)
    concurrency.pause_outranked(ctx, case)
    case.deferred = case.planned_on > ctx.received_on + DAY and not process.takes_effect_with_acceptance(case)
    ctx.point.cases.append(case)
    if content.changes.social_bonus and not case.changes.social_bonus:
        ctx.anomaly("a social bonus is ignored, since its sender is not known as a reference retailer", case)
    if not case.held:
        _accept(ctx, process, case)


@handles(Approve, last=True)
def on_approve(ctx: Context, event: Approve) -> None:
    case = _named_case(ctx, event, held=True)
    process = _requested(case.process, case.motive)
    protected = protection(ctx, case) if process.for_non_payment else None
    if obstacle := protected or blocks.bar(ctx, case.process, case.retailer, case.changes):
        lifecycle.reject(ctx, case, obstacle)
        return
    case.held, case.held_for, case.verify = False, (), event.verify and process.can_be_verified(case)
    case.planned_on = process.first_day(ctx, case.planned_on)
    _accept(ctx, process, case)


@handles(Reject, last=True)
def on_reject(ctx: Context, event: Reject) -> None:
    case = _named_case(ctx, event, held=True)
    lifecycle.reject(ctx, case, given_for_case(ctx, case, [case.process], event))


@handles(CloseCase, last=True)
def on_close_case(ctx: Context, event: CloseCase) -> None:
    case = _named_case(ctx, event, held=False)
    process_of(case).on_closed(ctx, case, event)


def _requested(code: str, motive: str | None) -> Requested:
    process = process_named(code, motive)
    assert isinstance(process, Requested)
    return process


def _accept(ctx: Context, process: Requested, case: Case) -> None:
    concurrency.end_replaced(ctx, case)
    process.accept(ctx, case)


def _named_case(ctx: Context, event: CaseDecision, *, held: bool) -> Case:
    for case in reversed(ctx.point.cases):
        named = (case.retailer, case.code) == (event.retailer, event.request_code)
        if named and event.process in (None, case.process) and (case.held or not held):
            return case
    state = "held for review" if held else "in flight"
    raise NotProcessed("no_such_case", f"no request {event.request_code} of {event.retailer} is {state} on this point")
