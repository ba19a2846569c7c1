"""The reading that closes one contract's terms and opens the next's, and the final invoice that carries it."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from schemas.records import BillingEvent, OpenDeadline, ReadingRequest, UnbilledContract
from schemas.register import Contract, Meter
from streams.rules.common import billing, deadlines
from streams.rules.core.calendar import DAY
from streams.rules.core.context import Context
from streams.rules.core.limits import Limit
from streams.rules.core.state import Closing, Deadline, Point

CLOSING_READING = Limit(
    "closing_reading", "closing_reading", None, "21 days", "RD 88/2026 art. 19.6", "a change of retailer"
)
_CLOSE_NOTHING = ("50", "99")  # Table 44: the consumer's own, or none.
_PRICED = ("type", "tariff", "powers_w", "power_control", "self_consumption", "sharing_changed_on")


def at_hand(ctx: Context, on: date) -> Meter | None:
    """The reading of that very day, as a crew's report brings."""
    meter = _removed(ctx) or ctx.entry.meter
    return meter if meter and meter.read_on == on and _can_close(meter) else None


def note_start(ctx: Context, case: str | None, new: Contract, on: date) -> str | None:
    """Like the next two, before the contract changes. Returns the request's id, if a reading must be asked for."""
    old = ctx.entry.contract
    if old is None:
        return _note(ctx, case, new, on, on - DAY)
    return _note(ctx, case, old, on, on - DAY, ends=True, changes_retailer=old.retailer != new.retailer)


def note_change(ctx: Context, case: str | None, new: Contract, on: date) -> str | None:
    """Paperwork does not cut the billing cycle."""
    old = ctx.contract
    priced = any(getattr(old, name) != getattr(new, name) for name in _PRICED)
    return _note(ctx, case, old, on, on - DAY) if priced else None


def note_end(ctx: Context, case: str | None, on: date) -> str | None:
    return _note(ctx, case, ctx.contract, on, on, ends=True)


def on_reading(ctx: Context, reading: Meter) -> None:
    """A later one serves only where the meter cannot be asked for the day's own. Billing then apportions it."""
    assert reading.read_on
    for closing in list(ctx.point.closings) if _can_close(reading) else ():
        too_late = reading.read_on > closing.on and ctx.entry.remote_managed
        if closing.needs_reading and closing.last_day <= reading.read_on and not too_late:
            _update(ctx, closing, replace(closing, needs_reading=False))
            if contract := _contract_of(ctx, closing):
                details = {"case": closing.case, "reading_request": closing.id}
                billing.tell(ctx, "closing_reading", closing.on, contract, reading, **details)


def on_invoice(ctx: Context, retailer: str, first_day: date, last_day: date, *, priced: bool) -> None:
    """An F1, or a Q1, which has the readings and no prices."""
    for closing in list(ctx.point.closings):
        if closing.retailer == retailer and first_day <= closing.on and closing.last_day <= last_day:
            # The same retailer may hold the next contract too, whose first period opens with this one's last reading.
            of_the_next = closing.last_day <= first_day and closing.on < last_day
            needs_invoice = closing.needs_invoice and (of_the_next or not priced)
            settled = replace(closing, needs_reading=False, owed_to_retailer=False, needs_invoice=needs_invoice)
            _update(ctx, closing, settled)


def publish_requests(ctx: Context) -> None:
    """From the state before and after the decision, so that no request outlives its reason."""
    if ctx.point.closings == ctx.closings_before:
        return
    before, now = (
        {each.id: each for each in closings if each.needs_reading}
        for closings in (ctx.closings_before, ctx.point.closings)
    )
    told = (each for each in ctx.effects if isinstance(each, BillingEvent) and each.kind == "closing_reading")
    answered = {each.reading_request for each in told}
    for name, closing in (before | now).items():
        if (name in before) != (name in now):
            _publish(ctx, closing, "requested" if name in now else "answered" if name in answered else "withdrawn")


def running_deadlines(ctx: Context) -> Iterator[Deadline]:
    for closing in ctx.point.closings:
        start = ctx.calendar.start_of(closing.on)
        if closing.owed_to_retailer and (
            deadline := deadlines.running(ctx, CLOSING_READING, None, start, subject=closing.id)
        ):
            deadline.retailer = closing.retailer
            yield deadline


def unbilled(point: Point) -> list[UnbilledContract]:
    running = {each.subject: OpenDeadline(each.name, each.due_at, each.level) for each in point.deadlines}
    return [
        UnbilledContract(
            contract=each.contract,
            retailer=each.retailer,
            last_day=each.last_day,
            read=not each.needs_reading,
            deadline=running.get(each.id),
        )
        for each in point.closings
        if each.needs_invoice
    ]


def _note(
    ctx: Context,
    case: str | None,
    contract: Contract,
    on: date,
    last_day: date,
    *,
    ends: bool = False,
    changes_retailer: bool = False,
) -> str | None:
    unread = at_hand(ctx, on) is None
    needs_reading = unread and not _removed(ctx)  # The new meter would answer for the old.
    if unread and not needs_reading:
        ctx.doubt("the meter was replaced with no last reading; retract the report, and send it with `readings`")
    needs_invoice = ends and (contract.starts_on or last_day) <= last_day  # One undone on its first day had no days.
    if not (needs_reading or needs_invoice):
        return None
    closing = Closing(
        id=ctx.new_side_id(),
        on=on,
        case=case,
        contract=contract.code,
        retailer=contract.retailer,
        last_day=last_day,
        needs_reading=needs_reading,
        needs_invoice=needs_invoice,
        owed_to_retailer=changes_retailer and needs_invoice and unread,  # Else its 06 carries the reading.
    )
    ctx.point.closings.append(closing)
    return closing.id if needs_reading else None


def _removed(ctx: Context) -> Meter | None:
    """The meter that the contract in force had until this very work."""
    return ctx.removed_meter if ctx.has_contract else None


def _can_close(reading: Meter) -> bool:
    fresh = (period for period in reading.readings.get("AE", ()) if f"AE/{period}" not in reading.read_earlier)
    return any(fresh) and reading.source not in _CLOSE_NOTHING


def _update(ctx: Context, old: Closing, new: Closing) -> None:
    place = ctx.point.closings.index(old)
    ctx.point.closings[place : place + 1] = [new] if new.needs_reading or new.needs_invoice else []


def _contract_of(ctx: Context, closing: Closing) -> Contract | None:
    """An import may have given it another code since."""
    known = [*(each.contract for each in ctx.point.earlier), *filter(None, [ctx.entry.contract])]
    own = [each for each in reversed(known) if each.retailer == closing.retailer]
    return min(own, key=lambda each: each.code != closing.contract, default=None)


def _publish(ctx: Context, closing: Closing, state: str) -> None:
    meter = ctx.entry.meter
    ctx.effects.append(
        ReadingRequest(
            id=ctx.new_side_id(),
            at=ctx.now,
            request=closing.id,
            cups=ctx.entry.cups,
            state=state,
            on=closing.on,
            remote_managed=ctx.entry.remote_managed,
            meter=meter.serial or None if meter else None,
            case=closing.case,
        )
    )
