"""Days, business days and lengths of time, as they count at one point."""

from __future__ import annotations

import re
from calendar import monthrange
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import holidays

from schemas.register import Address
from streams.rules.core.settings import Settings

DAY = timedelta(days=1)
_LENGTH = re.compile(r"\s*([1-9][0-9]{0,3})\s*(bd|business hours|hours?|days?)\s*")


class Length(NamedTuple):
    amount: int
    unit: str  # bd, day, hour or business hour.

    @classmethod
    def parse(cls, text: str) -> Length:
        if not (match := _LENGTH.fullmatch(text.lower())):
            raise ValueError(f'"{text}" is not a length such as "5 bd", "15 days", "24 hours" or "24 business hours"')
        return cls(int(match[1]), match[2].removesuffix("s"))


class Calendar:
    def __init__(self, zone: str, region: str | None, corrections: Mapping[date, bool]) -> None:
        """`corrections` says whether a day is a holiday, whatever the `holidays` library has."""
        self.zone = ZoneInfo(zone)
        self._holidays = holidays.country_holidays("ES", subdiv=region)
        self._corrections = corrections
        # A day's cases all ask about the same few days.
        self.business_days_after = lru_cache(1024)(self._business_days_after)
        self.end_of = lru_cache(1024)(self._end_of)
        self.last_business_day_begins = lru_cache(1024)(self._last_business_day_begins)

    def day_of(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def start_of(self, day: date) -> datetime:
        return datetime.combine(day, time(), self.zone).astimezone(UTC)

    def _end_of(self, day: date) -> datetime:
        return self.start_of(day + DAY)

    def is_business_day(self, day: date) -> bool:
        return day.weekday() < 5 and not self._corrections.get(day, day in self._holidays)

    def _business_days_after(self, day: date, count: int) -> date:
        while count:
            day += DAY
            count -= self.is_business_day(day)
        return day

    def last_business_day(self, until: date) -> date:
        while not self.is_business_day(until):
            until -= DAY
        return until

    def _last_business_day_begins(self, before: datetime) -> datetime:
        return self.start_of(self.last_business_day(self.day_of(before - timedelta.resolution)))

    def first_cut_day(self, day: date) -> date:
        """Nobody is cut off on a day with no service, or on its eve."""
        while not (self.is_business_day(day) and self.is_business_day(day + DAY)):
            day += DAY
        return day

    def runs_out(self, start: datetime, length: Length) -> datetime:
        if length.unit == "hour":
            return start.astimezone(UTC) + timedelta(hours=length.amount)
        if length.unit == "business hour":
            return self._after_business_time(start.astimezone(UTC), timedelta(hours=length.amount))
        day = self.day_of(start)
        last = self.business_days_after(day, length.amount) if length.unit == "bd" else day + length.amount * DAY
        return self.end_of(last)

    def _after_business_time(self, moment: datetime, left: timedelta) -> datetime:
        while True:
            day = self.day_of(moment)
            if self.is_business_day(day):
                if moment + left <= self.end_of(day):
                    return moment + left
                left -= self.end_of(day) - moment
            moment = self.end_of(day)


def months_after(day: date, months: int) -> date:
    """The same day of the month, or the month's last."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return _day_in(year, month + 1, day.day)


def next_day_of_month(after: date, day_of_month: int) -> date:
    this_month = _day_in(after.year, after.month, day_of_month)
    if this_month > after:
        return this_month
    following = months_after(after, 1)
    return _day_in(following.year, following.month, day_of_month)


def _day_in(year: int, month: int, day: int) -> date:
    return date(year, month, min(day, monthrange(year, month)[1]))


class Locality(NamedTuple):
    calendar: Calendar
    reference_retailer: str


def locality(settings: Settings, address: Address | None) -> Locality:
    """The municipality's settings win over the province's, and those over the general ones."""
    zone, region, reference = settings.zone, settings.region, settings.reference_retailer
    layers = [(settings.holidays, settings.not_holidays)]
    for code in (address.province, address.municipality[:5]) if address else ():
        if area := settings.areas.get(code):
            zone, region = area.zone or zone, area.region or region
            layers.append((area.holidays, area.not_holidays))
            reference = area.reference_retailer or reference
    return Locality(_calendar(zone, region, *layers), reference)


@cache
def _calendar(zone: str, region: str | None, *layers: tuple[tuple[date, ...], tuple[date, ...]]) -> Calendar:
    corrections = {day: day in added for added, removed in layers for day in added + removed}
    return Calendar(zone, region, corrections)
