"""Going live in mid-stream: takes over a point's history and cases from the previous system, and sends nothing."""

from __future__ import annotations

from msgspec.structs import replace

from schemas.handover import (
    Handover,
    OpenCase,
    OpenOrder,
    PastActivation,
)
from streams.rules import d1_m2, r1, t1
from streams.rules.b1 import suspension
from streams.rules.common import incidents, lifecycle, orders
from streams.rules.common.adoption import imported_case, is_new, require
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.process import process_of
from streams.rules.core.state import Case, EarlierContract


def adopt(ctx: Context, handover: Handover) -> None:
    """What the point already knows is skipped, so an import can be run again."""
    point = ctx.point
    for contract in handover.earlier_contracts:
        assert contract.ends_on
        known = [(each.contract.retailer, each.last_day) for each in point.earlier]
        if (contract.retailer, contract.ends_on) not in known:
            earlier = replace(contract, ends_on=None, code=contract.code or ctx.new_code())
            point.earlier.append(EarlierContract(contract=earlier, last_day=contract.ends_on))
    point.earlier.sort(key=lambda each: each.last_day)
    if point.last_activation is None:
        for activation in sorted(handover.activations, key=lambda each: each.on):
            _adopt_activation(ctx, activation)
    adopted: list[tuple[Case, OpenOrder | None]] = []
    if handover.suspension and (case := suspension.adopt(ctx, handover.suspension)):
        adopted.append((case, handover.suspension.order))
    rows = sorted(handover.cases, key=lambda each: each.received_at)
    adopted += [
        (_adopt_case(ctx, row), row.order) for row in rows if is_new(ctx, row.retailer, row.process, row.request_code)
    ]
    if handover.transfer and (case := t1.adopt(ctx, handover.transfer)):
        adopted.append((case, handover.transfer.order))
    for case, order in adopted:
        _adopt_order(ctx, case, order)
    for claim in handover.claims:
        r1.adopt(ctx, claim)
    for notice in handover.notices:
        d1_m2.adopt(ctx, notice)


def _adopt_activation(ctx: Context, row: PastActivation) -> None:
    require(row.on <= ctx.today, f"{row.process} {row.request_code} is among `activations`, but its day is to come")
    case = imported_case(ctx, row.process, row.request_code, row.retailer, row.on)
    case.changes = row.changes
    ended = lifecycle.as_ended(case, row.on)
    ended.activated, ended.reconnected = True, row.reconnected
    ended.customer_id = ended.customer_id or (ctx.contract.holder.id if ctx.has_contract else None)
    ctx.point.ended.append(ended)
    day_before = next((each.contract for each in ctx.point.earlier if each.last_day == row.on - DAY), None)
    previous = (row.previous or day_before) if process_of(case).needs_contract else None
    if previous and not previous.code:
        kept = process_of(case).keeps_contract_code(case) and ctx.has_contract
        previous = replace(previous, code=ctx.contract.code if kept else ctx.new_code())
    before = replace(ctx.entry, contract=previous, voltage=row.previous_voltage or ctx.entry.voltage)
    lifecycle.note_activation(ctx, ended, row.on, before)


def _adopt_case(ctx: Context, row: OpenCase) -> Case:
    case = imported_case(ctx, row.process, row.request_code, row.retailer, row.planned_on)
    case.sequence, case.received_at, case.motive = row.sequence, row.received_at, row.motive
    case.changes, case.contact, case.deferred, case.answered = row.changes, row.contact, True, row.answered
    process_of(case).adopt(ctx, case, row)
    ctx.point.cases.append(case)
    return case


def _adopt_order(ctx: Context, case: Case, row: OpenOrder | None) -> None:
    name, needed = case.name, orders.needed_work(ctx, case)
    require(not case.transfer_motive or t1.in_flight(ctx), f"{name} needs its T1 in `transfer`")
    require(
        needed == (row.action if row else None), f"{name} needs {f'an `order` to {needed}' if needed else 'no `order`'}"
    )
    if row:
        order = orders.new_order(ctx, case, row.action, row.id, ctx.calendar.start_of(row.issued_on))
        order.started = row.started or row.incident_on is not None
        if row.incident_on and process_of(case).steps.field_rejection:  # Else nothing could end it in time.
            order.had_incident = True
            order.incident_until = incidents.TIME_TO_SOLVE.after(row.incident_on, ctx.calendar)
        orders.publish(ctx, order, "updated", note="Taken over from the previous system.")
