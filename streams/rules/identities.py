"""Customers' ids, as people type them."""

from __future__ import annotations

import re

from stdnum.es import cif, nif

from schemas.register import Holder

_SEPARATORS = re.compile(r"[\s-]")


def _compact(customer_id: str) -> str:
    return _SEPARATORS.sub("", customer_id).upper()


def same_id(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and _compact(one).lstrip("0") == _compact(other).lstrip("0")


def is_mistyped(customer: Holder) -> bool:
    return customer.id_type in ("NI", "NE") and not nif.is_valid(_compact(customer.id).lstrip("0").zfill(9))


def is_legal_person(customer: Holder) -> bool:
    if customer.person:
        return customer.person == "J"
    return customer.id_type == "NI" and bool(cif.is_valid(_compact(customer.id)))
