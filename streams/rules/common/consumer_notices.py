"""RD 88/2026 arts. 18.4, 19.3 and 19.4: the consumer hears of a switch when the retailers do."""

from __future__ import annotations

from datetime import date

from schemas.records import ConsumerNotice
from streams.rules.common import contacts
from streams.rules.common.identities import same_id
from streams.rules.core.context import Context
from streams.rules.core.state import Case


def tell(ctx: Context, case: Case, kind: str, on: date, reason: str | None = None) -> None:
    """The register's details come first: if the switch is not the holder's wish, the request's may not reach them."""
    assert case.told
    customer, known = case.changes.customer, ctx.contract.holder if ctx.has_contract else None
    if case.changes.new_holder and not (customer and known and same_id(customer.id, known.id)):
        known = None  # The switch is the newcomer's affair.
    holder = known or customer
    assert holder
    ctx.effects.append(
        ConsumerNotice(
            id=ctx.new_side_id(),
            at=ctx.now,
            cups=ctx.entry.cups,
            kind=kind,
            case=case.id,
            on=on,
            incoming_retailer=case.retailer,
            outgoing_retailer=case.told,
            holder_id=holder.id,
            contacts=contacts.details_of((known, customer, case.contact)),
            address=str(holder.address or ctx.entry.address),
            reason=reason,
        )
    )
