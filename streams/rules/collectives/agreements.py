"""A collective's sharing agreements. Hourly coefficients are large, so it keeps each only until its member has it."""

from __future__ import annotations

from datetime import date
from decimal import Decimal

from schemas.office import SharingAgreed
from schemas.register import Share
from streams.rules.core.collective_notes import Allot
from streams.rules.core.state import Stored

_KEPT = 6  # Two years of them, since the sharing changes at most every four months.
_NOTHING = (Decimal(0),)


class Agreement(Stored, kw_only=True):
    cau: str
    applies_on: date | None  # None while it waits for the change that it goes with.
    named: list[str]
    waiting: dict[str, tuple[Decimal, ...]] = {}

    def hand_over(self, member: str) -> tuple[Decimal, ...]:
        return self.waiting.pop(member, _NOTHING)


def agreed(event: SharingAgreed) -> Agreement:
    coefficients = event.by_point()
    return Agreement(cau=event.cau.upper(), applies_on=event.applies_on, named=list(coefficients), waiting=coefficients)


def keep(kept: list[Agreement], agreement: Agreement) -> None:
    """In place of any other of its day."""
    by_day = {each.applies_on or date.max: each for each in (*kept, agreement)}
    kept[:] = [by_day[day] for day in sorted(by_day)[-_KEPT:]]


def not_yet_handed(kept: list[Agreement], member: str) -> list[Agreement]:
    """To one that joins. Those that leave it out count, since they end any share from its earlier time there."""
    return [each for each in kept if member in each.waiting or member not in each.named]


def allot(dated: list[Agreement], member: str) -> Allot:
    shares = tuple(
        Share(cau=each.cau, applies_on=each.applies_on, coefficients=each.hand_over(member))
        for each in dated
        if each.applies_on
    )
    return Allot(shares=shares, left_out=member not in dated[-1].named)
