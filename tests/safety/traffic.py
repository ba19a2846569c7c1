"""Inputs for these tests, and for the stored fixtures."""

from datetime import datetime
from functools import cache

from connectors.traffic.messages import Wishes, invented_cups, invented_nif, retailer_message
from schemas.documents import Formats
from tests.connectors.inputs import OLD, supply_point

HOLDER = {"first_name": "Eustaquia", "surname": "Zubizarreta", "phone": "655443322", "email": "ez@example.org"}
formats = cache(Formats)


def cau(number):
    return f"{invented_cups(number)}0FA000"


def point(number, retailer=OLD, collective=None, **fields):
    event = supply_point(number, **fields)
    event["contract"] |= {"retailer": retailer, "holder": HOLDER | {"id": invented_nif(7_654_000 + number)}}
    if collective:
        sharing = {"cau": cau(collective), "type": "12", "subsection": "21", "collective": True}
        event["contract"]["self_consumption"] = sharing
    return event


def message(sender, process, step, number, code=None, *, spelt=None, **wishes):
    """From the point's holder. The code is the point's number, unless another is given."""
    document = retailer_message(
        process,
        step,
        Wishes(**{"customer_id": invented_nif(7_654_000 + (number or 0))} | wishes),
        sender=sender,
        code=code or f"{number:012}",
        cups=spelt or (invented_cups(number) if number else None),
        sent_at=datetime(2026, 3, 2, 9),
    )
    return formats().write(document)
