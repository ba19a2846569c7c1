"""Tells which rows of the register changed nothing, so that a nightly import does not fill the history.

The `points` topic may be ahead of the journal or behind it. In doubt, a row counts as a change.
"""

from __future__ import annotations

import hashlib
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import Connection, select

from connectors.view.statements import Row, upsert
from connectors.view.tables import last_inputs, points
from schemas.register import SupplyPoint


class Input(NamedTuple):
    """A message or an event that may change its point."""

    row: Row  # Its entry.
    imported: dict[str, Any] | None = None  # Its fields, if it is a row of the register.
    posted: bool = False


def unchanged(connection: Connection, inputs: list[Input]) -> list[Input]:
    """Notes the others as their points' latest."""
    last: dict[str, Row] = {}
    stored: dict[str, Any] = {}
    if keys := {each.row["key"] for each in inputs if each.imported}:
        noted = connection.execute(select(last_inputs).where(last_inputs.c.key.in_(keys)))
        last = {row.key: row._asdict() for row in noted}
        found = connection.execute(select(points.c.key, points.c.at, points.c.record).where(points.c.key.in_(keys)))
        stored = {row.key: row for row in found}
    same, changes = [], {}
    for each in inputs:
        key, at = each.row["key"], each.row["at"]
        fields = {name: value for name, value in (each.imported or {}).items() if name not in ("type", "id")}
        digest = _digest(fields) if fields else None
        before, point = last.get(key, {"at": 0, "digest": None}), stored.get(key)
        repeated = digest is not None and digest == before["digest"] and (point is None or point.at <= before["at"])
        if repeated or (fields and point and before["at"] <= point.at < at and _says(point.record, fields)):
            same.append(each)
        else:
            last[key] = changes[key] = {"key": key, "at": at, "digest": digest}
    upsert(connection, last_inputs, changes.values())
    return same


def _digest(fields: dict[str, Any]) -> int:
    return int.from_bytes(hashlib.sha256(msgspec.json.encode(fields, order="sorted")).digest()[:8], signed=True)


def _says(record: bytes, fields: dict[str, Any]) -> bool:
    try:
        return msgspec.convert(fields, SupplyPoint) == msgspec.json.decode(record, type=SupplyPoint)
    except msgspec.ValidationError:  # It brings cases or history too.
        return False
