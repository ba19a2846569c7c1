"""The names by which the view knows a case's point and an order."""

from __future__ import annotations

from connectors.view.queries import key_of_case
from schemas.records import OrderEvent
from streams.keys import point_key

__all__ = ["key_of_case", "name_of_order"]


def name_of_order(order: OrderEvent) -> str:
    return f"{point_key(order.cups)}/{order.order}"
