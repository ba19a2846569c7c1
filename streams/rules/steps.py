"""The step numbers that differ between the contracting processes."""

from __future__ import annotations

from typing import NamedTuple


class Steps(NamedTuple):
    incident: str | None
    field_rejection: str
    cancellation_reply: str


STEPS = {
    "C1": Steps(None, "04", "09"),
    "C2": Steps("03", "04", "09"),
    "E1": Steps("03", "04", "09"),
    "E2": Steps("03", "04", "09"),
    "M1": Steps("03", "04", "07"),
    "A3": Steps("03", "04", "07"),
    "B1": Steps("06", "07", "04"),
}
OTHER_TOLD_OF_CANCELLATION = "10"
OTHER_TOLD_OF_REJECTION = "12"
