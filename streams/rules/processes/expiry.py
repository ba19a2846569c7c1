"""B2: the distributor ends the contract."""

from __future__ import annotations

from datetime import date

from schemas.handover import Action
from schemas.messages import Rejection
from schemas.office import ContractClosed
from streams.rules import contracts, lifecycle
from streams.rules.context import Context, NotProcessed, own_thread
from streams.rules.displacement import displace_others
from streams.rules.processes.base import Process, disconnection_unless_cut
from streams.rules.state import Case


class Expiry(Process):
    def work(self, ctx: Context, case: Case) -> Action | None:
        return disconnection_unless_cut(ctx)

    def activate(self, ctx: Context, case: Case, on: date) -> None:
        _close(ctx, case, on)

    def work_failed(self, ctx: Context, case: Case, rejection: Rejection) -> None:
        ctx.anomaly(f"the disconnection failed with reason {rejection.reason}, and is ordered again", case)
        case.planned_on = ctx.calendar.business_days_after(ctx.today, 1)


def expires_on(ctx: Context) -> date | None:
    return ctx.contract.ends_on if ctx.has_contract and not ctx.point.cases else None


def is_called_off(ctx: Context, case: Case) -> bool:
    """The register has corrected the end date since."""
    ends_on = ctx.contract.ends_on
    if ends_on is None:
        return not case.imported
    return ends_on > max(ctx.today, case.planned_on)


def open_case(ctx: Context, motive: str = "01") -> Case:
    case = Case(**own_thread(ctx, "B2", ctx.contract.retailer), motive=motive, planned_on=ctx.today, answered=True)
    ctx.point.cases.append(case)
    return case


def close_now(ctx: Context, motive: str, on: date) -> None:
    _close(ctx, open_case(ctx, motive), on)


def on_contract_closed(ctx: Context, event: ContractClosed) -> None:
    if not ctx.has_contract:
        raise NotProcessed("no_such_case", "the point has no contract to close")
    close_now(ctx, event.motive, ctx.today)


def _close(ctx: Context, case: Case, on: date) -> None:
    displace_others(ctx, "closure", on, case)
    ended = contracts.end(ctx, case, on)
    ctx.send(case, "05", contracts.activation(ctx, on, ended, motive=case.motive))
    lifecycle.activated(ctx, case, on)
