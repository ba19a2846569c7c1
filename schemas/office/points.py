"""Changes to a point's entry in the register."""

from __future__ import annotations

from typing import Annotated, Any

from msgspec import UNSET, UnsetType

from schemas.handover import Handover
from schemas.office.base import Imported, PointEvent, about
from schemas.register import NoCut, SupplyPoint


class PointRegistered(Imported, frozen=True, kw_only=True, tag="supply_point"):
    """A point is added or updated."""

    told = ("loads the point", "carga el punto")

    # In JSON these are one flat object, a row of the register.
    point: SupplyPoint
    handover: Handover | None = None
    given: dict[str, Any]  # The fields as written, since an update changes only those that it names.

    @property
    def cups(self) -> str:
        return self.point.cups


class ProtectionChanged(PointEvent, frozen=True, kw_only=True, tag="protection_changed"):
    """A protection against cuts changes."""

    told = ("changes the protection against cuts", "cambia la protección frente a cortes")

    essential: Annotated[bool | UnsetType, about("Whether the supply is essential.")] = UNSET
    electrodependent: Annotated[bool | UnsetType, about("Whether someone there depends on medical equipment.")] = UNSET
    no_cut: Annotated[
        NoCut | UnsetType | None, about('The reason to refuse a cut: `"83"`, `"34"` or `"G4"`. Null lifts it.')
    ] = UNSET
    social_bonus: Annotated[bool | UnsetType, about("Whether the holder has the social bonus.")] = UNSET
