"""A comparison's report: one page that needs no other file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2

from connectors.compare.causes import Cause
from connectors.compare.facts import FIELDS, Sent
from connectors.compare.pairing import Pair
from connectors.compare.processes import STEPS
from connectors.compare.tally import Tally
from connectors.vocabulary import Language, Words
from schemas import steps
from schemas.office import EVENT_TYPES

FILE_NAME = "report.html"
_MOST_CAUSES = 200
_SOURCE_WORDS = {"table": "tabla", "tables": "tablas", "slide": "diapositiva", "slides": "diapositivas"}
_SOURCE_WORDS |= {"and": "y", "to": "a", "note": "nota", "annex": "anexo"}
_FAULTS = {
    "bad_row": ("Bad row in the register", "Fila errónea en el registro"),
    "unreadable": ("Cannot be opened", "No se puede abrir"),
}


class Line(NamedTuple):
    label: str
    theirs: str
    ours: str
    differs: bool


def write(tally: Tally, out: Path, language: Language, *, of_journal: bool) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("connectors.compare"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    t = Words(language, tally.zone)
    page = environment.get_template(FILE_NAME).render(
        tally=tally,
        t=t,
        say=Wording(t, tally.anonymous, of_journal),
        of_journal=of_journal,
        release=version("cupstream"),
        processes=[(each, tally.by_process[each]) for each in steps.PROCESSES if each in tally.by_process],
        causes=sorted(tally.causes.items(), key=lambda each: (-each[1], each[0]))[:_MOST_CAUSES],
    )
    (out / FILE_NAME).touch(mode=0o600)
    (out / FILE_NAME).write_text(page, encoding="utf-8")


class Wording:
    def __init__(self, t: Words, anonymous: bool, of_journal: bool) -> None:
        self._t, self._anonymous = t, anonymous
        self.theirs = t("As sent", "Lo enviado") if of_journal else t("Old system", "Sistema actual")
        self.ours = t("As replayed", "Lo simulado") if of_journal else "cupstream"

    def number(self, count: int) -> str:
        return f"{count:,}".replace(",", self._t(",", "."))

    def share(self, part: int, whole: int) -> str:
        """Rounded down, so that 100% means all."""
        figure = f"{math.floor(part * 10_000 / whole) / 100:g}" if whole else "100"
        return self._t(f"{figure}%", f"{figure.replace('.', ',')}\N{NO-BREAK SPACE}%")

    def source(self, text: str) -> str:
        def translated(word: re.Match[str]) -> str:
            spanish = _SOURCE_WORDS.get(word[0].lower(), word[0])
            return spanish.capitalize() if word[0].istitle() else spanish

        spanish = re.sub(r"(\w\w) fields", r"campos de \1", text)
        return self._t(text, re.sub(r"\b[A-Za-z]+\b", translated, spanish))

    def fault(self, reason: str) -> str:
        return self._t(*_FAULTS[reason]) if reason in _FAULTS else self._t.term("fault", reason)

    def event(self, kind: str) -> str:
        return self._t(*EVENT_TYPES[kind].told) if kind in EVENT_TYPES else ""

    def title(self, cause: Cause) -> str:
        t, label = self._t, self._t(*FIELDS[cause.field].label)
        if cause.field in ("message", "outcome", "reason"):
            return f"{self._verdict(cause, cause.theirs)} → {self._verdict(cause, cause.ours)}"
        label = label[0].upper() + label[1:]
        if cause.ours in ("earlier", "later"):
            later = cause.ours == "later"
            return f"{label}: {t('later', 'posterior') if later else t('earlier', 'anterior')}"
        if cause.theirs or cause.ours:
            return f"{label}: {self._value(cause.field, cause.theirs)} → {self._value(cause.field, cause.ours)}"
        return t(f"{label}: not the same", f"{label}: no coincide")

    def lines(self, pair: Pair, cause: Cause) -> Iterator[Line]:
        """The two messages, side by side."""
        t = self._t
        yield Line(t("Sent", "Enviado"), self._sent_at(pair.theirs), self._sent_at(pair.ours), None in pair)
        sides = [each.facts | {"recipient": each.recipient} if each else {} for each in pair]
        for name, field in FIELDS.items():
            theirs, ours = (side.get(name, "") for side in sides)
            if (theirs or ours) and (name != "outcome" or cause.field == "outcome"):
                label = t(*field.label)
                differs = name == cause.field or (name == "reason" and theirs != ours and None not in pair)
                values = (self._value(name, each, pair.message) for each in (theirs, ours))
                yield Line(label[0].upper() + label[1:], next(values), next(values), differs)
        theirs, ours = (each.comment if each else "" for each in pair)
        if theirs or ours:
            yield Line(t("Comment", "Comentario"), theirs or "—", ours or "—", False)

    def _sent_at(self, message: Sent | None) -> str:
        if message is None:
            return self._t("not sent", "no se envía")
        return self._t.day(message.at.astimezone(self._t.zone)) if self._anonymous else self._t.moment(message.at)

    def _verdict(self, cause: Cause, code: str) -> str:
        t = self._t
        if not code:
            return t("Not sent", "No se envía")
        if code == "sent":
            return t("Sent", "Se envía") if cause.field == "message" else t("Accepted", "Se acepta")
        if _is_incident(cause.process, cause.step):
            return f"{t('Incident', 'Incidencia')} {t.coded('incident', code)}"
        return f"{t('Rejected', 'Se rechaza')}: {t.coded('reason', code)}"

    def _value(self, field: str, value: str, message: Sent | None = None) -> str:
        t = self._t
        if not value:
            return "—"
        if field == "outcome":
            return t("Accepted", "Aceptada") if value == "accepted" else t("Rejected", "Rechazada")
        if field == "reason" and message:
            group = "incident" if _is_incident(message.process, message.step) else "reason"
            return "; ".join(t.coded(group, code) for code in value.split())
        if FIELDS[field].kind == "date":
            return re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", value)
        return t.term("tariff", value) if field == "tariff" else value.replace(" ", " / ")


def _is_incident(process: str, step: str) -> bool:
    return step == STEPS[process].incident
