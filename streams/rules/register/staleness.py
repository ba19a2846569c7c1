"""An import may come from an export older than the engine's own changes. It must not put back what those replaced."""

from __future__ import annotations

import zlib
from collections.abc import Collection
from datetime import date
from typing import Any

from schemas.register import Contract, SupplyPoint
from streams.rules.core.state import Point

_WATCHED = ("type", "tariff", "powers_w", "ends_on", "essential", "no_cut", "social_bonus", "self_consumption")
# Of the point itself, each with its parts. Rights that went back would be charged again.
_OF_THE_SITE = {
    "rights": ("access_w", "extension_w", "expires_on"),
    "certificate": ("code", "power_w", "issued_on", "expires_on"),
}
_DATES = ("supplied_since", "last_change_on", "last_switch_on")
_REMEMBERED = 4


def note_replaced(point: Point, old: Contract, new: Contract) -> None:
    for name in _WATCHED:
        if getattr(old, name) != getattr(new, name):
            point.replaced[name] = [*point.replaced.get(name, ()), _mark(old, name)][-_REMEMBERED:]


def stale_fields(point: Point, current: Contract, row: Contract, named: Collection[str]) -> list[str]:
    """Once a row agrees on a field, its source has caught up, and may change that field in any way."""
    stale = []
    for name in [each for each in point.replaced if each in named]:
        if _mark(row, name) == _mark(current, name):
            del point.replaced[name]
        elif _mark(row, name) in point.replaced[name]:
            stale.append(name)
    return stale


def note_replaced_at_site(point: Point, old: SupplyPoint, new: SupplyPoint) -> None:
    if (old.rights, old.certificate) == (new.rights, new.certificate):
        return
    now = _site_marks(new)
    for name, mark in _site_marks(old).items():
        if mark != now[name]:
            point.replaced[name] = [*point.replaced.get(name, ()), mark][-_REMEMBERED:]


def without_stale_site(point: Point, current: SupplyPoint, row: SupplyPoint, given: dict[str, Any]) -> dict[str, Any]:
    """The row's fields, less any rights, certificate or dates that the engine has replaced."""
    stale = {name for name in _DATES if (getattr(row, name) or date.min) < (getattr(current, name) or date.min)}
    stale = stale if point.last_activation else set()
    ours, theirs = _site_marks(current), _site_marks(row)
    if _is_a_grant(point, current, row):  # The old rights' last day is not theirs.
        outdated = [part for part in given["rights"] if _was_replaced(point, f"rights.{part}", ours, theirs)]
        fresh = {part: value for part, value in given["rights"].items() if part not in outdated}
        given = given | {"rights": {"expires_on": None} | fresh}
        ours = {name: mark for name, mark in ours.items() if not name.startswith("rights.")}
    for name in [each for each in point.replaced if each in ours]:
        whole, part = name.split(".")
        if part not in (given.get(whole) or ()):
            continue
        if theirs[name] == ours[name]:
            del point.replaced[name]
        elif theirs[name] in point.replaced[name]:
            stale.add(whole)
    if current.certificate and row.certificate and "certificate.code" in point.replaced and not row.certificate.code:
        stale.add("certificate")  # Nothing shows it to be the newer one.
    if "certificate" in stale:
        stale.add("max_power_w")
    return {name: value for name, value in given.items() if name not in stale}


def _is_a_grant(point: Point, current: SupplyPoint, row: SupplyPoint) -> bool:
    """More extension rights than the point is known to have had, as a connection file brings."""
    if not (current.rights and row.rights and 0 < current.rights.extension_w < row.rights.extension_w):
        return False
    return not _was_replaced(point, "rights.extension_w", _site_marks(current), _site_marks(row))


def _was_replaced(point: Point, name: str, ours: dict[str, int], theirs: dict[str, int]) -> bool:
    return theirs[name] != ours[name] and theirs[name] in point.replaced.get(name, ())


def _site_marks(entry: SupplyPoint) -> dict[str, int]:
    return {
        f"{whole}.{part}": zlib.crc32(str(getattr(getattr(entry, whole), part, None)).encode())
        for whole, parts in _OF_THE_SITE.items()
        for part in parts
    }


def _mark(contract: Contract, name: str) -> int:
    value = getattr(contract, name)
    if name == "self_consumption" and value:
        value = value.cau.upper(), value.type, value.subsection
    return zlib.crc32(str(value).encode())
