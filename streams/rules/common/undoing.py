"""What E1 and E2 share: finding the request that they name, and putting the previous contract back."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from typing import Any

from msgspec.structs import replace

from schemas.handover import Action, OpenCase
from schemas.messages import Header, Rejection, UndoRequest
from schemas.register import Contract
from streams.rules.common import cancellation, contracts, lifecycle, minimum_supply, orders
from streams.rules.common.adoption import require
from streams.rules.common.contracting import Contracting
from streams.rules.common.displacement import displace_others
from streams.rules.common.identities import is_mistyped, same_id
from streams.rules.common.protections import FOUND_IN_THE_FIELD, protection
from streams.rules.core.checks import Checks, Received, check_giving, reason
from streams.rules.core.context import Context
from streams.rules.core.process import Cause, process_named, process_of
from streams.rules.core.state import Case, Ended

_OF_SELF_CONSUMPTION = ("self_consumption", "self_consumption_changed_on", "sharing_changed_on")
NOTHING_TO_UNDO = reason("E1", "Table 27", "No consta ninguna solicitud aceptada con ese código en este punto.")


class Undo(Received[UndoRequest]):
    def __init__(self, ctx: Context, header: Header, content: UndoRequest, named: Ended | None) -> None:
        super().__init__(ctx, header, content)
        self.named = named

    @property
    def target(self) -> Ended:
        """The request to undo."""
        assert self.named
        return self.named


@check_giving(NOTHING_TO_UNDO)
def nothing_to_undo(r: Undo) -> bool:
    """No accepted request on this point has that code."""
    return r.named is None


@check_giving(NOTHING_TO_UNDO)
def nothing_to_cancel(r: cancellation.CancellationRequest) -> bool:
    """The sender has no such request in flight."""
    return r.content is None


CANCELLATION_CHECKS = Checks(cancellation.already_activated, nothing_to_cancel, cancellation.work_started)


class Undoing(Contracting):
    cancellation_checks = CANCELLATION_CHECKS

    def wanted_contract(self, ctx: Context, case: Case, on: date) -> Contract:
        return restored_contract(ctx, case) or ctx.contract

    def wanted_voltage(self, ctx: Context, case: Case) -> str | None:
        last = ctx.point.last_activation
        return last.previous_voltage if last and last.case == case.undoes else None

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        """A cut that meets a protection is left out, and the rest goes ahead."""
        if not (case.stage == "restoring" and rejection.reason in FOUND_IN_THE_FIELD):
            super().work_failed(ctx, case, rejection)


def adopt_target(ctx: Context, case: Case, row: OpenCase) -> Ended:
    """The request that an imported case undoes."""
    target = next(accepted_requests(ctx, row.reference or ""), None)
    require(target, f"{case.name} needs a `reference` that is among the point's activations or cases")
    assert target
    case.undoes = target.id
    undoable = ctx.point.case(target.id) or not is_overtaken(ctx, target)
    require(undoable, f"{case.name} needs its `reference` to be the last activation, with `previous`")
    return target


def accepted_requests(ctx: Context, code: str) -> Iterator[Ended]:
    """Newest first. One in flight is described as if it ended today."""
    for case in reversed(ctx.point.cases):
        if case.code == code and not case.held:
            yield lifecycle.as_ended(case, ctx.today)
    yield from (ended for ended in reversed(ctx.point.ended) if ended.code == code and ended.accepted)
    for claim in ctx.point.claims:
        if claim.code == code:
            yield Ended(id=claim.id, process=claim.process, code=code, retailer=claim.retailer, ended_on=ctx.today)


def is_overtaken(ctx: Context, activated: Ended) -> bool:
    last = ctx.point.last_activation
    if last is None or last.case != activated.id or not ctx.has_contract:
        return True
    forgotten = last.previous is None and process_named(activated.process).needs_contract
    return ctx.contract.retailer != activated.retailer or forgotten


def restoring_work(ctx: Context, case: Case) -> Action | None:
    """A cut includes the technical changes."""
    return "cut" if goes_back_to_cut(ctx, case) and not ctx.point.cut else technical_work(ctx, case)


def technical_work(ctx: Context, case: Case) -> Action | None:
    undone = ctx.point.ended_case(case.undoes)
    return "modify" if undone and undone.technical else None


def goes_back_to_cut(ctx: Context, case: Case) -> bool:
    """Tables 118 and 134: the point was cut before the switch. A protection, then or now, keeps it on."""
    undone = ctx.point.ended_case(case.undoes)
    if not (undone and undone.reconnected):
        return False
    return not (protection(ctx, case) or protection(ctx, case, restored_contract(ctx, case)))


def first_day(ctx: Context, case: Case) -> date:
    return ctx.calendar.first_cut_day(ctx.tomorrow) if restoring_work(ctx, case) == "cut" else ctx.tomorrow


def restored_contract(ctx: Context, case: Case) -> Contract | None:
    """The contract from before the undone case, with what was learnt since and must not be lost."""
    last, undone = ctx.point.last_activation, ctx.point.ended_case(case.undoes)
    if not (last and undone and last.case == undone.id and last.previous):
        return None
    previous, current = last.previous, ctx.contract
    same_holder = same_id(previous.holder.id, current.holder.id)
    kept = () if undone.sets_self_consumption else _OF_SELF_CONSUMPTION
    fields: dict[str, Any] = {name: getattr(current, name) for name in kept}
    if same_holder or current.essential:
        fields |= {name: getattr(current, name) for name in ("essential", "electrodependent", "essential_changed_on")}
    if same_holder and current.social_bonus and current.retailer == previous.retailer:
        fields["social_bonus"] = True
    if is_mistyped(previous.holder) and (true := case.changes.customer or (not undone.new_holder and current.holder)):
        fields["holder"] = replace(previous.holder, id_type=true.id_type, id=true.id)
    # A minimum vital supply that has a start belongs to the contract that started it.
    learnt = minimum_supply.ended(current).no_cut if current.minimum_supply_since else current.no_cut
    lifted = same_holder and previous.no_cut != minimum_supply.NO_CUT
    return replace(previous, no_cut=learnt or (None if lifted else previous.no_cut), **fields)


def restore(ctx: Context, case: Case, on: date, cause: Cause) -> Contract:
    """Returns the contract that it takes away."""
    undone, previous, last = ctx.contract, restored_contract(ctx, case), ctx.point.last_activation
    assert previous and last
    back_to_cut = goes_back_to_cut(ctx, case)
    if previous.retailer != undone.retailer:
        displace_others(ctx, cause, on, case)
    ctx.update_entry(voltage=last.previous_voltage or ctx.entry.voltage)
    if (previous.retailer, previous.code) == (undone.retailer, undone.code):
        contracts.change(ctx, case, previous, on)
    else:
        contracts.start(ctx, case, previous, on, restored=True)
    if back_to_cut:
        contracts.suspend_supply(ctx, case, on)
        ctx.point.cut_code = ctx.new_code()
    elif (
        ctx.point.cut
        and not ctx.point.cut_code
        and not any(process_of(each).suspends_supply for each in ctx.point.cases)
    ):
        orders.reconnect_without_case(ctx)  # The debt was owed to the retailer that has just lost the point.
    return undone


def result(ctx: Context) -> str:
    """01 is back in service; 02 is back as it was, with no supply."""
    stays_cut = ctx.point.cut and not orders.loose_reconnection(ctx)
    return "02" if stays_cut or not ctx.has_contract else "01"
