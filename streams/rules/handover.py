"""Going live in mid-stream: takes over a point's history and cases from the previous system, and sends nothing."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.handover import (
    Handover,
    OpenCase,
    OpenClaim,
    OpenNotice,
    OpenOrder,
    OpenTransfer,
    PastActivation,
    Suspension,
)
from schemas.office import ClaimTakenOver
from streams.rules import checks, concurrency, history, lifecycle, orders
from streams.rules.calendar import DAY
from streams.rules.consequences import needed_work
from streams.rules.context import Context, NotProcessed
from streams.rules.incidents import INCIDENT_DAYS
from streams.rules.notices import REFUSAL_BD
from streams.rules.processes import reversal, undoing, withdrawal
from streams.rules.processes.modification import waits_for_collective
from streams.rules.state import SUSPENSION, SWITCHES, Case, Claim, EarlierContract, Ended, Notice

_TIME_TO_IMPORT = 2 * DAY
_ORIGINS = {"01": "B1 02", "02": "E1", "04": "E1", "05": "E2", "06": "E2"}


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
    if handover.suspension and (case := _adopt_suspension(ctx, handover.suspension)):
        adopted.append((case, handover.suspension.order))
    rows = sorted(handover.cases, key=lambda each: each.received_at)
    adopted += [
        (_adopt_case(ctx, row), row.order) for row in rows if _is_new(ctx, row.retailer, row.process, row.request_code)
    ]
    if handover.transfer and _is_new(ctx, ctx.reference_retailer, "T1", handover.transfer.request_code):
        adopted.append((_adopt_transfer(ctx, handover.transfer), handover.transfer.order))
    for case, order in adopted:
        _adopt_order(ctx, case, order)
    for claim in handover.claims:
        _adopt_claim(ctx, claim)
    for notice in handover.notices:
        _adopt_notice(ctx, notice)


def on_claim(ctx: Context, event: ClaimTakenOver) -> None:
    _adopt_claim(ctx, event.claim)


def _is_new(ctx: Context, retailer: str, process: str, code: str) -> bool:
    return not history.remembered(ctx.point, retailer, process, code)


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise NotProcessed("invalid", problem)


def _case(ctx: Context, process: str, code: str, retailer: str, day: date) -> Case:
    return Case(
        id=ctx.new_id(),
        process=process,
        code=code,
        retailer=retailer,
        cups=ctx.cups,
        received_at=ctx.calendar.start_of(day),
        planned_on=day,
        answered=True,
        imported=True,
    )


def _adopt_activation(ctx: Context, row: PastActivation) -> None:
    _require(row.on <= ctx.today, f"{row.process} {row.request_code} is among `activations`, but its day is to come")
    case = _case(ctx, row.process, row.request_code, row.retailer, row.on)
    case.changes = row.changes
    ended = lifecycle.as_ended(case, row.on)
    ended.activated = True
    ended.customer_id = ended.customer_id or (ctx.contract.holder.id if ctx.has_contract else None)
    ctx.point.ended.append(ended)
    day_before = next((each.contract for each in ctx.point.earlier if each.last_day == row.on - DAY), None)
    previous = None if row.process == "A3" else row.previous or day_before
    if previous and not previous.code:
        kept = row.process == "M1" and not row.changes.transfer and ctx.has_contract
        previous = replace(previous, code=ctx.contract.code if kept else ctx.new_code())
    before = replace(ctx.entry, contract=previous, voltage=row.previous_voltage or ctx.entry.voltage)
    lifecycle.note_activation(ctx, ended, row.on, before)


def _adopt_suspension(ctx: Context, row: Suspension) -> Case | None:
    """Returns the case, if its order is still to be taken over."""
    _require(ctx.has_contract, "a suspension needs a contract in force")
    _require((row.cut_on or ctx.today) <= ctx.today, "a cut that is still to come belongs among `cases`, as a B1")
    retailer, point = ctx.contract.retailer, ctx.point
    case = point.case_of_kind(SUSPENSION)
    if row.request_code and not _is_new(ctx, retailer, "B1", row.request_code):
        return None
    if not row.request_code and (case or _may_have_ended_a_suspension(ctx)):
        if not point.cut:
            ctx.anomaly("an import says that this supply is suspended, and the engine holds that it is not")
        return None
    if case is None:
        case = _case(ctx, "B1", "", retailer, row.cut_on or ctx.today)
        point.cases.append(case)
    _require(not case.code, "the point already has another suspension in flight")
    case.code, case.motive, case.sequence = row.request_code or "", "03", row.sequence
    case.cut_on, point.cut = row.cut_on or case.cut_on or ctx.today, True
    case.paid_at = ctx.calendar.start_of(row.order.issued_on) if row.order else None
    if not case.code:
        ctx.anomaly("this suspension came without its request code, so it will not end the contract by itself", case)
    if checks.protection(ctx.contract) and not case.paid_at:
        ctx.anomaly("a supply that is protected came in cut; have its suspension ended to reconnect it", case)
    return case


def _may_have_ended_a_suspension(ctx: Context) -> bool:
    """A bare flag cannot be told from a suspension that the engine has already seen through."""
    ended = (each for each in ctx.point.ended if each.process == "B1")
    return ctx.point.own_contract or any(not (each.imported and each.activated) for each in ended)


def _adopt_case(ctx: Context, row: OpenCase) -> Case:
    name = f"{row.process} {row.request_code}"
    case = _case(ctx, row.process, row.request_code, row.retailer, row.planned_on)
    case.sequence, case.received_at, case.motive = row.sequence, row.received_at, row.motive
    case.changes, case.contact, case.deferred = row.changes, row.contact, True
    case.held = not row.answered and row.process not in ("E1", "E2", "B2")
    _require(row.motive or row.process not in ("B1", "E2"), f"{name} needs its `motive`")
    case.answered = row.answered and case.kind != SUSPENSION
    if row.process == "A3":
        _require(
            not ctx.has_contract and not ctx.point.cases, f"{name} needs a point with no contract and no other case"
        )
        _require(row.changes.terms and row.changes.customer, f"{name} needs `changes.terms` and `changes.customer`")
    elif row.process in ("E1", "E2"):
        _adopt_undoing(ctx, case, row, name)
    else:
        _require(ctx.has_contract, f"{name} needs a contract in force")
        is_current = row.retailer == ctx.contract.retailer
        _require(is_current != (row.process in SWITCHES), f"{name} cannot come from {row.retailer} on this contract")
        if row.process == "B2":
            case.motive = "01"
        else:
            _adopt_request(ctx, case, name)
    ctx.point.cases.append(case)
    return case


def _adopt_request(ctx: Context, case: Case, name: str) -> None:
    _require(case.changes.customer or not case.changes.new_holder, f"{name} needs `changes.customer`")
    _require(case.changes.terms or case.changes.modification not in ("N", "A"), f"{name} needs `changes.terms`")
    case.changes = replace(case.changes, customer=case.changes.customer or ctx.contract.holder)
    _require(concurrency.obstacle(ctx, case) is None, f"{name} cannot be in flight beside the point's other cases")
    protected = case.kind in orders.FOR_NON_PAYMENT and not case.held and checks.protection(ctx.contract)
    _require(not protected, f"{name} would cut a protected supply; end it in the previous system first")
    planned_on = case.planned_on
    concurrency.pause_outranked(ctx, case)
    case.planned_on = planned_on
    if case.process in SWITCHES and not case.held:
        case.told = ctx.contract.retailer
    if case.kind == "B1 02" and not case.held:
        case.transfer_motive = "01"
    if case.process == "M1" and waits_for_collective(ctx, case) and not case.held:
        case.collective, case.activation_type = ctx.point.collective_cau, "C1"
        case.change_due_on = ctx.today + _TIME_TO_IMPORT


def _adopt_undoing(ctx: Context, case: Case, row: OpenCase, name: str) -> None:
    target = next(undoing.accepted_requests(ctx, row.reference or ""), None)
    _require(target, f"{name} needs a `reference` that is among the point's activations or cases")
    assert target
    case.undoes = target.id
    if ctx.point.case(target.id):
        _require(row.process == "E1", f"{name} refers to a switch that has not activated")
        case.stage = "waiting"
        return
    _require(
        not undoing.is_overtaken(ctx, target),
        f"{name} needs its `reference` to be the last activation, with `previous`",
    )
    if row.process == "E1":
        withdrawal.plan(ctx, case, target, row.planned_on)
        case.planned_on, case.told = row.planned_on, target.loser if case.stage == "restoring" else None
    else:
        case.stage, case.consulted_at = "restoring" if row.answered else "consulting", row.received_at
        case.told = target.retailer if row.motive == reversal.ASKED_BY_LOSER else target.loser


def _adopt_transfer(ctx: Context, row: OpenTransfer) -> Case:
    point = ctx.point
    _require(ctx.has_contract and not point.case_of_kind("T1"), "a `transfer` needs a contract, and no other T1")
    _require(row.answer != "refused" or not ctx.contract.essential, "the T1 of an essential supply cannot be refused")
    case = _case(ctx, "T1", row.request_code, ctx.reference_retailer, row.sent_on)
    case.motive, case.planned_on, case.answer = row.motive, row.planned_on, row.answer
    if kind := _ORIGINS.get(row.motive):
        origin = point.case_of_kind(kind)
        _require(origin, f"a `transfer` of motive {row.motive} needs its {kind} among the cases")
        assert origin
        case.origin, origin.transfer_motive = origin.id, row.motive
        origin.stage = "transferring" if origin.undoes else None
    for other in point.cases:
        if other.kind in (*SWITCHES, "B1 01", "B1 04"):
            for paused in filter(None, (case, point.case(case.origin))):
                paused.paused_by = sorted({*paused.paused_by, other.id})
    point.cases.append(case)
    return case


def _adopt_order(ctx: Context, case: Case, row: OpenOrder | None) -> None:
    name, needed = f"{case.process} {case.code}", needed_work(ctx, case)
    _require(not case.transfer_motive or ctx.point.case_of_kind("T1"), f"{name} needs its T1 in `transfer`")
    _require(
        needed == (row.action if row else None), f"{name} needs {f'an `order` to {needed}' if needed else 'no `order`'}"
    )
    if row:
        order = orders.new_order(ctx, case, row.action, row.id, ctx.calendar.start_of(row.issued_on))
        order.started = row.started or row.incident_on is not None
        if row.incident_on and case.process not in ("T1", "B2"):
            order.had_incident, order.incident_until = True, row.incident_on + INCIDENT_DAYS
        orders.publish(ctx, order, "updated", note="Taken over from the previous system.")


def _adopt_claim(ctx: Context, row: OpenClaim) -> None:
    if not _is_new(ctx, row.retailer, "R1", row.request_code):
        return
    asked_at = ctx.calendar.start_of(row.information_asked_on) if row.information_asked_on else None
    claim = Claim(
        id=ctx.new_id(),
        process="R1",
        code=row.request_code,
        sequence=row.sequence,
        retailer=row.retailer,
        cups=ctx.cups,
        received_at=row.received_at,
        motive=f"{row.type}-{row.subtype}",
        imported=True,
        number=row.number,
        type=row.type,
        subtype=row.subtype,
        asked_at=asked_at,
        ever_asked=asked_at is not None,
    )
    ctx.point.claims.append(claim)


def _adopt_notice(ctx: Context, row: OpenNotice) -> None:
    known: list[Notice | Ended] = [*ctx.point.notices, *ctx.point.ended]
    if any((each.process, each.code) == ("D1", row.request_code) for each in known):
        return
    _require(ctx.has_contract, f"D1 {row.request_code} needs a contract in force")
    _require(row.sent_on <= ctx.today, f"D1 {row.request_code} has a `sent_on` that is still to come")
    notice = Notice(
        id=ctx.new_id(),
        process="D1",
        code=row.request_code,
        retailer=ctx.contract.retailer,
        cups=ctx.cups,
        received_at=ctx.calendar.start_of(row.sent_on),
        motive=row.motive,
        imported=True,
        refuse_by=row.refuse_by or ctx.calendar.business_days_after(row.sent_on, REFUSAL_BD),
        self_consumption=row.self_consumption,
        sent=True,
    )
    ctx.point.notices.append(notice)
