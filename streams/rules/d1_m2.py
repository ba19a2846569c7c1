"""D1 and M2: changes that the distributor announces to one point's retailer."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from msgspec.structs import replace

from schemas import tables
from schemas.handover import OpenNotice
from schemas.messages import Acknowledgement, Answer, ChangeNotice, Header
from schemas.office import ChangeAnnounced, CloseCase
from schemas.register import SelfConsumption
from streams.rules.common import contracts
from streams.rules.common.adoption import require
from streams.rules.common.amendments import by_cau, self_consumption_after, with_self_consumption
from streams.rules.common.contracting import given_by_office
from streams.rules.common.publishing import publish_end
from streams.rules.core.calendar import DAY
from streams.rules.core.collective_notes import Refused
from streams.rules.core.context import Context, NotProcessed, own_thread
from streams.rules.core.events import handles
from streams.rules.core.limits import Period
from streams.rules.core.process import Rank, Steps, Timer
from streams.rules.core.state import Ended, MeteringChange, Notice, Thread

D1_STEPS = Steps(request="01", answer="02", called_off="10")
M2_STEPS = Steps(answer="02", activation="05")

TIME_TO_REFUSE = Period(10, "bd", "Slides 64 and 65", "For a retailer to refuse a change of self-consumption")
TIME_TO_GATHER = Period(30, "days", "Slide 66", "For the other members to ask for a change that one has started")

_DELAY_DISCOUNTS, _CONTRACTABLE = ("13", "14"), "20"  # Table 109.
_NOT_REMOTE = "03"  # Table 111.


@handles(ChangeAnnounced)
def on_change_announced(ctx: Context, event: ChangeAnnounced) -> None:
    if event.discounts and event.motive not in _DELAY_DISCOUNTS:
        raise NotProcessed("invalid", "only motives 13 and 14 carry `discounts`")
    fields = own_thread(ctx, "D1", _retailer_to_tell(ctx, event))
    if event.motive in tables.REFUSABLE_NOTICES:
        refuse_by = TIME_TO_REFUSE.after(ctx.today, ctx.calendar)
        notice = Notice(**fields, motive=event.motive, refuse_by=refuse_by, self_consumption=event.self_consumption)
        ctx.point.notices.append(notice)
        send(ctx, notice)
        return
    thread = Thread(**fields, motive=event.motive)
    content = ChangeNotice(
        point=ctx.entry,
        motive=event.motive,
        applies_on=event.applies_on,
        refuse_by=None,
        self_consumption=event.self_consumption,
        discounts=event.discounts,
    )
    ctx.send(thread, D1_STEPS.request, content)
    publish_end(ctx, thread, "closed")
    if event.motive in tables.REMOTE_MANAGEMENT_NOTICES:
        change = ctx.point.metering_change = MeteringChange(motive=event.motive, on=event.applies_on or ctx.today)
        if change.on <= ctx.today:
            _change_metering(ctx, change)


def _retailer_to_tell(ctx: Context, event: ChangeAnnounced) -> str:
    if ctx.has_contract:
        if event.retailer not in (None, ctx.contract.retailer):
            raise NotProcessed("invalid", f"{event.retailer} does not hold this point; leave `retailer` out")
        return ctx.contract.retailer
    if ctx.point.entry and event.motive == _CONTRACTABLE and event.retailer:
        return event.retailer
    raise NotProcessed(
        "no_such_case",
        "the point has no contract, so there is no retailer to tell; only motive 20 can name one, in `retailer`",
    )


def _change_metering(ctx: Context, change: MeteringChange) -> None:
    code, billing_period = tables.REMOTE_MANAGEMENT_NOTICES[change.motive]
    ctx.point.metering_change = None
    ctx.update_entry(remote_metering=code, remote_managed=code != _NOT_REMOTE)
    if ctx.has_contract:
        ctx.update_contract(billing_period=billing_period)


def send(ctx: Context, notice: Notice) -> None:
    """To whoever holds the point now."""
    assert notice.motive
    notice.retailer, notice.sent = ctx.contract.retailer, True
    own = ctx.contract.self_consumption
    applies_on = ctx.collective.change_on if notice.collective else notice.refuse_by + DAY
    content = ChangeNotice(
        point=ctx.entry,
        motive=notice.motive,
        applies_on=applies_on,
        refuse_by=notice.refuse_by,
        self_consumption=(notice.self_consumption and _after(ctx, notice)) or notice.self_consumption or own,
        documents=notice.documents,
    )
    ctx.send(notice, D1_STEPS.request, content)


def on_answer(ctx: Context, header: Header, answer: Answer) -> None:
    holds_point = ctx.has_contract and ctx.contract.retailer == header.sender
    notice = next((each for each in ctx.point.notices if each.code == header.code and each.sent and holds_point), None)
    if notice is None:
        raise NotProcessed("no_such_case", f"no D1 {header.code} awaits an answer from {header.sender} on this point")
    if answer.refusal is None:
        return
    if ctx.received_on > notice.refuse_by:
        ctx.anomaly(f"the retailer refused a change after {notice.refuse_by}; the change goes ahead", notice)
        return
    end(ctx, notice, "rejected", answer.refusal)
    if notice.collective:
        ctx.news.append(Refused(reason=answer.refusal, comment=answer.comment))


@handles(CloseCase)
def on_stopped(ctx: Context, event: CloseCase) -> bool:
    """Slide 64: a change applies only if the distributor has all its documents."""
    named = (each for each in ctx.point.notices if (each.retailer, each.code) == (event.retailer, event.request_code))
    notice = next(named, None)
    if notice is None or not notice.sent or event.process not in (None, notice.process):
        return False
    rejection = given_by_office(("D1", "M2"), event.reason, event.text, event.documents)
    ctx.send(notice, D1_STEPS.called_off, Acknowledgement())
    end(ctx, notice, "cancelled", rejection.reason)
    if notice.collective:
        ctx.news.append(Refused(reason=rejection.reason, comment=rejection.comment))
    return True


def apply(ctx: Context, notice: Notice) -> None:
    assert notice.motive
    sharing = notice.motive in tables.SHARING_NOTICES
    contract = with_self_consumption(ctx.contract, _after(ctx, notice), ctx.today, sharing=sharing)
    contracts.change(ctx, notice, contract, ctx.today)
    motive = tables.modification_motive(notice.motive, collective=notice.collective)
    ctx.send(as_modification(ctx, notice), M2_STEPS.activation, contracts.activation(ctx, ctx.today, motive=motive))
    end(ctx, notice, "activated")


def _after(ctx: Context, notice: Notice) -> SelfConsumption | None:
    """The point's other CAUs stay."""
    own, wanted = ctx.contract.self_consumption, notice.self_consumption
    if wanted is None:
        return None if notice.motive in tables.SELF_CONSUMPTION_ENDINGS else own
    first, *further = (by_cau(own) | by_cau(wanted)).values()
    return self_consumption_after(own, replace(first, cups_type=wanted.cups_type, further=tuple(further)))


