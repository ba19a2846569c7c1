"""What the forms of a case and an order offer, and the events that they make. Mistakes are told before recording."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from connectors.console.fields import Field, fields_of
from connectors.console.values import Mistake, as_form, read_values
from connectors.console.visits import Form
from connectors.vocabulary import GROUPS, Words
from connectors.vocabulary.terms import TERMS
from schemas.records import CaseRecord, OrderEvent
from schemas.register import SupplyPoint
from schemas.tables import (
    DISCONNECTION_REASONS_OF,
    INCIDENT_REASONS,
    RECONNECTION_REASONS_OF,
    REJECTION_REASONS,
    TARIFF_2_0TD,
)
from streams.rules.catalogue import contracting_process
from streams.rules.common.incidents import OBJECTION

Event = dict[str, Any]
OTHER_REASON = "99"
MOST_TEXT = 4000
_IDENTITY = ("cups", "retailer", "request_code", "process", "order", "action")
# The events whose forms are laid out by hand, with the fields that those place. The rest are asked as declared.
LAID_OUT = {
    "approve": ("text", "verify"),
    "reject": ("text", "reason"),
    "close_case": ("text", "reason"),
    "claim_update": ("text", "kind", "information", "claim_type", "claim_subtype"),
    "claim_closed": ("text", "result", "detail", "compensation"),
    "work_started": ("text",),
    "work_done": ("text", "on", "readings"),
    "work_incident": ("text", "reason"),
    "work_failed": ("text", "reason"),
}
_NUMBER = re.compile(r"[0-9]{1,10}([.,][0-9]{1,2})?")


class Register(NamedTuple):
    magnitude: str
    period: str
    last: Decimal | None

    @property
    def field(self) -> str:
        return f"reading_{self.magnitude}_{self.period}"


def further_fields(action: str) -> list[Field]:
    """Those of a form's event that it does not place itself."""
    kind = action if action in LAID_OUT else f"work_{action}"
    return (
        [each for each in fields_of(kind) if each.name not in (*_IDENTITY, *LAID_OUT[kind])] if kind in LAID_OUT else []
    )


def draft_of(event: Event) -> Form:
    """The form as it was filled in."""
    readings = event.get("readings", {}).items()
    typed = {
        Register(kind, period, None).field: str(value) for kind, each in readings for period, value in each.items()
    }
    return as_form(fields_of(event["type"]), event) | typed | {"do": event["type"].removeprefix("work_")}


def about_case(case: CaseRecord) -> Event:
    return {"cups": case.cups, "retailer": case.retailer, "request_code": case.request_code}


def shared_reasons(cases: Iterable[CaseRecord]) -> list[str]:
    """Those of table 27 that every one of them may be rejected with."""
    allowed = [
        REJECTION_REASONS.get("B1" if each.process in ("T1", "B2") else each.process, frozenset()) for each in cases
    ]
    return _in_order(frozenset.intersection(*allowed) if allowed else ())


def can_close(case: CaseRecord) -> bool:
    return case.in_flight and contracting_process(case.process, case.motive) is not None


def can_verify(case: CaseRecord) -> bool:
    return case.process == "M1"


def failure_reasons(order: OrderEvent) -> list[str]:
    if order.case is None:
        processes = DISCONNECTION_REASONS_OF if order.action == "cut" else RECONNECTION_REASONS_OF
        return _in_order({code for each in processes for code in REJECTION_REASONS[each]})
    return _in_order(REJECTION_REASONS.get("B1" if order.action == "disconnect" else order.process or "", ()))


def incident_reasons(order: OrderEvent, case: CaseRecord | None) -> list[str]:
    process = contracting_process(case.process, case.motive) if case else None
    if process is None or not process.steps.incident:
        return []
    return sorted(code for code in INCIDENT_REASONS if code != OBJECTION or order.action == "disconnect")


def order_results(order: OrderEvent, case: CaseRecord | None) -> list[str]:
    if order.status == "cancelled":  # A crew may not have heard in time, and the supply must then be put back.
        return ["done"] if order.action in ("cut", "disconnect") else []
    if order.status in ("done", "failed"):
        return []
    return [
        "done",
        *["started"] * (order.status == "open"),
        *["incident"] * bool(incident_reasons(order, case)),
        "failed",
    ]


def registers(point: SupplyPoint | None, order: OrderEvent | None = None) -> list[Register]:
    """Those of the meter's last reading, or else the active energy of the tariff's periods."""
    if point and point.meter and point.meter.readings:
        found = point.meter.readings.items()
        return [Register(kind, period, value) for kind, periods in found for period, value in periods.items()]
    tariff = point.contract.tariff if point and point.contract else order and order.tariff
    periods = "91 92 93" if tariff == TARIFF_2_0TD else "A1 A2 A3 A4 A5 A6"
    return [Register("AE", period, None) for period in periods.split()]


