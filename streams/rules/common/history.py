"""How long a point remembers ended cases and former holders."""

from __future__ import annotations

from datetime import date

from msgspec.structs import replace

from schemas.register import Holder
from streams.rules.core.calendar import months_after
from streams.rules.core.context import Context
from streams.rules.core.state import Ended, Point, Thread

_NOBODY = Holder(id="-")


def next_expiry(ctx: Context) -> date | None:
    point = ctx.point
    days = [
        *(case.ended_on for case in point.ended if _can_forget(point, case)),
        *(each.last_day for each in point.earlier),
        *(each.last_day for each in point.closings),
        *(order.cancelled_on for order in point.cancelled_orders if order.cancelled_on),
    ]
    return months_after(min(days), ctx.settings.history_months) if days else None


def forget(ctx: Context) -> None:
    def expired(day: date | None) -> bool:
        return day is not None and months_after(day, ctx.settings.history_months) <= ctx.today

    point, last = ctx.point, ctx.point.last_activation
    for case in [each for each in point.ended if expired(each.ended_on) and _can_forget(point, each)]:
        if last and last.case == case.id and (case.customer_id or last.previous):
            case.customer_id = last.previous = None  # The rest stays, so that a late E2 is told why it is late.
        else:
            point.ended.remove(case)
    for each in [each for each in point.earlier if expired(each.last_day)]:
        point.earlier.remove(each)
        anonymous = replace(each.contract, holder=_NOBODY, contact=None, essential=False, electrodependent=False)
        point.former = [known for known in point.former if known.retailer != anonymous.retailer]
        point.former.append(replace(anonymous, no_cut=None, social_bonus=False, self_consumption=None))
    point.closings = [each for each in point.closings if not expired(each.last_day)]
    point.cancelled_orders = [order for order in point.cancelled_orders if not expired(order.cancelled_on)]


def remembered(point: Point, retailer: str, process: str, code: str) -> list[Thread | Ended]:
    known: list[Thread | Ended] = [*point.cases, *point.claims, *point.held_readings, *point.ended]
    return [each for each in known if (each.retailer, each.process, each.code) == (retailer, process, code)]


def _can_forget(point: Point, case: Ended) -> bool:
    last = point.last_activation
    already_bare = last is not None and last.case == case.id and not (case.customer_id or last.previous)
    return not already_bare and not any(other.undoes == case.id for other in point.cases)
