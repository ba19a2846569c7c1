"""How much traffic to invent, and of what kinds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from math import isfinite

LARGE_POINTS = 12_000_000
# Cases started in one day at a distributor of that size: an estimate, not a distributor's records.
LARGE_DAY: Mapping[str, float] = {
    "F1": 400_000,
    "Q1": 8_000,
    "C1": 5_000,
    "C2": 3_000,
    "M1": 2_500,
    "A3": 900,
    "B1": 2_000,
    "B2": 60,
    "T1": 150,
    "E1": 150,
    "E2": 40,
    "D1": 300,
    "M2": 150,
    "collective": 40,
    "R1": 1_500,
    "W1": 1_000,
    "P0": 12_000,
}
BILLING = ("F1", "Q1")


class PlanError(ValueError):
    """No traffic can be made as asked; the text says why."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Equal plans give equal traffic, byte for byte."""

    points: int = 1_000
    days: int = 1
    start: date = date(2026, 3, 2)
    seed: int = 1
    pace: float = 1.0  # Multiplies every kind but invoices, so that a few points can see every process.
    mix: Mapping[str, float] = field(default_factory=dict)  # Cases a day. Other kinds are in proportion to `points`.
    mistakes: float = 0.05  # The share of requests that deserve a rejection.
    duplicates: float = 0.01  # The share of messages that are sent twice.
    old_format: float = 0.1  # The share of messages in `versions.OLD`.
    collective_every: int = 500  # One collective of four in this many points.
    distributor: str = "0999"
    reference_retailer: str = "0900"

    def __post_init__(self) -> None:
        if not 1 <= self.points < 10**8:
            raise PlanError(f"points must be from 1 to 99,999,999, not {self.points}")
        if not 1 <= self.days <= 3_660:
            raise PlanError(f"days must be from 1 to 3,660, not {self.days}")
        if not 2021 <= self.start.year <= 2089:
            raise PlanError(f"the start must be in the years 2021 to 2089, not {self.start}")
        if self.collective_every < 5:
            raise PlanError(f"collective_every must be at least 5, not {self.collective_every}")
        if unknown := sorted(set(self.mix) - set(LARGE_DAY)):
            raise PlanError(f"the mix has no kind {unknown[0]}; the kinds are {', '.join(LARGE_DAY)}")
        for name, rate in (("pace", self.pace), *self.mix.items()):
            if not (isfinite(rate) and rate >= 0):
                raise PlanError(f"{name} must be zero or more, not {rate}")
        for name in ("mistakes", "duplicates", "old_format"):
            if not 0 <= getattr(self, name) <= 1:
                raise PlanError(f"{name} is a share from 0 to 1, not {getattr(self, name)}")

    @property
    def last_day(self) -> date:
        return self.start + timedelta(days=self.days - 1)

    def daily(self, kind: str) -> float:
        usual = LARGE_DAY[kind] * self.points / LARGE_POINTS
        return self.mix.get(kind, usual if kind in BILLING else usual * self.pace)


PRESETS = {
    "small": Plan(points=1_000, days=30, pace=20),
    "large-day": Plan(points=LARGE_POINTS),
}
