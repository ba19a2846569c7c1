"""The totals of an import, to reconcile with the system that it came from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from connectors.register.rows import Importable
from schemas.office import ChangeTakenOver, ClaimTakenOver, PointRegistered, SharingAgreed

_ALWAYS = ("points", "contracts", "points without a contract", "essential supplies", "suspensions", "cases in flight")
_ORDER = (*_ALWAYS[:4], "other protected supplies", "self-consumers", "earlier contracts", "activations", *_ALWAYS[4:])


class Totals:
    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter({(name, ""): 0 for name in _ALWAYS})

    def add(self, event: Importable, times: int = 1) -> None:
        for name, part, count in _items(event):
            if count:
                self._counts[name, ""] += count * times
                if part:
                    self._counts[name, part] += count * times

    def lines(self) -> Iterator[str]:
        order = (*_ORDER, "collectives' changes", "sharing agreements", "claims", "orders")
        for (name, part), count in sorted(self._counts.items(), key=lambda item: (order.index(item[0][0]), item[0])):
            if count or (name in _ALWAYS and not part):
                yield f"{'  ' + part if part else name:<28}{count:>12,}"


def _items(event: Importable) -> Iterator[tuple[str, str, int]]:
    if isinstance(event, ClaimTakenOver):
        yield "claims", "about no point", 1
        return
    if isinstance(event, ChangeTakenOver):
        yield "collectives' changes", "", 1
        yield "cases in flight", "D1", sum(each.request_code is not None for each in event.members)
        return
    if isinstance(event, SharingAgreed):
        yield "sharing agreements", "", 1
        return
    assert isinstance(event, PointRegistered)
    contract, handover = event.point.contract, event.handover
    yield "points", "", 1
    if contract:
        yield "contracts", f"retailer {contract.retailer}", 1
        yield "essential supplies", "", contract.essential
        yield "other protected supplies", "", bool(contract.no_cut and not contract.essential)
        yield "self-consumers", "", contract.self_consumption is not None
    else:
        yield "points without a contract", "", 1
    if handover:
        yield "earlier contracts", "", len(handover.earlier_contracts)
        yield "activations", "", len(handover.activations)
        yield "suspensions", "", handover.suspension is not None
        yield from (("cases in flight", case.process, 1) for case in handover.cases)
        yield "cases in flight", "T1", handover.transfer is not None
        yield "cases in flight", "D1", len(handover.notices)
        yield "claims", "", len(handover.claims)
        for each in (handover.suspension, handover.transfer, *handover.cases):
            if each and each.order:
                yield "orders", each.order.action, 1
