"""Which claim or self-reading a decision of the back office is about."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeVar

from schemas.office import CaseDecision
from streams.rules.core.context import Context
from streams.rules.core.state import Thread

Held = TypeVar("Held", bound=Thread)


def named(ctx: Context, event: CaseDecision, among: Iterable[Held]) -> Held | None:
    """A decision that names no process is for a contracting case, if one has that code too."""

    def fits(thread: Thread) -> bool:
        same_code = (thread.retailer, thread.code) == (event.retailer, event.request_code)
        return same_code and event.process in (None, thread.process)

    return None if any(map(fits, ctx.point.cases)) else next(filter(fits, among), None)
