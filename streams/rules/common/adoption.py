"""What every process needs in order to take a case over from the distributor's previous system."""

from __future__ import annotations

from datetime import date

from streams.rules.common import history
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.state import Case


def is_new(ctx: Context, retailer: str, process: str, code: str) -> bool:
    return not history.remembered(ctx.point, retailer, process, code)


def require(condition: object, problem: str) -> None:
    if not condition:
        raise NotProcessed("invalid", problem)


def require_retailer(ctx: Context, case: Case, *, current: bool) -> None:
    require(ctx.has_contract, f"{case.name} needs a contract in force")
    is_current = case.retailer == ctx.contract.retailer
    require(is_current == current, f"{case.name} cannot come from {case.retailer} on this contract")


def imported_case(ctx: Context, process: str, code: str, retailer: str, day: date) -> Case:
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
