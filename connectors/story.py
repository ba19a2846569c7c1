"""Tells a replay as a story, a point at a time."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from connectors.replay_timeline import MessageEntry, read_timeline
from connectors.vocabulary import describe_step
from schemas.documents import Formats
from streams.keys import point_key

Row = dict[str, Any]
_DATES = {"FechaActivacionPrevista": "for", "FechaPrevistaAccion": "for", "FechaActivacion": "dated", "Fecha": "dated"}
_OFFICE = {
    "work_done": "The crew reports the order to {action} done.",
    "work_failed": "The crew could not {action}: reason {reason}.",
    "claim_closed": "The back office closes the claim.",
}
_ALERTS = {"at_risk": "is at risk", "breached": "is BREACHED", "resolved": "is resolved"}
_INDENT = " " * 18


class Line(NamedTuple):
    at: datetime
    point: str
    text: str
    note: str = ""


class Story:
    def __init__(self, timeline: Path, out: Path, formats: Formats, zone: ZoneInfo) -> None:
        self._out, self._formats, self._zone = out, formats, zone
        cases = self._rows("cases")
        self._motives = {
            (row["process"], row["request_code"], point_key(row["cups"] or "")): row["motive"] for row in cases
        }
        lines = [*self._inputs(timeline), *self._replies(), *self._orders(), *self._billing(), *self._alerts()]
        self._lines = sorted(lines, key=lambda line: line.at)  # Stable: an input comes before what it causes.

    def of_point(self, cups: str) -> Iterator[str]:
        previous = None
        for line in self._lines:
            if line.point == point_key(cups):
                when = f"{line.at.astimezone(self._zone):%a %d %b %H:%M}" if line.at != previous else ""
                yield f"{when:<{len(_INDENT)}}{line.text}"
                yield from textwrap.wrap(
                    line.note, 110, initial_indent=_INDENT + "  ", subsequent_indent=_INDENT + "  "
                )
                previous = line.at

    def _inputs(self, timeline: Path) -> Iterator[Line]:
        for entry in read_timeline(timeline):
            if isinstance(entry, MessageEntry):
                content = entry.content.read_bytes() if isinstance(entry.content, Path) else entry.content
                body = self._formats.read(content).body
                process, step, code = (_find(body, f"Codigo{name}") for name in ("DelProceso", "DePaso", "DeSolicitud"))
                point = point_key(_find(body, "CUPS") or "")
                meaning = describe_step(process, step, self._motives.get((process, code, point)))
                yield Line(entry.at, point, f"{entry.sender} sends {process} {step}: {meaning}{_date_in(body)}.")
            elif (event := json.loads(entry.json))["type"] in _OFFICE:
                yield Line(entry.at, point_key(event["cups"]), _OFFICE[event["type"]].format(**event))

    def _replies(self) -> Iterator[Line]:
        for row in self._rows("replies"):
            process, step, point = row["process"], row["step"], point_key(row["cups"] or "")
            meaning = describe_step(
                process, step, self._motives.get((process, row["request_code"], point)), row["rejection"]
            )
            day = _date_in(self._formats.read((self._out / row["file"]).read_bytes()).body)
            note = f"«{row['comment']}»" if row["comment"] else ""
            yield _line(row, f"{row['recipient']} gets  {process} {step}: {meaning}{day}.", note)

    def _orders(self) -> Iterator[Line]:
        for row in self._rows("orders"):
            how = "on site" if row["site_visit"] else "remotely"
            if row["state"] == "issued":
                day = datetime.fromisoformat(row["planned_on"])
                yield _line(row, f"Order: {row['action']} on {day:%a %d %b}, {how}.")
            elif row["state"] == "cancelled":
                yield _line(row, f"The order to {row['action']} is cancelled.")

    def _billing(self) -> Iterator[Line]:
        for row in self._rows("billing"):
            day = datetime.fromisoformat(row["on"])
            yield _line(row, f"Billing: {row['kind'].replace('_', ' ')}, {row['retailer']}, {day:%a %d %b}.")

    def _alerts(self) -> Iterator[Line]:
        for row in self._rows("alerts"):
            about = f"the {row['deadline']} deadline {_ALERTS[row['level']]}" if row["deadline"] else row["detail"]
            yield _line(row, f"Alert: {about}.")

    def _rows(self, topic: str) -> list[Row]:
        return [json.loads(line) for line in (self._out / f"{topic}.jsonl").read_text(encoding="utf-8").splitlines()]


def _line(row: Row, text: str, note: str = "") -> Line:
    return Line(datetime.fromisoformat(row["at"]), point_key(row["cups"] or ""), text, note)


def _date_in(body: Row) -> str:
    return next((f", {word} {day:%a %d %b}" for name, word in _DATES.items() if (day := _find(body, name))), "")


def _find(value: Any, name: str) -> Any:
    if not isinstance(value, dict):
        return None
    return value.get(name) or next(filter(None, (_find(part, name) for part in value.values())), None)
