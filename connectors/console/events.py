"""A form for any back-office event, made from its declaration, and the pages on which each is offered."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import msgspec
from fastapi import APIRouter
from starlette.responses import Response

from connectors.console import forms
from connectors.console.acting import Item, acting, drafted
from connectors.console.fields import Field, fields_of, title
from connectors.console.forms import Event, Reading
from connectors.console.queries import name_of_order
from connectors.console.recording import Recorder
from connectors.console.timeline import facts, protections
from connectors.console.values import Mistake, as_form, read_values
from connectors.console.visits import OperatorPost, Reader, Visit, link
from schemas import office
from schemas.office import EVENT_TYPES
from schemas.records import CaseRecord, OrderEvent
from schemas.register import SupplyPoint, contract_revision
from streams.keys import point_key

router = APIRouter()

Offers = list[tuple[str, str]]  # Each form's title and address.
_CONTRACT = "contract"


def subject_of(kind: type[office.Event]) -> str:
    """What the event is about, as the engine takes it when it checks `seen`."""
    if issubclass(kind, office.WorkReport):
        return "order"
    if issubclass(kind, office.ClaimEvent):
        return "claim"
    if issubclass(kind, office.PointEvent):
        return "case" if "request_code" in kind.__struct_fields__ else "point"
    return "none"


def for_point(visit: Visit, point: SupplyPoint | None) -> Offers:
    if point is None:
        return []
    offers = _offers(visit, lambda kind: subject_of(kind) == "point" or kind is office.PointRegistered, cups=point.cups)
    return offers + _resending(visit, cups=point.cups)


def for_case(visit: Visit, case: CaseRecord) -> Offers:
    subject = "claim" if case.process == "R1" else "case"

    def fits(kind: type[office.Event]) -> bool:
        return subject_of(kind) == subject and (kind is office.TaskClosed) == (case.process == office.TASK)

    return _offers(visit, fits, case=case.id) if case.in_flight else []


def for_order(visit: Visit, order: OrderEvent) -> Offers:
    return _offers(visit, lambda kind: subject_of(kind) == "order", order=name_of_order(order))


@router.get("/more")
def other_actions(visit: Reader) -> Response:
    general = _offers(visit, lambda kind: subject_of(kind) == "none") + _resending(visit)
    by_point = [name for name, _ in _offers(visit, lambda kind: subject_of(kind) == "point")]
    return visit.page("more", section="more", others=general, by_point=by_point)


@router.get("/event")
def event_page(visit: Reader) -> Response:
    return _event_page(visit, **drafted(visit))


@router.post("/event")
def send_event(posted: OperatorPost) -> Response:
    form = _EventForm(posted.visit)
    return acting(
        posted, [form.item], lambda recorder, reading: form.record(recorder, reading, posted.form), _event_page
    )


class _EventForm:
    def __init__(self, visit: Visit) -> None:
        self.visit, self.type = visit, visit.parameter("type")
        if self.type not in EVENT_TYPES or self.type in forms.LAID_OUT:
            raise visit.missing()
        self.subject, self.case = subject_of(EVENT_TYPES[self.type]), visit.view.case(visit.parameter("case"))
        self.item = self._item()
        cups = self.item.named.get("cups")
        self.point = visit.view.point(cups) if cups else None
        declared = fields_of(self.type)
        self.named = {each.name: self.item.named[each.name] for each in declared if each.name in self.item.named}
        by_register = self.point and any(each.name == "readings" for each in declared)
        self.registers = forms.registers(self.point) if by_register else []
        placed = {*self.named, *["readings"] * bool(by_register), *["action"] * (self.subject == "order")}
        self.fields: list[Field] = [each for each in declared if each.name not in placed]

    @property
    def revision(self) -> int | None:
        return contract_revision(self.point) if self.subject == "point" else self.item.revision

    def record(self, recorder: Recorder, reading: Reading, typed: dict[str, str]) -> None:
        t = self.visit.t
        values = read_values(self.fields, typed, t)
        if readings := reading.readings(self.registers):
            values["readings"] = readings
        elif self.registers and any(each.name == "readings" and each.required for each in fields_of(self.type)):
            raise Mistake(t("Give at least one reading.", "Indique al menos una lectura."))
        event: Event = {"type": self.type, **self.named, **values}
        recorder.record([event if self.revision is None else event | {"seen": reading.seen(self.item.name)}])

    def _item(self) -> Item:
        view, parameter = self.visit.view, self.visit.parameter
        if self.subject == "order" and (order := view.order(parameter("order"))):
            return Item.of_order(order)
        if self.subject in ("case", "claim") and self.case:
            item = Item.of_case(self.case)
            return item._replace(named=item.named | {"process": self.case.process})
        if self.subject in ("point", "none") and (point := view.point(parameter("cups"))):
            return Item(_CONTRACT, point_key(point.cups), named={"cups": point.cups})
        if self.subject == "none":
            return Item(self.type)
        raise self.visit.missing()


def _event_page(visit: Visit, **more: Any) -> Response:
    form, t = _EventForm(visit), visit.t
    if form.point and EVENT_TYPES[form.type] is office.PointRegistered:  # An update changes only what it names.
        entry = msgspec.to_builtins(form.point)
        more.setdefault("form", as_form((each for each in form.fields if each.required), entry) | {"do": form.type})
    return visit.page(
        "event",
        section="points" if form.point else "more",
        title=title(form.type, t),
        event=form,
        seen={} if form.revision is None else {form.item.name: form.revision},
        facts=facts(form.point, t) if form.point else [],
        protections=protections(form.point, t) if form.point else [],
        **more,
    )


def _offers(visit: Visit, wanted: Callable[[type[office.Event]], bool], **about: str) -> Offers:
    names = [name for name, kind in EVENT_TYPES.items() if name not in forms.LAID_OUT and wanted(kind)]
    return [(title(name, visit.t), link("event", type=name, **about)) for name in names if visit.may_act]


def _resending(visit: Visit, **about: str) -> Offers:
    return [(visit.t("Send messages again", "Reenviar mensajes"), link("resend", **about))] if visit.may_act else []
