"""What the console asks about before it records an event that is valid, yet likely to be a mistake."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from typing import get_args

import msgspec

from connectors.console.forms import Event
from connectors.console.progress import progress_of
from connectors.console.timeline import action_text, actor_text
from connectors.console.visits import Form, Visit
from connectors.intake.admission import short_id
from connectors.view.model import Entry
from schemas import office
from schemas.records import OrderEvent
from schemas.register import Meter, Readings, SupplyPoint
from streams.routing import office_key
from streams.rules.common import plausibility
from streams.rules.core.calendar import locality

_RECENT = 50


class Caution(Exception):
    """The form goes through once it carries `token`, which holds for these questions and no others."""

    def __init__(self, questions: Sequence[str], token: str) -> None:
        self.questions, self.token = questions, token


def ask_first(visit: Visit, form: Form, events: Sequence[Event]) -> None:
    questions = [text for event in events for text in _questions(visit, office.parse_office_event(event))]
    if questions and form.get("confirmed") != (token := short_id(repr((questions, events)))):
        raise Caution(questions, token)


def _questions(visit: Visit, event: office.Event) -> Iterator[str]:
    t, key = visit.t, office_key(event)
    point = visit.view.point(key) if isinstance(event, office.PointEvent) else None
    yield from _repeated(visit, event, key)
    order = visit.view.order(f"{key}/{event.order}") if isinstance(event, office.WorkDone) else None
    if isinstance(event, office.WorkDone | office.MeterRead):
        day = event.read_on if isinstance(event, office.MeterRead) else event.on or visit.today
        yield from _of_readings(visit, event.readings, point.meter if point else None, day)
        yield from _of_day(visit, day, order, point) if order else ()
    if isinstance(event, office.ReportRetracted):
        yield from _to_retract(visit, key)
    if isinstance(event, office.RetailerBlocked):
        yield t(
            f"The switches and new contracts that {event.retailer} asks for will be rejected.",
            f"Se rechazarán los cambios y las altas que pida {event.retailer}.",
        )
    elif isinstance(event, office.CutOrdered):
        yield t("This orders the supply cut.", "Esto ordena cortar el suministro.")
    elif isinstance(event, office.RetailerDisqualified | office.RetailerReinstated):
        yield t(
            f"This affects every point of {event.retailer}.", f"Esto afecta a todos los puntos de {event.retailer}."
        )
    elif isinstance(event, office.ContractClosed):
        yield t("This ends the contract today.", "Esto da de baja el contrato hoy mismo.")


def _repeated(visit: Visit, event: office.Event, key: str) -> Iterator[str]:
    """Back reloads a page with its new revision, and the browser puts the old text in it again."""
    view, t = visit.view, visit.t
    last = next(_actions(visit, key), None)
    content = view.content("office", last.id) if last else None
    if last and content and _substance(content) == _substance(office.office_json(event).encode()):
        who, when = actor_text(last.actor, t), t.moment(last.at)
        yield t(f"{who} sent exactly this on {when}.", f"{who} ya envió exactamente esto el {when}.")


def _substance(content: bytes) -> Event:
    return {name: value for name, value in msgspec.json.decode(content).items() if name not in ("id", "seen")}


def _to_retract(visit: Visit, key: str) -> Iterator[str]:
    """Since the question names the report, one that comes meanwhile is asked about anew."""
    t, reports = visit.t, (*get_args(office.Retractable), "report_retracted")
    undone = 0
    for each in (each for each in _actions(visit, key) if each.what in reports):
        undone += 1 if each.what == "report_retracted" else -1
        if undone < 0:
            what = f"{t.moment(each.at)} · {actor_text(each.actor, t)} {action_text(each, t)}"
            yield t(f"This undoes: {what}.", f"Esto deshace: {what}.")
            return


def _actions(visit: Visit, key: str) -> Iterator[Entry]:
    """The latest first, less those that were refused."""
    recent = visit.view.timeline(key, newest_first=True, limit=_RECENT).items if key else []
    return (each for each in recent if each.kind == "office" and progress_of(visit.view, each.id).state != "refused")


def _of_readings(visit: Visit, readings: Readings, meter: Meter | None, day: date) -> Iterator[str]:
    t, dials = visit.t, meter and meter.dials
    for doubt in plausibility.of_readings(readings, meter, day):
        name, value = t.register(doubt.magnitude, doubt.period), t.number(doubt.value)
        if doubt.kind == "dials":
            yield t(
                f"{name}: {value} does not fit the meter's {dials} dials. If you go ahead, no reading is kept.",
                f"{name}: {value} no cabe en las {dials} ruedas del contador. Si continúa, no se guarda ninguna.",
            )
        else:
            yield t(f"{name} is lower than the last reading.", f"{name} es menor que la última lectura.")


def _of_day(visit: Visit, day: date, order: OrderEvent, point: SupplyPoint | None) -> Iterator[str]:
    t = visit.t
    calendar, _ = locality(visit.backend.config, point.address if point else None)
    planned, done = t.day(order.planned_on), t.day(day)
    for doubt in plausibility.of_day(order, day, calendar):
        if doubt.kind == "early":
            yield t(f"The supply was not to go off before {planned}.", f"No se podía cortar antes del {planned}.")
        else:
            yield t(f"No supply may be cut for non-payment on {done}.", f"El {done} no se puede cortar por impago.")
