"""Writes the table of back-office events in docs/api.md, from the classes in `schemas.office`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec

from schemas.office import EVENT_TYPES, Event, PointRegistered
from schemas.register import SupplyPoint

PAGE = Path(__file__).parents[1] / "docs" / "api.md"
START, END = "<!-- events: written by scripts/event_table.py -->", "<!-- end of events -->"
_ON_ALL = ("id", "seen")  # The page explains these once.


def current_page() -> str:
    before, rest = PAGE.read_text(encoding="utf-8").split(START)
    return "\n".join([before + START, *_events(), END + rest.split(END)[1]])


def descriptions(event: type[Event]) -> dict[str, str]:
    """By field, as the OpenAPI document has them. Those of a register row have a page of their own."""
    if event is PointRegistered:
        return {}
    properties: dict[str, Any] = msgspec.json.schema_components([event])[1][event.__name__]["properties"]
    return {name: properties[name].get("description", "") for name in event.__struct_fields__ if name != "id"}


def _events() -> Iterator[str]:
    yield "| `type` | Says | Needs | May have |\n|---|---|---|---|"
    for name, event in EVENT_TYPES.items():
        row = event is PointRegistered
        fields = [each for each in msgspec.structs.fields(SupplyPoint if row else event) if each.name not in _ON_ALL]
        needed = _listed([each.name for each in fields if each.required])
        optional = _listed([each.name for each in fields if not each.required])
        says = " ".join(inspect.cleandoc(event.__doc__ or "").split("\n\n")[0].split())
        yield f"| `{name}` | {says} | {needed} | {'The rest of a [register row](register.md)' if row else optional} |"


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
