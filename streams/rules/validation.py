"""Checks the settings beyond their types, so that a slip stops the start and not a request."""

from __future__ import annotations

import difflib
import re
from collections.abc import Collection
from datetime import date, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays
from holidays.countries.spain import Spain

from streams.rules.catalogue import LIMITS, declared
from streams.rules.common import policy
from streams.rules.core.calendar import Length
from streams.rules.core.checks import Check
from streams.rules.core.settings import Area, ReviewCondition, Settings

_DATES_AHEAD = timedelta(days=60)  # About as far as a date is planned.


def check_settings(settings: Settings) -> None:
    """Raises ValueError, naming the key."""
    _check_place(settings, "")
    for code, area in settings.areas.items():
        if not re.fullmatch(r"[0-9]{2}|[0-9]{5}", code):
            raise ValueError(f"`areas.{code}`: an area is the INE code of a province (2 digits) or a municipality (5)")
        _check_place(area, f"areas.{code}.")
    _check_limits(settings.deadlines.limits, "deadlines.limits")
    for dated in settings.deadlines.dated:
        if dated.since and dated.until and dated.until < dated.since:
            raise ValueError(f"`deadlines.dated`: `until` ({dated.until}) is before `since` ({dated.since})")
        _check_limits(dated.limits, "deadlines.dated.limits")
    _check_policy(settings)


def _check_policy(settings: Settings) -> None:
    for name in settings.own_checks:
        if name in {check.name for check in declared(Check)}:
            raise ValueError(f"`own_checks`: `{name}` is the name of one of the engine's checks")
        policy.own_check(name)
    known = sorted({*policy.OVERRIDABLE, *settings.own_checks})
    for name in settings.review_checks:
        if name not in known:
            raise ValueError(f"`review_checks`: `{name}` is no check that approval may override; {_hint(name, known)}")
    for condition in settings.review_when:
        if condition == ReviewCondition():
            raise ValueError("`review_when`: a condition is empty, and would hold every request")
        for kind in condition.type:
            if not re.fullmatch("[SNAMB]|0[1-7]", kind):
                raise ValueError(f'`review_when.type`: "{kind}" is no type of modification or claim, and no B1 motive')


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean `{close[0]}`?" if close else f"the names are {', '.join(known)}"


def _check_limits(limits: dict[str, str], key: str) -> None:
    for name, length in limits.items():
        if name not in LIMITS:
            raise ValueError(f"unknown key `{key}.{name}`; {_hint(name, LIMITS)}")
        try:
            Length.parse(length)
        except ValueError as error:
            raise ValueError(f"`{key}.{name}`: {error}") from None


def doubt_about_holidays(today: date, checked_through: int) -> str | None:
    """The BOE sets each year's in the autumn before. Until `holidays` has them, it gives a guess."""
    # Its list of sources is the one place where the library says which years it took from the BOE.
    cited = re.findall(r"\[([0-9]{4})\]\(\S*boe\.es", Spain.__doc__ or "")
    confirmed = max([checked_through, *map(int, cited)])
    year = (today + _DATES_AHEAD).year
    if year <= confirmed:
        return None
    return (
        f"the `holidays` library only guesses the holidays of {year}: upgrade it, or check them against the "
        f"BOE, correct them with `holidays` and `not_holidays`, and set `holidays_checked_through = {year}`"
    )


def _check_place(place: Settings | Area, prefix: str) -> None:
    if both := set(place.holidays) & set(place.not_holidays):
        raise ValueError(f"{min(both)} is in both `{prefix}holidays` and `{prefix}not_holidays`")
    if weekend := [day for day in place.not_holidays if day.weekday() >= 5]:
        raise ValueError(f"`{prefix}not_holidays`: {weekend[0]} is a {weekend[0]:%A}, which is never a business day")
    if place.zone is not None:
        try:
            ZoneInfo(place.zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'`{prefix}zone`: "{place.zone}" is not a zone such as "Europe/Madrid"') from None
    if place.region is not None:
        regions = holidays.country_holidays("ES").subdivisions
        if place.region not in regions:
            raise ValueError(f'`{prefix}region`: "{place.region}" is not one of {", ".join(regions)}')
