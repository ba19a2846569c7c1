"""Changes that the distributor announces to retailers (D1)."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from schemas.messages import DelayDiscount
from schemas.office.base import CollectiveEvent, Motive, NewSelfConsumption, PointEvent, about
from schemas.register import ReeCode


class ChangeAnnounced(PointEvent, frozen=True, kw_only=True, tag="change_notice"):
    """A D1 is to be sent."""

    told = ("announces a change", "anuncia un cambio")

    motive: Motive
    applies_on: Annotated[date | None, about("The day on which the change is expected to apply.")] = None
    self_consumption: NewSelfConsumption = None
    retailer: Annotated[ReeCode | None, about("Whom to tell of motive `20`, on a point with no contract.")] = None
    discounts: Annotated[tuple[DelayDiscount, ...], about("The figures of motives `13` and `14`.")] = ()


class CollectiveChanged(CollectiveEvent, frozen=True, kw_only=True, tag="collective_change"):
    """A collective self-consumption changes."""

    told = ("changes a collective", "modifica un autoconsumo colectivo")

    motive: Motive
    self_consumption: NewSelfConsumption = None
