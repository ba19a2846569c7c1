"""The part of the configuration that the rules read."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from schemas.messages import Administrative
from schemas.register import ReeCode, Technology

Reviewable = Literal["C1", "C2", "M1", "A3", "B1", "R1", "W1"]
Concept = Literal["02", "03", "04", "05", "08", "13", "19"]  # Table 103.


class Area(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What differs in one province or municipality. It adds holidays to the wider area's, or takes some away."""

    zone: str | None = None
    region: str | None = None
    holidays: tuple[date, ...] = ()
    not_holidays: tuple[date, ...] = ()
    reference_retailer: ReeCode | None = None


class DatedLimits(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """For cases received from `since` to `until`, both included."""

    since: date | None = None
    until: date | None = None
    limits: dict[str, str]


class DeadlineSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    profile: Literal["formats", "rd-88-2026"] = "formats"
    limits: dict[str, str] = {}  # A limit's name: its length, such as "5 bd", "15 days" or "24 hours".
    dated: tuple[DatedLimits, ...] = ()  # They win over `limits`, and a later one over an earlier.


class ReviewCondition(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A request is held if it meets all that is given."""

    process: tuple[Reviewable, ...] = ()
    type: tuple[str, ...] = ()
    administrative: tuple[Administrative, ...] = ()
    voltage: Literal["low", "high"] | None = None
    above_w: Annotated[int, Meta(ge=0)] | None = None
    documents: bool | None = None


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    distributor: Annotated[tuple[ReeCode, ...], Meta(min_length=1)]
    reference_retailer: ReeCode
    other_reference_retailers: tuple[ReeCode, ...] = ()  # They take no transfers, but may hold a social bonus.
    social_shield_until: date = date(2026, 12, 31)  # RDL 8/2021 art. 4, as last extended.
    minimum_supply_w: Annotated[int, Meta(gt=0)] = 3_500
    waived_charges: tuple[Concept, ...] = ()  # RD 1048/2013 arts. 24.5 and 29.1: for all, or for none.
    review: tuple[Reviewable, ...] = ()
    review_when: tuple[ReviewCondition, ...] = ()
    review_checks: tuple[str, ...] = ()  # They hold a request, instead of rejecting it.
    own_checks: tuple[str, ...] = ()  # Entry points of installed packages.
    hold_invoices: bool = False  # One that fails a control waits among the dead letters.
    zone: str = "Europe/Madrid"
    region: str | None = None  # An autonomous community, as `holidays` names it: MD, CT, CN...
    holidays: tuple[date, ...] = ()
    not_holidays: tuple[date, ...] = ()
    areas: dict[str, Area] = {}  # By the INE code of a province (2 digits) or a municipality (5).
    deadlines: DeadlineSettings = field(default_factory=DeadlineSettings)
    history_months: Annotated[int, Meta(ge=13, le=1200)] = 13  # How long ended cases and former holders are kept.
    default_technology: Technology | Literal[""] = "b11"  # What messages say of a generator whose own is not known.
