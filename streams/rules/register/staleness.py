"""An import may come from an export older than the engine's own changes. It must not put back what those replaced."""

from __future__ import annotations

import zlib
from collections.abc import Collection

from schemas.register import Contract
from streams.rules.core.state import Point

_WATCHED = ("type", "tariff", "powers_w", "ends_on", "essential", "no_cut", "social_bonus", "self_consumption")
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


def _mark(contract: Contract, name: str) -> int:
    value = getattr(contract, name)
    if name == "self_consumption" and value:
        value = value.cau.upper(), value.type, value.subsection
    return zlib.crc32(str(value).encode())
