"""Lengths of time that the regulation sets."""

from __future__ import annotations

from datetime import date, timedelta
from functools import cache
from typing import Literal, NamedTuple

from streams.rules.core.calendar import DAY, Calendar, Length, months_after
from streams.rules.core.settings import DeadlineSettings

_parse = cache(Length.parse)


class InForce(NamedTuple):
    """The first and last days on which a case must be received for a rule to apply."""

    since: date | None = None
    until: date | None = None

    def covers(self, day: date) -> bool:
        return (self.since or day) <= day <= (self.until or day)


ALWAYS = InForce()
ROYAL_DECREE = InForce(since=date(2026, 2, 12))  # RD 88/2026.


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

    def length(self, settings: DeadlineSettings, received_on: date) -> Length | None:
        by_decree = settings.profile != "formats" and ROYAL_DECREE.covers(received_on)
        text = settings.limits.get(self.name) or (self.royal_decree if by_decree else self.formats)
        for dated in settings.dated:
            if InForce(dated.since, dated.until).covers(received_on):
                text = dated.limits.get(self.name, text)
        return _parse(text) if text else None
