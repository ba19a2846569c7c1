"""Which of the old system's messages may stand for a back-office event, and what they say of it."""

from __future__ import annotations

from typing import Any

import msgspec
from msgspec import Struct

from connectors.compare.facts import Sent, elements
from connectors.compare.processes import STEPS
from schemas.reading import read_self_consumption
from schemas.values import Document

Event = dict[str, Any]  # As the back office would post it.

# Within one second: what moves a case on, before what may be only its effect on another case.
_ANSWER, _PROGRESS, _SIDE_EFFECT = 1, 2, 3
_INSTALLED = "MO"
_CLAIM_DETAILS = {"information": "TipoInformacionAdicional", "claim_type": "Tipo", "claim_subtype": "Subtipo"}


class Clue(Struct, array_like=True):
    """One of their messages that may stand for an event."""

    sent: Sent
    rank: int
    details: Event  # The event's fields that are not among the compared facts.


def clue_of(sent: Sent, document: Document) -> Clue | None:
    steps, step = STEPS[sent.process], sent.step
    if sent.process == "R1":
        if step == steps.answer:
            return Clue(sent, _ANSWER, {})
        return Clue(sent, _PROGRESS, _claim_details(document)) if step in (steps.question, steps.activation) else None
    if sent.process == "D1" and step == steps.called_off:
        return Clue(sent, _SIDE_EFFECT, {})
    if sent.process in ("P0", "W1", "M2"):
        return None
    if step == steps.request:
        return Clue(sent, _PROGRESS, _self_consumption(document) if sent.process == "D1" else {})
    if step == steps.activation:
        return Clue(sent, _PROGRESS, {"readings": _readings(document, sent.facts.get("effective_on"))})
    if step in (steps.answer, steps.incident):
        return Clue(sent, _ANSWER if step == steps.answer else _PROGRESS, {})
    reconnected = sent.process == "B1" and step == steps.cancellation_answer
    return (
        Clue(sent, _SIDE_EFFECT, {}) if reconnected or step in (steps.field_rejection, steps.other_activation) else None
    )


def _self_consumption(document: Document) -> Event:
    block = next(elements(document.body, "Autoconsumo"), None)
    if not (own := msgspec.to_builtins(read_self_consumption(block))):
        return {}
    generators = (each for part in (own, *own.get("further", ())) for each in part.get("generators", ()))
    for generator, written in zip(generators, elements(block, "DatosInstGen"), strict=True):
        generator["technology"] = written.get("TecGenerador")  # A notice has it, and a request need not.
    return {"self_consumption": own}


def _claim_details(document: Document) -> Event:
    details = {name: next(elements(document.body, element), None) for name, element in _CLAIM_DETAILS.items()}
    return {name: value for name, value in details.items() if value}


def _readings(document: Document, day: str | None) -> dict[str, dict[str, str]]:
    """Those of that day, on the meter that the crew found."""
    readings: dict[str, dict[str, str]] = {}
    found = (device for device in elements(document.body, "Aparato") if device.get("TipoMovimiento") != _INSTALLED)
    for each in next((measures for device in found if (measures := list(elements(device, "Medida")))), []):
        if str(each.get("FechaLecturaFirme")) == day:
            readings.setdefault(each["MagnitudMedida"], {})[each["Periodo"]] = str(each["UltimaLecturaFirme"])
    return readings
