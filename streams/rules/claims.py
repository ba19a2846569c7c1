"""R1: claims. They run beside any other case."""

from __future__ import annotations

from datetime import timedelta

from msgspec.structs import replace

from schemas.messages import Acknowledgement, ClaimProgress, ClaimRequest, Header
from schemas.office import ClaimClosed, ClaimEvent, ClaimUpdated
from streams.rules import lifecycle, reasons
from streams.rules.context import Context, NotProcessed, thread_of
from streams.rules.publishing import publish_end
from streams.rules.state import Claim, Ended, Thread

_ASKS_FOR_INFORMATION = ("01", "04")
_RETYPES = "03"


def on_claim(ctx: Context, header: Header, request: ClaimRequest) -> None:
    if header.cups and ctx.point.entry is None:
        lifecycle.refuse_request(ctx, header, reasons.UNKNOWN_POINT)
    elif any((claim.retailer, claim.content) == (header.sender, request.content) for claim in ctx.point.claims):
        lifecycle.refuse_request(ctx, header, reasons.REPEATED_CLAIM)
    else:
        claim = Claim(
            **thread_of(header, ctx, id=ctx.new_id()),
            motive=f"{request.type}-{request.subtype}",
            number=f"{ctx.received_on.year}{ctx.new_code()}",
            type=request.type,
            subtype=request.subtype,
            content=request.content,
        )
        ctx.point.claims.append(claim)
        ctx.send(claim, "02", _progress(claim))


def on_update(ctx: Context, event: ClaimUpdated) -> None:
    claim = _named_claim(ctx, event)
    typed = {"type": event.claim_type or claim.type, "subtype": event.claim_subtype or claim.subtype}
    update = replace(
        _progress(claim),
        **typed,
        text=event.text,
        kind=event.kind,
        information=event.information,
        documents=event.documents,
    )
    if event.kind == _RETYPES:
        claim.type, claim.subtype = update.type, update.subtype
    if event.kind in _ASKS_FOR_INFORMATION:
        claim.asked_at, claim.ever_asked = ctx.now, True
        length = ctx.length("claim_information")
        assert length
        last_moment = ctx.calendar.runs_out(ctx.now, length) - timedelta(microseconds=1)
        update = replace(update, answer_by=ctx.calendar.day_of(last_moment))
    ctx.send(claim, "03", update)


def on_information(ctx: Context, header: Header) -> None:
    claim = _open_claim(ctx, header.sender, header.code)
    if claim is None or not claim.ever_asked:
        raise NotProcessed("no_such_case", f"no open claim {header.code} of {header.sender} has asked for information")
    claim.asked_at = None


def on_closed(ctx: Context, event: ClaimClosed) -> None:
    claim = _named_claim(ctx, event)
    closure = replace(
        _progress(claim),
        text=event.text,
        result=event.result,
        compensation=event.compensation,
        documents=event.documents,
    )
    ctx.send(claim, "05", closure)
    _end(ctx, claim, "closed", event.result)


def on_cancellation(ctx: Context, header: Header) -> None:
    if claim := _open_claim(ctx, header.sender, header.code):
        ctx.send(claim, "09", Acknowledgement())
        _end(ctx, claim, "cancelled")
        return
    closed = any(
        (each.process, each.retailer, each.code) == ("R1", header.sender, header.code) for each in ctx.point.ended
    )
    ctx.send(Thread(**thread_of(header, ctx)), "09", reasons.CLAIM_CLOSED if closed else reasons.UNKNOWN_CLAIM)


def _progress(claim: Claim) -> ClaimProgress:
    return ClaimProgress(number=claim.number, type=claim.type, subtype=claim.subtype)


def _open_claim(ctx: Context, retailer: str, code: str) -> Claim | None:
    return next((claim for claim in ctx.point.claims if (claim.retailer, claim.code) == (retailer, code)), None)


def _named_claim(ctx: Context, event: ClaimEvent) -> Claim:
    if claim := _open_claim(ctx, event.retailer, event.request_code):
        return claim
    place = "on this point" if event.cups else "without a CUPS"
    raise NotProcessed("no_such_case", f"{event.retailer} has no open claim {event.request_code} {place}")


def _end(ctx: Context, claim: Claim, status: str, result: str | None = None) -> None:
    ctx.point.claims.remove(claim)
    publish_end(ctx, claim, status, result)
    ctx.point.ended.append(
        Ended(
            id=claim.id,
            process="R1",
            code=claim.code,
            sequence=claim.sequence,
            retailer=claim.retailer,
            ended_on=ctx.today,
            imported=claim.imported,
        )
    )
