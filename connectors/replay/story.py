"""Tells a replay as a story, a point at a time."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from connectors.replay.timeline import MessageEntry, read_timeline
from connectors.vocabulary import Words
from schemas.documents import Formats
from streams.keys import point_key

Row = dict[str, Any]
_FOR, _DATED = ("for", "para el"), ("dated", "con fecha")
_DATES = {"FechaActivacionPrevista": _FOR, "FechaPrevistaAccion": _FOR, "FechaActivacion": _DATED, "Fecha": _DATED}
_OFFICE = {
    "work_done": ("The crew reports the order to {action} done.", "La brigada da por hecha la orden de {action}."),
    "work_failed": ("The crew could not {action}: reason {reason}.", "La brigada no pudo {action}: motivo {reason}."),
    "report_retracted": ("The back office retracts that report: «{text}»", "La oficina retira ese parte: «{text}»"),
    "claim_closed": ("The back office closes the claim.", "La oficina cierra la reclamación."),
}
_INDENT = " " * 18


class Line(NamedTuple):
    at: datetime
    point: str
    text: str
    note: str = ""


class Story:
    def __init__(self, timeline: Path, out: Path, formats: Formats, words: Words) -> None:
        self._out, self._formats, self._words = out, formats, words
        cases = self._rows("cases")
        self._motives = {
            (row["process"], row["request_code"], point_key(row["cups"] or "")): row["motive"] for row in cases
        }
        lines = [*self._inputs(timeline), *self._replies(), *self._orders(), *self._billing(), *self._alerts()]
        lines += self._tasks(cases)
        self._lines = sorted(lines, key=lambda line: line.at)  # Stable: an input comes before what it causes.

    def of_point(self, cups: str) -> Iterator[str]:
        previous = None
        for line in self._lines:
            if line.point == point_key(cups):
                local = line.at.astimezone(self._words.zone)
                when = f"{self._words.short_day(local)} {local:%H:%M}" if line.at != previous else ""
                yield f"{when:<{len(_INDENT)}}{line.text}"
                yield from textwrap.wrap(
                    line.note, 110, initial_indent=_INDENT + "  ", subsequent_indent=_INDENT + "  "
                )
                previous = line.at

    def _inputs(self, timeline: Path) -> Iterator[Line]:
        t = self._words
        for entry in read_timeline(timeline):
            if isinstance(entry, MessageEntry):
                content = entry.content.read_bytes() if isinstance(entry.content, Path) else entry.content
                body = self._formats.read(content).body
                process, step, code = (_find(body, f"Codigo{name}") for name in ("DelProceso", "DePaso", "DeSolicitud"))
                point = point_key(_find(body, "CUPS") or "")
                meaning = t.step(process, step, self._motives.get((process, code, point))) + self._date_in(body)
                yield Line(entry.at, point, f"{entry.sender} {t('sends', 'envía ')} {process} {step}: {meaning}.")
            elif (event := json.loads(entry.json))["type"] in _OFFICE:
                text = t(*_OFFICE[event["type"]]).format(**event | {"action": t.term("action", event.get("action"))})
                yield Line(entry.at, point_key(event["cups"]), text)

    def _replies(self) -> Iterator[Line]:
        t = self._words
        for row in self._rows("replies"):
            process, step, point = row["process"], row["step"], point_key(row["cups"] or "")
            meaning = t.step(process, step, self._motives.get((process, row["request_code"], point)), row["rejection"])
            day = self._date_in(self._formats.read((self._out / row["file"]).read_bytes()).body)
            note = f"«{row['comment']}»" if row["comment"] else ""
            yield _line(row, f"{row['recipient']} {t('gets ', 'recibe')} {process} {step}: {meaning}{day}.", note)

    def _orders(self) -> Iterator[Line]:
        t = self._words
        for row in self._rows("orders"):
            if row["state"] == "issued":
                day = t.short_day(datetime.fromisoformat(row["planned_on"]))
                yield _line(row, t.order_issued(row["action"], day, row["site_visit"]))
            elif row["state"] == "cancelled":
                yield _line(row, t.order_is(row["action"], "cancelled"))

    def _billing(self) -> Iterator[Line]:
        t = self._words
        for row in self._rows("billing"):
            what, day = t.term("billing", row["kind"]), t.short_day(datetime.fromisoformat(row["on"]))
            if row["concept"]:
                watts = f" ({row['watts']} W)" if row["watts"] else ""
                what += f" {row['concept']}, {t.term('concept', row['concept'])}{watts}"
            yield _line(row, f"{t('Billing', 'Facturación')}: {what}, {row['retailer']}, {day}.")

    def _alerts(self) -> Iterator[Line]:
        t = self._words
        for row in self._rows("alerts"):
            if name := row["deadline"]:
                yield _line(row, t.alert(t(name, t.term("deadline", name)), row["level"]))
            else:
                yield _line(row, f"{t('Alert', 'Alerta')}: {row['detail']}.")

    def _tasks(self, cases: list[Row]) -> Iterator[Line]:
        t = self._words
        for row in cases:
            if row["task"] and row["in_flight"]:
                yield _line(
                    row, t("Task for the back office:", "Tarea para la oficina:"), t(row["task"], row["task_es"])
                )

    def _date_in(self, body: Row) -> str:
        t = self._words
        found = (f", {t(*word)} {t.short_day(day)}" for name, word in _DATES.items() if (day := _find(body, name)))
        return next(found, "")

    def _rows(self, topic: str) -> list[Row]:
        return [json.loads(line) for line in (self._out / f"{topic}.jsonl").read_text(encoding="utf-8").splitlines()]


def _line(row: Row, text: str, note: str = "") -> Line:
    return Line(datetime.fromisoformat(row["at"]), point_key(row["cups"] or ""), text, note)


def _find(value: Any, name: str) -> Any:
    if not isinstance(value, dict):
        return None
    return value.get(name) or next(filter(None, (_find(part, name) for part in value.values())), None)
