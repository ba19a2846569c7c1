"""Lengths of time that the regulation sets."""

from __future__ import annotations

from datetime import date, timedelta
from functools import cache
from typing import Literal, NamedTuple

from streams.rules.core.calendar import DAY, Calendar, Length, months_after
from streams.rules.core.settings import DeadlineSettings

_parse = cache(Length.parse)


class Period(NamedTuple):
    """A length that decides a date. It cannot be configured."""

    amount: int
    unit: Literal["bd", "days", "months"]
    source: str
    meaning: str

    def after(self, day: date, calendar: Calendar) -> date:
        """Its last day, counted from the one after `day`."""
        if self.unit == "bd":
            return calendar.business_days_after(day, self.amount)
        return day + self.amount * DAY if self.unit == "days" else months_after(day, self.amount)


class Limit(NamedTuple):
    """How long a deadline lasts in each profile. None means that the profile has no such limit."""

    name: str  # Its key under `deadlines.limits`.
    deadline: str  # The name in alerts.
    formats: str | None
    royal_decree: str | None
    source: str
    counts_from: str
    warning: timedelta | None = None  # By default it is at risk from its last business day.

    def length(self, settings: DeadlineSettings) -> Length | None:
        text = settings.limits.get(self.name) or (self.formats if settings.profile == "formats" else self.royal_decree)
        return _parse(text) if text else None
