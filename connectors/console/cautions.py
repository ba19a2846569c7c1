"""What the console asks about before it records an event that is valid, yet likely to be a mistake."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal

import msgspec

from connectors.console.forms import Event
from connectors.console.progress import progress_of
from connectors.console.timeline import actor_text
from connectors.console.visits import Form, Visit
from connectors.intake.admission import short_id
from schemas import office
from schemas.records import OrderEvent
from schemas.register import Meter, Readings, SupplyPoint
from streams.routing import office_key
from streams.rules.core.calendar import locality

_PEAKS = ("PM", "EP")  # They do not add up from one reading to the next.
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
    if isinstance(event, office.WorkDone | office.MeterRead) and point and point.meter:
        yield from _of_readings(visit, event.readings, point.meter)
    if isinstance(event, office.WorkDone) and event.on and (order := visit.view.order(f"{key}/{event.order}")):
        yield from _of_day(visit, event.on, order, point)
    if isinstance(event, office.RetailerEvent):
        yield t(
            f"This affects every point of {event.retailer}.", f"Esto afecta a todos los puntos de {event.retailer}."
        )
    elif isinstance(event, office.ContractClosed):
        yield t("This ends the contract today.", "Esto da de baja el contrato hoy mismo.")


def _repeated(visit: Visit, event: office.Event, key: str) -> Iterator[str]:
    """Back reloads a page with its new revision, and the browser puts the old text in it again."""
    view, t = visit.view, visit.t
    recent = view.timeline(key, newest_first=True, limit=_RECENT).items if key else []
    actions = (each for each in recent if each.kind == "office" and progress_of(view, each.id).state != "refused")
    last = next(actions, None)
    content = view.content("office", last.id) if last else None
    if last and content and _substance(content) == _substance(office.office_json(event).encode()):
        who, when = actor_text(last.actor, t), t.moment(last.at)
        yield t(f"{who} sent exactly this on {when}.", f"{who} ya envió exactamente esto el {when}.")


def _substance(content: bytes) -> Event:
    return {name: value for name, value in msgspec.json.decode(content).items() if name not in ("id", "seen")}


def _of_readings(visit: Visit, readings: Readings, meter: Meter) -> Iterator[str]:
    t = visit.t
    for magnitude, periods in readings.items():
        for period, value in periods.items() if magnitude not in _PEAKS else ():
            name = t.register(magnitude, period)
            if meter.dials and value >= 10**meter.dials:
                yield t(
                    f"{name}: {t.number(value)} does not fit the meter's {meter.dials} dials.",
                    f"{name}: {t.number(value)} no cabe en las {meter.dials} ruedas del contador.",
                )
            elif value < meter.readings.get(magnitude, {}).get(period, Decimal(0)):
                yield t(f"{name} is lower than the last reading.", f"{name} es menor que la última lectura.")


def _of_day(visit: Visit, day: date, order: OrderEvent, point: SupplyPoint | None) -> Iterator[str]:
    t = visit.t
    if order.action in ("cut", "disconnect") and day < order.planned_on:
        planned = t.day(order.planned_on)
        yield t(
            f"The supply was not to go off before {planned}.", f"No se podía dejar sin suministro antes del {planned}."
        )
    calendar, _ = locality(visit.backend.config, point.address if point else None)
    if order.non_payment and calendar.first_cut_day(day) != day:
        yield t(
            f"No supply may be cut for non-payment on {t.day(day)}.", f"El {t.day(day)} no se puede cortar por impago."
        )