def as_modification(ctx: Context, notice: Notice) -> Thread:
    return replace(notice, process="M2", retailer=ctx.contract.retailer)


def end_own_notices(ctx: Context) -> None:
    """The retailer has asked for the change itself."""
    for notice in [each for each in ctx.point.notices if not each.collective]:
        end(ctx, notice, "closed")


def end(ctx: Context, notice: Notice, status: str, reason: str | None = None) -> None:
    ctx.point.notices.remove(notice)
    if notice.sent:
        publish_end(ctx, notice, status, reason)
    if notice.imported:  # Or its row, imported again, would bring it back.
        ended = Ended(id=notice.id, process="D1", code=notice.code, retailer=notice.retailer, ended_on=ctx.today)
        ctx.point.ended.append(replace(ended, accepted=False, imported=True))


def keep_in_step(ctx: Context) -> None:
    for notice in list(ctx.point.notices):
        if not ctx.has_contract or (notice.collective and notice.cau != ctx.point.collective_cau):
            end(ctx, notice, "closed")
        elif notice.retailer != ctx.contract.retailer:
            send(ctx, notice)


def timers(ctx: Context) -> Iterator[Timer]:
    if change := ctx.point.metering_change:
        yield Timer(ctx.calendar.start_of(change.on), Rank.NOTICE, partial(_change_metering, ctx, change))
    for notice in ctx.point.notices:
        if not notice.collective:
            yield Timer(ctx.calendar.end_of(notice.refuse_by), Rank.NOTICE, partial(apply, ctx, notice))


def adopt(ctx: Context, row: OpenNotice) -> None:
    known: list[Notice | Ended] = [*ctx.point.notices, *ctx.point.ended]
    if any((each.process, each.code) == ("D1", row.request_code) for each in known):
        return
    require(ctx.has_contract, f"D1 {row.request_code} needs a contract in force")
    require(row.sent_on <= ctx.today, f"D1 {row.request_code} has a `sent_on` that is still to come")
    notice = Notice(
        id=ctx.new_id(),
        process="D1",
        code=row.request_code,
        retailer=ctx.contract.retailer,
        cups=ctx.cups,
        received_at=ctx.calendar.start_of(row.sent_on),
        motive=row.motive,
        imported=True,
        refuse_by=row.refuse_by or TIME_TO_REFUSE.after(row.sent_on, ctx.calendar),
        self_consumption=row.self_consumption,
        sent=True,
    )
    ctx.point.notices.append(notice)
