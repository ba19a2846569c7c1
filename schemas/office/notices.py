"""Changes that the distributor announces to retailers (D1)."""

from __future__ import annotations

from datetime import date
from typing import Annotated

from schemas.office.base import CollectiveEvent, Motive, NewSelfConsumption, PointEvent, about


class ChangeAnnounced(PointEvent, frozen=True, kw_only=True, tag="change_notice"):
    """A D1 is to be sent."""

    told = ("announces a change", "anuncia un cambio")

    motive: Motive
    applies_on: Annotated[date | None, about("The day on which the change is expected to apply.")] = None
    self_consumption: NewSelfConsumption = None


class CollectiveChanged(CollectiveEvent, frozen=True, kw_only=True, tag="collective_change"):
    """A collective self-consumption changes."""

    told = ("changes a collective", "modifica un autoconsumo colectivo")

    self_consumption: NewSelfConsumption = None