class Reading:
    """Reads one posted form."""

    def __init__(self, form: Form, t: Words) -> None:
        self._form, self._t = form, t

    def action(self, offered: Collection[str]) -> str:
        if (action := self._form.get("do", "")) not in offered:
            raise Mistake(
                self._t(
                    "That can no longer be done: things have changed since the page was opened.",
                    "Eso ya no se puede hacer: la situación ha cambiado desde que abrió la página.",
                )
            )
        return action

    def decisions(self, cases: list[CaseRecord], offered: Collection[str]) -> list[Event]:
        action = self.action(offered)
        fields = {} if action == "approve" else self._reason(shared_reasons(cases))
        fields |= self._further(action)
        verify = action == "approve" and "verify" in self._form
        return [
            {"type": action, **about_case(case), "process": case.process, "seen": self.seen(case.id), **fields}
            | ({"verify": True} if verify and can_verify(case) else {})
            for case in cases
        ]

    def claim(self, case: CaseRecord, details: Collection[str]) -> Event:
        t, form = self._t, self._form
        event: Event = {"type": self.action(("claim_closed", "claim_update") if case.in_flight else ())}
        event |= about_case(case)
        event |= {"seen": self.seen(case.id)} | self._further(self._form["do"])
        if not (text := self._text()):
            raise Mistake(t("Write the text for the retailer.", "Escriba el texto para la comercializadora."))
        if event["type"] == "claim_closed":
            event["result"] = self._choice("result", TERMS["claim_result"], t("a result", "un resultado"))
            if form.get("detail"):
                event["detail"] = self._choice("detail", details, t("a detailed result", "un detalle del resultado"))
            if form.get("compensation"):
                event["compensation"] = str(self._number("compensation", t("Compensation", "Indemnización")))
            return event | {"text": text}
        event["kind"] = self._choice("kind", TERMS["claim_news"], t("what to send", "qué enviar"))
        if event["kind"] == "01":
            what = t("the information to ask for", "la información que se pide")
            event["information"] = self._choice("information", TERMS["claim_information"], what)
        if event["kind"] in ("03", "04"):
            for name, what in (
                ("claim_type", t("the new type", "el nuevo tipo")),
                ("claim_subtype", t("the new subtype", "el nuevo subtipo")),
            ):
                event[name] = self._choice(name, GROUPS[name], what)
        return event | {"text": text}

    def report(self, order: OrderEvent, case: CaseRecord | None, meter: list[Register], today: date) -> Event:
        result = self.action(order_results(order, case))
        event: Event = {"type": f"work_{result}", "cups": order.cups, "order": order.order, "text": self._text()}
        event |= {"seen": self.seen(order.order)} | self._further(result)
        if result == "done":
            day = self._day(order.issued_at.astimezone(self._t.zone).date(), today)
            return event | {"on": day.isoformat(), "readings": self.readings(meter)}
        if result == "started":
            return event
        return event | self._reason(failure_reasons(order) if result == "failed" else incident_reasons(order, case))

    def readings(self, meter: list[Register]) -> dict[str, dict[str, str]]:
        readings: dict[str, dict[str, str]] = {}
        for each in meter:
            if self._form.get(each.field):
                value = self._number(each.field, self._t.register(each.magnitude, each.period))
                readings.setdefault(each.magnitude, {})[each.period] = str(value)
        return readings

    def seen(self, item: str) -> int:
        """The revision that the page showed. A form that names none fits none."""
        return int(text) if re.fullmatch("[0-9]{1,10}", text := self._form.get(f"seen.{item}", "")) else -1

    def _reason(self, allowed: Collection[str]) -> Event:
        t = self._t
        reason, text = self._choice("reason", allowed, t("a reason", "un motivo")), self._text()
        if reason == OTHER_REASON and not text:
            raise Mistake(t("Reason 99 needs a comment.", "El motivo 99 necesita un comentario."))
        return {"reason": reason, "text": text}

    def _choice(self, name: str, allowed: Collection[str], what: str) -> str:
        if (value := self._form.get(name, "")) not in allowed:
            raise Mistake(self._t(f"Choose {what} from the list.", f"Elija {what} de la lista."))
        return value

    def _text(self) -> str:
        if len(text := self._form.get("text", "")) > MOST_TEXT:
            raise Mistake(
                self._t(f"The text is over {MOST_TEXT} characters.", f"El texto pasa de {MOST_TEXT} caracteres.")
            )
        return text

    def _day(self, first: date, last: date) -> date:
        t = self._t
        try:
            if first <= (day := date.fromisoformat(self._form.get("on", ""))) <= last:
                return day
        except ValueError:
            pass
        raise Mistake(
            t(
                f"The date must be from the order's, {t.day(first)}, to today, {t.day(last)}.",
                f"La fecha debe estar entre la de la orden, {t.day(first)}, y hoy, {t.day(last)}.",
            )
        )

    def _number(self, name: str, label: str) -> Decimal:
        """1.530 is refused, since it is one number in Spanish and another in English."""
        if not _NUMBER.fullmatch(text := self._form[name]):
            raise Mistake(
                self._t(
                    f"{label}: write digits with no thousands separator, and at most two decimals.",
                    f"{label}: escriba la cifra sin separador de miles y con dos decimales como mucho.",
                )
            )
        return Decimal(text.replace(",", "."))

    def _further(self, action: str) -> Event:
        return read_values(further_fields(action), self._form, self._t)


def _in_order(codes: Iterable[str]) -> list[str]:
    return sorted(codes, key=lambda code: (code == OTHER_REASON, code))
