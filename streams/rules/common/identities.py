"""Customers' ids, as people type them."""

from __future__ import annotations

import re
import unicodedata

from stdnum.es import cif, dni, nif

from schemas.register import Holder

_SEPARATORS = re.compile(r"[\s-]")
_PLAIN_DNI = re.compile(r"[0-9]{8}[A-Z]")


def _compact(customer_id: str) -> str:
    return _SEPARATORS.sub("", customer_id).upper()


def same_id(one: str | None, other: str | None) -> bool:
    return one is not None and other is not None and _compact(one).lstrip("0") == _compact(other).lstrip("0")


def same_name(one: Holder, other: Holder) -> bool:
    def words(holder: Holder) -> list[bytes]:
        return sorted(re.findall(rb"\w+", unicodedata.normalize("NFKD", holder.name.lower()).encode("ascii", "ignore")))

    return words(one) == words(other)


def is_holder(customer: Holder, holder: Holder) -> bool:
    """The E2 fields: where the distributor has no valid id, it takes the retailer's."""
    return same_id(customer.id, holder.id) or is_mistyped(holder)


def is_mistyped(customer: Holder) -> bool:
    if customer.id_type not in ("NI", "NE"):
        return False
    number = _compact(customer.id).lstrip("0").zfill(9)
    if _PLAIN_DNI.fullmatch(number):  # Nearly all are, and stdnum takes far longer to tidy one than to check it.
        return bool(dni.calc_check_digit(number[:8]) != number[8])
    return not nif.is_valid(number)


def is_legal_person(customer: Holder) -> bool:
    if customer.person:
        return customer.person == "J"
    return customer.id_type == "NI" and bool(cif.is_valid(_compact(customer.id)))
