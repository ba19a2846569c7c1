"""How a collective shares what it generates."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from schemas.office.base import CollectiveEvent, about
from schemas.register import Cups, check_coefficients


class SharingAgreed(CollectiveEvent, frozen=True, kw_only=True, tag="sharing_agreement"):
    """A collective's sharing coefficients are set."""

    told = ("sets a collective's coefficients", "fija los coeficientes de un autoconsumo colectivo")

    coefficients: Annotated[
        dict[Cups, Decimal | tuple[Decimal, ...]],
        Meta(min_length=1),
        about("By CUPS: one number, or a list with one for each hour of the year. They add up to 1."),
    ]
    applies_on: Annotated[
        date | None, about("Their first day. Leave it out to have them apply with the change under way.")
    ] = None

    def __post_init__(self) -> None:
        members = self.by_point()
        if len(members) < len(self.coefficients):
            raise ValueError("a point is among the `coefficients` twice")
        for each in members.values():
            check_coefficients(each)
        hours = max(map(len, members.values()))
        if any(len(each) not in (1, hours) for each in members.values()):
            raise ValueError("the lists of hourly coefficients differ in length")
        for hour, parts in enumerate(zip(*(each * (hours // len(each)) for each in members.values()), strict=True), 1):
            if sum(parts) != 1:
                raise ValueError(f"the coefficients{f' of hour {hour}' * (hours > 1)} add up to {sum(parts)}, not to 1")

    def by_point(self) -> dict[str, tuple[Decimal, ...]]:
        given = self.coefficients.items()
        return {cups[:20].upper(): each if isinstance(each, tuple) else (each,) for cups, each in given}
