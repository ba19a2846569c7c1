"""F1 and Q1, on their way from billing to a retailer. They leave the point's state as it is."""

from __future__ import annotations

import hashlib

from msgspec.structs import replace

from schemas.messages import Incoming
from streams.rules.common import contracts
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
    if message.header.process == "F1":
        event_id = f"{ctx.stem}-f{hashlib.sha256(message.id.encode()).hexdigest()[:16]}"
        event = contracts.billing_event(ctx, event_id, "invoice_delivered", ctx.received_on, contract)
        ctx.effects.append(replace(event, invoice=message.id))
