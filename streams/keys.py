"""The journal's keys, which decide what is processed in order."""

from __future__ import annotations

EVERY_PARTITION = ""
_COLLECTIVE = "cau:"


def point_key(cups: str) -> str:
    return cups.strip()[:20].upper()


def claim_key(retailer: str, request_code: str) -> str:
    """For a claim that names no point."""
    return f"claim:{retailer}:{request_code}"


def collective_key(cau: str) -> str:
    return _COLLECTIVE + cau.strip().upper()


def is_collective(key: str) -> bool:
    return key.startswith(_COLLECTIVE)


def cau_of(key: str) -> str:
    return key.removeprefix(_COLLECTIVE)


def is_point(key: str) -> bool:
    return key != EVERY_PARTITION and ":" not in key
