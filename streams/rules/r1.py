"""R1: claims. They run beside any other case."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta

from msgspec.structs import replace

from schemas.handover import OpenClaim
from schemas.messages import Acknowledgement, Cancellation, ClaimProgress, ClaimRequest, Header
from schemas.office import (
    Approve,
    CaseDecision,
    ClaimClosed,
    ClaimEvent,
    ClaimTakenOver,
    ClaimUpdated,
    CloseCase,
    Reject,
)
from schemas.tables import SMALL_SUPPLY_W
from streams.rules.common import deadlines, lifecycle, policy, review
from streams.rules.common.adoption import is_new
from streams.rules.common.answers import ANSWER, answer
from streams.rules.common.checks import claims, parties
from streams.rules.common.contracting import given_by_office
from streams.rules.common.publishing import publish_end
from streams.rules.core.checks import Checks, Received, check
from streams.rules.core.context import Context, NotProcessed, thread_of
from streams.rules.core.events import handles
from streams.rules.core.limits import Limit
from streams.rules.core.process import Steps
from streams.rules.core.state import Claim, Deadline, Ended, Thread

STEPS = Steps(
    request="01",
    answer="02",
    question="03",  # Or news.
    question_answer="04",
    activation="05",  # The closure.
    cancellation="08",
    cancellation_answer="09",
)

RESOLUTION = Limit(
    "claim_resolution", "claim_resolution", "15 bd", "15 bd", "RD 88/2026 art. 55.3", "receipt of an accepted claim"
)
URGENT_RESOLUTION = RESOLUTION._replace(
    name="urgent_claim",
    formats=None,
    royal_decree="5 bd",
    counts_from="receipt of a claim on metering, billing or a cut, under 15 kW",
)
INFORMATION = Limit(
    "claim_information", "claim_information", "20 days", "20 days", "Slide 44", "R1 03 of kind 01 or 04"
)

_ASKS_FOR_INFORMATION, _RETYPES = ("01", "04"), "03"  # Table 84.
_WRONGFUL_CUT, _COMMUNICATION_PARAMETERS = "028", "073"  # Table 82.
_UPHELD, _PARAMETERS_GIVEN = "01", "0730101"  # Tables 80 and 73.


@check("84", "Table 27", "Ya tiene abierta una reclamación igual sobre este punto.")
def repeated(r: Received[ClaimRequest]) -> bool:
    """The sender has an open claim here with the same content."""
    return any((claim.retailer, claim.content) == (r.sender, r.content.content) for claim in r.point.claims)


@check("43", "Slide 45", "La reclamación ya está cerrada y no puede anularse.")
def closed(r: Received[Cancellation]) -> bool:
    """The claim is closed, or was cancelled."""
    named = ("R1", r.sender, r.header.code)
    ended = any((each.process, each.retailer, each.code) == named and each.accepted for each in r.point.ended)
    return ended and not _open_claim(r.ctx, r.sender, r.header.code)


@check("G3", "Table 27", "No consta ninguna reclamación suya con este código.")
def unknown(r: Received[Cancellation]) -> bool:
    """The sender has no such claim."""
    return not _open_claim(r.ctx, r.sender, r.header.code)


@check("42", "Table 27", "La reclamación ya ha dado lugar a acciones que no se pueden anular.")
def beyond_recall(r: Received[Cancellation]) -> bool:
    """An update of the back office has said `irreversible`."""
    claim = _open_claim(r.ctx, r.sender, r.header.code)
    return claim is not None and claim.irreversible


CHECKS = Checks(
    Checks(parties.unknown_point, only=claims.names_a_point),
    repeated,
    claims.mistyped_id,
    Checks(claims.never_a_holder, claims.never_the_retailer, only=claims.names_a_point),
    claims.missing_field,
    claims.no_such_request,
    Checks(claims.no_such_connection, claims.no_such_fraud, claims.no_curve, only=claims.names_a_point),
)
CANCELLATION_CHECKS = Checks(closed, unknown, beyond_recall)


def on_claim(ctx: Context, header: Header, request: ClaimRequest) -> None:
    if failure := CHECKS.failure(Received(ctx, header, request)):
        lifecycle.refuse_request(ctx, header, failure)
    else:
        claim = Claim(
            **thread_of(header, ctx, id=ctx.new_id()),
            motive=f"{request.type}-{request.subtype}",
            number=f"{ctx.received_on.year}{ctx.new_code()}",
            type=request.type,
            subtype=request.subtype,
            content=request.content,
            held=policy.is_reviewed(ctx, header.process, request.type, documents=request.has_documents),
        )
        ctx.point.claims.append(claim)
        if not claim.held:
            answer(ctx, claim, _progress(claim))


@handles(Approve)
def on_approve(ctx: Context, event: Approve) -> bool:
    if claim := _held_claim(ctx, event):
        claim.held = False
        answer(ctx, claim, _progress(claim))
    return claim is not None


@handles(Reject)
def on_reject(ctx: Context, event: Reject) -> bool:
    return _refuse(ctx, event)


@handles(CloseCase)
def on_close_case(ctx: Context, event: CloseCase) -> bool:
    claim = review.named(ctx, event, ctx.point.claims)
    if claim and not claim.held:
        raise NotProcessed("invalid", "the format cannot reject a claim once it is accepted; send `claim_closed`")
    return _refuse(ctx, event)


def _refuse(ctx: Context, event: Reject | CloseCase) -> bool:
    if claim := _held_claim(ctx, event):
        answer(ctx, claim, given_by_office([claim.process], event.reason, event.text, event.documents))
        _end(ctx, claim, "rejected", event.reason)
    return claim is not None


def _held_claim(ctx: Context, event: CaseDecision) -> Claim | None:
    claim = review.named(ctx, event, (each for each in ctx.point.claims if each.held))
    if claim is None and event.cups is None:
        cause = f"no claim {event.request_code} of {event.retailer} without a CUPS is held; any other case needs `cups`"
        raise NotProcessed("no_such_case", cause)
    return claim


@handles(ClaimUpdated)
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
    claim.irreversible |= event.irreversible
    if event.kind == _RETYPES:
        claim.type, claim.subtype = update.type, update.subtype
    if event.kind in _ASKS_FOR_INFORMATION:
        claim.asked_at, claim.ever_asked = ctx.now, True
        length = ctx.length(INFORMATION)
        assert length
        last_moment = ctx.calendar.runs_out(ctx.now, length) - timedelta(microseconds=1)
        update = replace(update, answer_by=ctx.calendar.day_of(last_moment))
    ctx.send(claim, STEPS.question, update)


def on_information(ctx: Context, header: Header) -> None:
    claim = _open_claim(ctx, header.sender, header.code)
    if claim is None or not claim.ever_asked:
        raise NotProcessed("no_such_case", f"no open claim {header.code} of {header.sender} has asked for information")
    claim.asked_at = None


@handles(ClaimClosed)
def on_closed(ctx: Context, event: ClaimClosed) -> None:
    claim = _named_claim(ctx, event)
    if event.detail and not event.detail.startswith(claim.subtype):
        raise NotProcessed("invalid", f"table 73 gives subtype {claim.subtype} only details that begin with it")
    closure = replace(
        _progress(claim),
        text=event.text,
        result=event.result,
        compensation=event.compensation,
        detail=event.detail,
        telemetry_of=ctx.entry if _gives_parameters(ctx, claim, event) else None,
        documents=event.documents,
    )
    ctx.send(claim, STEPS.activation, closure)
    _end(ctx, claim, "closed", event.result)


def on_cancellation(ctx: Context, header: Header) -> None:
    if failure := CANCELLATION_CHECKS.failure(Received(ctx, header, Cancellation())):
        ctx.send(Thread(**thread_of(header, ctx)), STEPS.cancellation_answer, failure)
    elif claim := _open_claim(ctx, header.sender, header.code):
        ctx.send(claim, STEPS.cancellation_answer, Acknowledgement())
        _end(ctx, claim, "cancelled")


def running_deadlines(ctx: Context) -> Iterator[Deadline | None]:
    for claim in ctx.point.claims:
        if claim.held:
            yield deadlines.running(ctx, ANSWER, claim, claim.received_at)
            continue
        urgent = deadlines.running(ctx, URGENT_RESOLUTION, claim, claim.received_at) if _is_urgent(ctx, claim) else None
        yield urgent or deadlines.running(ctx, RESOLUTION, claim, claim.received_at)
        if claim.asked_at:
            yield deadlines.running(ctx, INFORMATION, claim, claim.asked_at)


@handles(ClaimTakenOver)
def on_taken_over(ctx: Context, event: ClaimTakenOver) -> None:
    adopt(ctx, event.claim)


def adopt(ctx: Context, row: OpenClaim) -> None:
    if not is_new(ctx, row.retailer, "R1", row.request_code):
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


def _is_urgent(ctx: Context, claim: Claim) -> bool:
    small = ctx.has_contract and max(ctx.contract.powers_w) < SMALL_SUPPLY_W
    return small and (claim.type == claims.METERING_AND_BILLING or claim.subtype == _WRONGFUL_CUT)


def _gives_parameters(ctx: Context, claim: Claim, event: ClaimClosed) -> bool:
    """They include the recorder's password, so they are for the point's own retailer."""
    granted = event.result == _UPHELD and event.detail in (None, _PARAMETERS_GIVEN)
    own = ctx.has_contract and ctx.contract.retailer == claim.retailer
    return claim.subtype == _COMMUNICATION_PARAMETERS and granted and own


def _progress(claim: Claim) -> ClaimProgress:
    return ClaimProgress(number=claim.number, type=claim.type, subtype=claim.subtype)


def _open_claim(ctx: Context, retailer: str, code: str) -> Claim | None:
    return next((claim for claim in ctx.point.claims if (claim.retailer, claim.code) == (retailer, code)), None)


def _named_claim(ctx: Context, event: ClaimEvent) -> Claim:
    if claim := _open_claim(ctx, event.retailer, event.request_code):
        if claim.held:
            raise NotProcessed("no_such_case", f"claim {claim.code} is held for review; approve it first")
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
            accepted=status != "rejected",
            imported=claim.imported,
        )
    )
