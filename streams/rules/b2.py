"""B2: the distributor ends the contract."""

from __future__ import annotations

from datetime import date
from functools import partial

from schemas.handover import Action, OpenCase
from schemas.messages import Rejection
from schemas.office import CloseCase, ContractClosed
from schemas.tables import DISCONNECTION_REASONS_OF
from streams.rules.common import contracts, deadlines, lifecycle
from streams.rules.common.adoption import require_retailer
from streams.rules.common.contracting import Contracting, disconnection_unless_cut, given_by_office
from streams.rules.common.displacement import displace_others
from streams.rules.common.protections import protection
from streams.rules.core.context import Context, NotProcessed, own_thread
from streams.rules.core.events import handles
from streams.rules.core.process import Cause, Rank, Steps, Timer, process_of, serves, timer_on
from streams.rules.core.state import Case, Deadline, Order

STEPS = Steps(activation="05")

_UNPAID_AFTER_WITHDRAWAL = "05"  # Table 120.


@serves("B2")
class Expiry(Contracting):
    steps = STEPS

    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        _close(ctx, case, on)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        ctx.anomaly(f"the disconnection failed with reason {rejection.reason}, and is ordered again", case)
        case.planned_on = ctx.calendar.business_days_after(ctx.today, 1)

    def work_deadline(self, ctx: Context, case: Case, order: Order) -> Deadline | None:
        return deadlines.of_disconnection(ctx, case, order)

    def follow_up(self, ctx: Context, case: Case) -> None:
        ends_on = ctx.contract.ends_on
        corrected = ends_on > max(ctx.today, case.planned_on) if ends_on else not case.imported
        if corrected or _is_protected(ctx):  # Since it opened.
            lifecycle.finish(ctx, case, "closed")

    def on_closed(self, ctx: Context, case: Case, event: CloseCase) -> None:
        rejection = given_by_office(DISCONNECTION_REASONS_OF, event.reason, event.text, event.documents)
        ctx.update_contract(waived_end=ctx.contract.ends_on)  # M2 fields: messages must still give the date.
        lifecycle.finish(ctx, case, "closed", rejection.reason)

    def on_displaced(self, ctx: Context, case: Case, cause: Cause, on: date) -> None:
        lifecycle.finish(ctx, case, "closed")

    def adopt(self, ctx: Context, case: Case, row: OpenCase) -> None:
        require_retailer(ctx, case, current=True)
        case.motive = "01"


def timers(ctx: Context) -> list[Timer]:
    point = ctx.point
    # Slide 71: the end date holds. It waits only for a case that may move it, or end the contract otherwise.
    if not ctx.has_contract or not all(process_of(case).suspends_supply for case in point.cases):
        return []
    ends_on = None if ctx.contract.ends_on == ctx.contract.waived_end else ctx.contract.ends_on
    lapse = timer_on(ctx, point.lapses_on, Rank.NOTICE, partial(close_now, ctx, _UNPAID_AFTER_WITHDRAWAL, ctx.today))
    if ends_on and _is_protected(ctx):
        return lapse + timer_on(
            ctx, None if point.end_withheld == ends_on else ends_on, Rank.NOTICE, partial(_withhold, ctx)
        )
    return lapse + timer_on(ctx, ends_on, Rank.NOTICE, partial(open_case, ctx))


def _is_protected(ctx: Context) -> bool:
    return not ctx.point.cut and protection(ctx) is not None


def _withhold(ctx: Context) -> None:
    ctx.point.end_withheld = ctx.contract.ends_on
    ctx.anomaly("this contract has reached its end date, and stays in force because its supply is protected")


def open_case(ctx: Context, motive: str = "01") -> Case:
    ctx.point.end_withheld = None
    case = Case(**own_thread(ctx, "B2", ctx.contract.retailer), motive=motive, planned_on=ctx.today, answered=True)
    ctx.point.cases.append(case)
    return case


def close_now(ctx: Context, motive: str, on: date) -> None:
    _close(ctx, open_case(ctx, motive), on)


@handles(ContractClosed)
def on_contract_closed(ctx: Context, event: ContractClosed) -> None:
    if not ctx.has_contract:
        raise NotProcessed("no_such_case", "the point has no contract to close")
    close_now(ctx, event.motive, ctx.today)


def _close(ctx: Context, case: Case, on: date) -> None:
    displace_others(ctx, "closure", on, case)
    ended = contracts.end(ctx, case, on)
    ctx.send(case, STEPS.activation, contracts.activation(ctx, on, ended, motive=case.motive))
    lifecycle.activated(ctx, case, on)
