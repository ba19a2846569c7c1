"""A distributor's own policy: what it holds for review, the checks that it may override, and checks of its own."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from schemas.messages import Changes, Rejection
from schemas.tables import LOW_VOLTAGE_TARIFFS, REJECTION_REASONS
from streams.rules.core.checks import Check, Received
from streams.rules.core.context import Context
from streams.rules.core.settings import ReviewCondition

ENTRY_POINTS = "cupstream.checks"
OWN_CHECK_REASONS = frozenset().union(*(REJECTION_REASONS[each] for each in ("C1", "C2", "M1", "A3", "B1")))

# These rest on data that a clerk may know to be out of date, or on a paper that a clerk can see. No later check
# counts on them, and none guards a protected supply, a dangerous installation or another case.
OVERRIDABLE = frozenset(
    {
        "above_authorisation",
        "above_extension_rights",
        "above_high_voltage_maximum",
        "above_low_voltage_maximum",
        "certificate_ends_first",
        "changed_lately",
        "corrects_too_much",
        "expired_authorisation",
        "expired_high_voltage_certificate",
        "expired_low_voltage_certificate",
        "lapsed_rights",
        "maximeter_not_allowed",
        "may_not_export",
        "needs_three_phases",
        "no_balearic_licence",
        "no_sharing_agreement",
        "nobody_to_call",
        "on_a_temporary_contract",
        "sharing_changed_lately",
        "type_changed_lately",
        "unknown_activity",
    }
)


class UnusableCheck(ValueError):
    """It says nothing of the request in hand, so the worker stops and the request waits."""


def is_reviewed(
    ctx: Context, process: str, kind: str | None = None, changes: Changes | None = None, *, documents: bool = False
) -> bool:
    """`kind` is a C2's or an M1's type of modification, a B1's motive, or a claim's type."""

    def meets(condition: ReviewCondition) -> bool:
        entry = ctx.point.entry
        terms = (changes and changes.terms) or (entry and entry.contract) or None
        low = terms.tariff in LOW_VOLTAGE_TARIFFS if terms else entry and entry.low_voltage
        return (
            (not condition.process or process in condition.process)
            and (not condition.type or kind in condition.type)
            and (not condition.administrative or (changes and changes.administrative) in condition.administrative)
            and (condition.voltage is None or low is (condition.voltage == "low"))
            and (condition.above_w is None or (terms is not None and max(terms.powers_w) > condition.above_w))
            and condition.documents in (None, documents)
        )

    return process in ctx.settings.review or any(map(meets, ctx.settings.review_when))


def own_failures(r: Received[Any], barred_reasons: frozenset[str]) -> Iterator[tuple[str, Rejection]]:
    """A check meets only the requests that table 27 allows its code for."""
    for name in r.ctx.settings.own_checks:
        check = own_check(name)
        (rejection,) = check.reasons
        if rejection.reason in REJECTION_REASONS[r.header.process] - barred_reasons and check.failure(r):
            yield name, rejection


@cache
def own_check(name: str) -> Check[Any]:
    found = entry_points(group=ENTRY_POINTS, name=name)
    if not found:
        raise UnusableCheck(f"`own_checks`: no installed package has `{name}` among its `{ENTRY_POINTS}` entry points")
    try:
        check = found[name].load()
    except Exception as error:
        raise UnusableCheck(f"`own_checks`: `{name}` does not load: {type(error).__name__}: {error}") from error
    if not isinstance(check, Check) or len(check.reasons) != 1:
        raise UnusableCheck(f"`own_checks`: `{name}` must be a function under `@check(code, source, comment)`")
    (rejection,) = check.reasons
    if rejection.reason not in OWN_CHECK_REASONS:
        raise UnusableCheck(f"`own_checks`: `{name}` gives {rejection.reason}, no code of table 27 for these requests")
    if not rejection.comment.strip():
        raise UnusableCheck(f"`own_checks`: `{name}` needs a comment for the retailer")
    return check
