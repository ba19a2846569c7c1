"""The part of the configuration that the rules read."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from schemas.register import ReeCode, Technology

Reviewable = Literal["C1", "C2", "M1", "A3", "B1", "R1", "W1"]


class Area(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What differs in one province or municipality. It adds holidays to the wider area's, or takes some away."""

    zone: str | None = None
    region: str | None = None
    holidays: tuple[date, ...] = ()
    not_holidays: tuple[date, ...] = ()
    reference_retailer: ReeCode | None = None


class DeadlineSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    profile: Literal["formats", "rd-88-2026"] = "formats"
    limits: dict[str, str] = {}  # A limit's name: its length, such as "5 bd", "15 days" or "24 hours".


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    distributor: Annotated[tuple[ReeCode, ...], Meta(min_length=1)]
    reference_retailer: ReeCode
    review: tuple[Reviewable, ...] = ()
    zone: str = "Europe/Madrid"
    region: str | None = None  # An autonomous community, as `holidays` names it: MD, CT, CN...
    holidays: tuple[date, ...] = ()
    not_holidays: tuple[date, ...] = ()
    areas: dict[str, Area] = {}  # By the INE code of a province (2 digits) or a municipality (5).
    deadlines: DeadlineSettings = field(default_factory=DeadlineSettings)
    history_months: Annotated[int, Meta(ge=13, le=1200)] = 13  # How long ended cases and former holders are kept.
    default_technology: Technology | Literal[""] = "b11"  # What messages say of a generator whose own is not known.
