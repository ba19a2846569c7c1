"""Points and retailers that the back office has barred, and what their requests are told."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from schemas.messages import Changes, Rejection
from schemas.office import PointBlocked, PointUnblocked
from schemas.register import Block
from schemas.tables import REJECTION_REASONS
from streams.rules.common.protections import CUT_BY_DISTRIBUTOR, DANGEROUS, has_own_cut
from streams.rules.core.checks import Check, Received, check_among, reason
from streams.rules.core.context import Context, NotProcessed
from streams.rules.core.events import handles

# By cause, in the order in which they are given.
REASONS = {
    "precautionary": reason("C3", "Table 27", "La comercializadora está sujeta a medidas cautelares."),
    "territory": reason("B4", "Table 27", "El punto está fuera del ámbito geográfico de la comercializadora."),
    "danger": DANGEROUS,
    "fraud": reason("B2", "Table 27", "El punto tiene abierto un expediente por fraude."),
    "inspection": reason("28", "Table 27", "El punto tiene abierto un expediente de inspección por una anomalía."),
    "ruling": reason("09", "Table 27; RD 1955/2000 art. 79.9", "Una sentencia judicial por deuda impide contratar."),
    "cut": CUT_BY_DISTRIBUTOR,
}
# The causes that table 123 has a code for.
_NOT_CONTRACTABLE = {"danger": "02", "fraud": "05", "inspection": "05", "ruling": "07"}


def bar(ctx: Context, process: str, sender: str, changes: Changes | None) -> Rejection | None:
    """An M1 that only updates the holder's data is never barred, since it may bring a protection against cuts."""
    if process == "M1" and changes and not (changes.technical or changes.new_holder or changes.sharing):
        return None
    reasons = (REASONS[cause] for cause in _causes(ctx, sender))
    return next((each for each in reasons if each.reason in REJECTION_REASONS[process]), None)


def _check_of(process: str) -> Check[Received[Any]]:
    @check_among(each for each in REASONS.values() if each.reason in REJECTION_REASONS[process])
    def blocked(r: Received[Any]) -> Rejection | None:
        """The back office has [barred it](../blocks.md)."""
        return bar(r.ctx, process, r.sender, getattr(r.content, "changes", None))

    return blocked


BLOCKED = {process: _check_of(process) for process in ("A3", "C1", "C2", "M1", "E1", "E2")}


def not_contractable(ctx: Context) -> str | None:
    return next((code for cause, code in _NOT_CONTRACTABLE.items() if ctx.entry.is_blocked_by(cause)), None)


def add(ctx: Context, block: Block) -> None:
    if not ctx.entry.is_blocked_by(block.cause):
        ctx.update_entry(blocks=(*ctx.entry.blocks, block))


def lift(ctx: Context, cause: str) -> None:
    ctx.update_entry(blocks=tuple(each for each in ctx.entry.blocks if each.cause != cause))


@handles(PointBlocked)
def on_blocked(ctx: Context, event: PointBlocked) -> None:
    if ctx.point.entry is None:
        raise NotProcessed("no_such_case", "the point is not in the register")
    add(ctx, Block(cause=event.cause, since=ctx.today))
    for case in ctx.point.cases:
        if not case.held and REASONS[event.cause].reason in REJECTION_REASONS.get(case.process, ()):
            ctx.anomaly("this case was accepted before the point was blocked; close it if it must not go on", case)


@handles(PointUnblocked)
def on_unblocked(ctx: Context, event: PointUnblocked) -> None:
    if not (ctx.point.entry and ctx.entry.is_blocked_by(event.cause)):
        raise NotProcessed("no_such_case", "the point has no block with that cause")
    lift(ctx, event.cause)


def _causes(ctx: Context, sender: str) -> Iterator[str]:
    for cause in REASONS:
        provinces = ctx.retailer_blocks.get((sender, cause))
        of_sender = provinces is not None and (not provinces or ctx.entry.address.province in provinces)
        if of_sender or (has_own_cut(ctx) if cause == "cut" else ctx.entry.is_blocked_by(cause)):
            yield cause
