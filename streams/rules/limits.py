"""How long each deadline lasts, in each profile. None means that the profile has no such limit."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from streams.rules.calendar import Length
from streams.rules.settings import DeadlineSettings


class Limit(NamedTuple):
    deadline: str  # The name in alerts.
    formats: str | None
    royal_decree: str | None
    counts_from: str


LIMITS = {
    "answer": Limit("answer", "5 bd", "5 bd", "receipt of a held request"),
    "field_work": Limit("field_work", "15 days", "15 days", "issue of an order of C1, C2, M1, A3, E1 or E2"),
    "low_voltage_connection": Limit("field_work", "5 bd", "5 bd", "issue of an A3's order in low voltage"),
    "disconnection": Limit("field_work", "1 bd", "1 bd", "the planned date of an order of B1, T1 or B2"),
    "after_incident": Limit("field_work", "15 days", "15 days", "the closing of an incident"),
    "reconnection": Limit("reconnection", "24 hours", "24 hours", "receipt of a cut suspension's cancellation"),
    "activation_notice": Limit("activation_notice", "1 bd", "1 bd", "the day on which work was done"),
    "consultation": Limit("consultation", "10 bd", "10 bd", "E2 14"),
    "claim_information": Limit("claim_information", "20 days", "20 days", "R1 03 of kind 01 or 04"),
    "claim_resolution": Limit("claim_resolution", "15 bd", "15 bd", "receipt of an accepted claim"),
    "urgent_claim": Limit("claim_resolution", None, "5 bd", "the same, on metering, billing or a cut, under 15 kW"),
    "switch": Limit("switch", None, "24 business hours", "receipt of a C1 or C2"),
    "switch_with_visit": Limit("switch", None, "5 bd", "the same, with a site visit"),
    "modification": Limit("modification", None, "72 hours", "receipt of an M1"),
    "modification_with_visit": Limit("modification", None, "5 bd", "the same, with a site visit in low voltage"),
    "modification_high_voltage": Limit("modification", None, "10 bd", "the same, with a site visit in high voltage"),
}

_parse = cache(Length.parse)


def length_of(limit: str, settings: DeadlineSettings) -> Length | None:
    row = LIMITS[limit]
    text = settings.limits.get(limit) or (row.formats if settings.profile == "formats" else row.royal_decree)
    return _parse(text) if text else None
