"""Which journal key an input belongs to."""

from __future__ import annotations

from schemas import office
from schemas.records import Envelope
from streams.keys import EVERY_PARTITION, claim_key, collective_key, point_key


def message_key(envelope: Envelope) -> str:
    return point_key(envelope.cups) if envelope.cups else claim_key(envelope.sender, envelope.request_code)


def office_key(event: office.OfficeEvent) -> str:
    if isinstance(event, office.RetailerEvent):
        return EVERY_PARTITION
    if isinstance(event, office.CollectiveEvent):
        return collective_key(event.cau)
    if isinstance(event, office.ClaimEvent | office.CaseDecision):
        return point_key(event.cups) if event.cups else claim_key(event.retailer, event.request_code)
    if isinstance(event, office.ClaimTakenOver):
        return claim_key(event.claim.retailer, event.claim.request_code)
    assert isinstance(event, office.PointEvent | office.PointRegistered)
    return point_key(event.cups)


def is_bulk(event: office.OfficeEvent) -> bool:
    """Whether it is of a kind that an import brings by the million, and so may wait behind the rest."""
    return isinstance(event, office.Imported)
