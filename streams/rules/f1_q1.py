"""F1 and Q1, on their way from billing to a retailer. Only a final one changes the point's state."""

from __future__ import annotations

import hashlib

from msgspec.structs import replace

from schemas.messages import Incoming, Invoice
from streams.rules.common import billing, closing_readings
from streams.rules.core.context import Context, Deliver, NotProcessed
from streams.rules.core.process import Steps

STEPS = Steps(request="01")


def on_invoice(ctx: Context, message: Incoming) -> None:
    point, recipient = ctx.point, message.header.recipient
    held = [*point.former, *(each.contract for each in point.earlier), *([ctx.contract] if ctx.has_contract else [])]
    contract = next((each for each in reversed(held) if each.retailer == recipient), None)
    if contract is None:
        cause = f"{recipient} never held this point" if point.entry else "the point is not in the register"
        raise NotProcessed("wrong_recipient", cause)
    ctx.effects.append(Deliver(recipient))
    assert isinstance(message.content, Invoice)
    for first_day, last_day in message.content.periods() if point.closings else ():
        closing_readings.on_invoice(ctx, recipient, first_day, last_day, priced=message.header.process == "F1")
    if message.header.process == "F1":
        event_id = f"{ctx.stem}-f{hashlib.sha256(message.id.encode()).hexdigest()[:16]}"
        event = billing.event(ctx, event_id, "invoice_delivered", ctx.received_on, contract)
        ctx.effects.append(replace(event, invoice=message.id))
