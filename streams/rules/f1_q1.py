"""F1 and Q1, on their way from billing to a retailer. Only a final one changes the point's state."""

from __future__ import annotations

import hashlib
from datetime import date

from msgspec.structs import replace

from schemas.messages import Incoming, Invoice
from schemas.records import InvoiceFacts
from streams.rules.common import billing, closing_readings, invoice_control
from streams.rules.core.context import Context, Deliver, NotProcessed
from streams.rules.core.process import Steps
from streams.rules.core.state import InvoiceBook

STEPS = Steps(request="01")
HELD = "held_invoice"
_CREDIBLE_YEARS = range(1900, 9000)


def on_invoice(ctx: Context, message: Incoming) -> None:
    point, recipient = ctx.point, message.header.recipient
    held = [*point.former, *(each.contract for each in point.earlier), *([ctx.contract] if ctx.has_contract else [])]
    contract = next((each for each in reversed(held) if each.retailer == recipient), None)
    if contract is None:
        cause = f"{recipient} never held this point" if point.entry else "the point is not in the register"
        raise NotProcessed("wrong_recipient", cause)
    assert isinstance(message.content, Invoice)
    _control(ctx, message, message.content.facts)
    ctx.effects.append(Deliver(recipient))
    for first_day, last_day in message.content.periods() if point.closings else ():
        closing_readings.on_invoice(ctx, recipient, first_day, last_day, priced=message.header.process == "F1")
    if message.header.process == "F1":
        event = billing.event(ctx, _id(ctx, "f", message), "invoice_delivered", ctx.received_on, contract)
        ctx.effects.append(replace(event, invoice=message.id))


def _id(ctx: Context, letter: str, message: Incoming) -> str:
    """It takes no number from the point, whose row then need not be written."""
    return f"{ctx.stem}-{letter}{hashlib.sha256(message.id.encode()).hexdigest()[:16]}"


def _control(ctx: Context, message: Incoming, facts: InvoiceFacts | None) -> None:
    process, recipient, book = message.header.process, message.header.recipient, ctx.invoice_book
    if facts is None:  # An earlier release took it in, so its number is not known.
        if book:
            book.since = ctx.today
        return
    if process == "F1" and book is None:
        book = ctx.invoice_book = InvoiceBook(ctx.today, [])
    if absurd := _absurd_day(facts):
        found = f"it has the date {absurd}"
    else:
        found = "; ".join(invoice_control.objections(ctx, recipient, facts, book))
    if found and not ctx.invoice_released:
        detail = f"{process} {facts.number}: {found}"
        if ctx.settings.hold_invoices:
            raise NotProcessed(HELD, detail)
        ctx.doubt(detail, id=_id(ctx, "d", message), retailer=recipient, process=process)
    if book:
        invoice_control.note(book, facts, ctx.today)


def _absurd_day(facts: InvoiceFacts) -> date | None:
    days = (facts.issued_on, facts.from_day, facts.last_day)
    return next((day for day in days if day and day.year not in _CREDIBLE_YEARS), None)
