"""Checks the settings beyond their types, so that a slip stops the start and not a request."""

from __future__ import annotations

import difflib
import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import holidays

from streams.rules.catalogue import LIMITS
from streams.rules.core.calendar import Length
from streams.rules.core.settings import Area, Settings


def check_settings(settings: Settings) -> None:
    """Raises ValueError, naming the key."""
    _check_place(settings, "")
    for code, area in settings.areas.items():
        if not re.fullmatch(r"[0-9]{2}|[0-9]{5}", code):
            raise ValueError(f"`areas.{code}`: an area is the INE code of a province (2 digits) or a municipality (5)")
        _check_place(area, f"areas.{code}.")
    for name, length in settings.deadlines.limits.items():
        if name not in LIMITS:
            close = difflib.get_close_matches(name, LIMITS, n=1)
            hint = f"did you mean `{close[0]}`?" if close else f"the limits are {', '.join(LIMITS)}"
            raise ValueError(f"unknown key `deadlines.limits.{name}`; {hint}")
        try:
            Length.parse(length)
        except ValueError as error:
            raise ValueError(f"`deadlines.limits.{name}`: {error}") from None


def _check_place(place: Settings | Area, prefix: str) -> None:
    if place.zone is not None:
        try:
            ZoneInfo(place.zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'`{prefix}zone`: "{place.zone}" is not a zone such as "Europe/Madrid"') from None
    if place.region is not None:
        regions = holidays.country_holidays("ES").subdivisions
        if place.region not in regions:
            raise ValueError(f'`{prefix}region`: "{place.region}" is not one of {", ".join(regions)}')
