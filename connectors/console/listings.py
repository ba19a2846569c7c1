"""The lists: each one's filters, query and columns, which serve its page and its CSV alike."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, get_args

from connectors.console.filters import Filter, choice, days, given, period, process_and_retailer, request_code
from connectors.console.next_steps import retailer_answered
from connectors.console.progress import progress_of
from connectors.console.spreadsheet import Value
from connectors.console.timeline import action_text, actor_text
from connectors.console.visits import Visit, link
from connectors.view.model import Entry, Letter, Page, RequestTimes, Shelf, WorkItem
from connectors.vocabulary.terms import TERMS
from schemas.records import CaseRecord
from schemas.register import SupplyPoint

TONES = {"recorded": "warn", "applied": "good", "refused": "bad"}


class Cell(NamedTuple):
    value: Value
    href: str = ""
    tone: str = ""  # Shown as a badge.
    code: bool = False
    limit: bool = False  # A moment by which something is due.


class Listing(NamedTuple):
    title: str
    filters: list[Filter]
    query: Callable[..., Page[Any]]
    headings: list[str]
    cells: Callable[[Any], list[Cell]]
    about: str = ""


def work(visit: Visit) -> Listing:
    t = visit.t

    def cells(item: WorkItem) -> list[Cell]:
        due, order, case = item.deadline, item.order, item.case
        state = t.term("order", order.status) if order else t.term("case", case.status if case else None)
        state += t(", and the retailer has answered", ", y la comercializadora ha contestado") * retailer_answered(case)
        values: list[Value] = [
            *((due.due_at, t.term("deadline", due.name), t.term("level", due.level)) if due else (None,) * 3),
            *(t.term("work", item.kind), state, item.cups, t.code(item.process), item.retailer),
            case.request_code if case else None,
        ]
        if order is None:
            return [Cell(each) for each in values + [None] * 7]
        values += [order.order, t.term("action", order.action), order.planned_on, t.means(order.site_visit)]
        return [Cell(each) for each in (*values, order.address, order.contact_name, order.contact_phone)]

    filters = [
        choice(visit, "kind", t("Kind", "Tipo"), "work"),
        choice(visit, "level", t("Deadline", "Plazo"), "level"),
    ]
    filters += [choice(visit, "action", t("Work", "Trabajo"), "action"), *process_and_retailer(visit)]
    headings = t(
        "Due|Deadline|Level|Kind|Status|CUPS|Process|Retailer|Request|Order|Work|Planned|Means|Address|Contact|Phone",
        "Vence|Plazo|Nivel|Tipo|Estado|CUPS|Proceso|Comercializadora|Solicitud|Orden|Trabajo|Prevista|Medio|Dirección"
        "|Contacto|Teléfono",
    )
    query = partial(visit.view.work, **given(visit, filters))
    return Listing(t("Work", "Tareas"), filters, query, headings.split("|"), cells)


def cases(visit: Visit) -> Listing:
    t = visit.t

    def cells(case: CaseRecord) -> list[Cell]:
        return [
            Cell(case.received_at),
            Cell(t.case(case.process, case.motive)),
            Cell(case.request_code, link("case", id=case.id), code=True),
            Cell(case.retailer),
            _point(case.cups),
            Cell(t.term("case", case.status), tone="info" if case.in_flight else "plain"),
            Cell(
                t.coded("claim_result" if case.process == "R1" and case.status == "closed" else "reason", case.reason)
            ),
        ]

    filters = [
        choice(visit, "status", t("Status", "Estado"), "case"),
        *process_and_retailer(visit),
        request_code(visit),
    ]
    filters.append(Filter("cups", "CUPS"))
    headings = t(
        "Received|Process|Request|Retailer|CUPS|Status|Reason",
        "Recibido|Proceso|Solicitud|Comercializadora|CUPS|Estado|Motivo",
    )
    query = partial(visit.view.cases, **given(visit, filters))
    return Listing(t("Cases", "Expedientes"), filters, query, headings.split("|"), cells)


def points(visit: Visit) -> Listing:
    t = visit.t

    def cells(point: SupplyPoint) -> list[Cell]:
        c = point.contract
        terms = (
            (c.holder.name, c.holder.id, c.holder.phone, c.retailer, t.term("tariff", c.tariff), t.powers(c.powers_w))
            if c
            else (None,) * 6
        )
        return [_point(point.cups), Cell(str(point.address)), *(Cell(each) for each in terms)]

    filters = [Filter("holder", t("Name, id, phone or address", "Nombre, NIF, teléfono o dirección"))]
    filters += [Filter("prefix", t("CUPS starts with", "El CUPS empieza por")), process_and_retailer(visit)[1]]
    headings = t(
        "CUPS|Address|Holder|Id|Phone|Retailer|Tariff|Powers",
        "CUPS|Dirección|Titular|Documento|Teléfono|Comercializadora|Tarifa|Potencias",
    )
    query = partial(visit.view.points, **given(visit, filters))
    about = t(
        "A search for a person is recorded under your name.",
        "Cada búsqueda de una persona queda registrada a su nombre.",
    )
    return Listing(t("Points", "Puntos"), filters, query, headings.split("|"), cells, about)


def messages(visit: Visit) -> Listing:
    t = visit.t

    def query(**paging: Any) -> Page[Entry]:
        page = visit.view.entries(request_code=given(visit, [request_code(visit)])["request_code"] or "-", **paging)
        found = [each for each in page.items if each.step]
        return Page(found, page.next, None if page.next or paging.get("after") else len(found))

    def cells(entry: Entry) -> list[Cell]:
        way = t("received", "recibido") if entry.kind == "received" else t("sent", "enviado")
        name = Cell(f"{entry.process} {entry.step}", link("content", kind=entry.kind, id=entry.id))
        return [Cell(entry.at), name, Cell(way), Cell(entry.retailer), _point(entry.cups)]

    headings = t("When|Message|Direction|Retailer|CUPS", "Fecha|Mensaje|Sentido|Comercializadora|CUPS")
    return Listing(t("Messages", "Mensajes"), [request_code(visit)], query, headings.split("|"), cells)


def dead_letters(visit: Visit) -> Listing:
    t = visit.t

    def cells(letter: Letter) -> list[Cell]:
        return [
            Cell(letter.received_at),
            Cell(t.term("fault", letter.reason), link("dead-letter", id=letter.id)),
            Cell(t.engine(letter.detail)[:300]),
            Cell(letter.request_code, code=True),
            Cell(letter.file),
            Cell(letter.sender),
            _point(letter.cups),
            Cell(t.term("letter", letter.status), tone="warn" if letter.status == "open" else "plain"),
        ]

    statuses = {code: t.term("letter", code) for code in TERMS["letter"]} | {"all": t("all", "todas")}
    filters = [
        Filter("status", t("Status", "Estado"), statuses),
        choice(visit, "reason", t("Cause", "Causa"), "fault"),
    ]
    filters += [Filter("sender", t("Sender", "Emisor"), kind="code"), request_code(visit), Filter("cups", "CUPS")]
    status = visit.parameter("status") or "open"
    query = partial(visit.view.dead_letters, **given(visit, filters[1:]), status=None if status == "all" else status)
    headings = t(
        "Received|Cause|Detail|Request|File|Sender|CUPS|Status",
        "Recibida|Causa|Detalle|Solicitud|Fichero|Emisor|CUPS|Estado",
    )
    about = t(
        "Input that could not be processed. It is kept whole, and has had no reply.",
        "Entradas que no se han podido procesar. Se conservan enteras y no han tenido respuesta.",
    )
    return Listing(t("Dead letters", "No procesadas"), filters, query, headings.split("|"), cells, about)


def activity(visit: Visit) -> Listing:
    t = visit.t

    def cells(entry: Entry) -> list[Cell]:
        who = [Cell(entry.at), Cell(actor_text(entry.actor, t)), Cell(action_text(entry, t))]
        if entry.kind == "activity":
            return [*who, Cell(None), Cell(None), Cell(entry.comment), Cell(None)]
        state = progress_of(visit.view, entry.id).state
        return [
            *who,
            _point(entry.cups),
            Cell(" ".join(filter(None, (entry.retailer, entry.request_code)))),
            Cell(entry.comment),
            Cell(t.term("outcome", state), link("outcome", id=entry.id), TONES[state]),
        ]

    shown = {"": t("actions", "acciones"), "look_ups": t("searches and exports", "búsquedas y exportaciones")}
    shown["imports"] = t("points loaded", "puntos cargados")
    filters = [Filter("user", t("User", "Usuario")), Filter("show", t("Show", "Mostrar"), shown)]
    shelf: Shelf = next((each for each in get_args(Shelf) if each == visit.parameter("show")), "actions")
    query = partial(visit.view.actions, user=visit.parameter("user"), show=shelf)
    headings = t("When|Who|What|CUPS|Request|Comment|Outcome", "Fecha|Quién|Qué|CUPS|Solicitud|Comentario|Resultado")
    about = t(
        "Who did what, here, through the API or at the command line.",
        "Quién hizo qué, aquí, por la API o en la línea de órdenes.",
    )
    return Listing(t("Activity", "Actividad"), filters, query, headings.split("|"), cells, about)


def audit(visit: Visit) -> Listing:
    t = visit.t

    def cells(row: RequestTimes) -> list[Cell]:
        verdict = Cell(None)
        if row.late is not None:
            verdict = Cell("no", tone="bad") if row.late else Cell(t("yes", "sí"), tone="good")
        elif row.cancelled_at and not row.reply:
            verdict = Cell(t("cancelled first", "anulada antes"), tone="plain")
        return [
            *(Cell(row.process), Cell(row.retailer), Cell(row.request_code, code=True), _point(row.cups)),
            *(Cell(row.received_at), Cell(row.due_at, limit=True), Cell(row.answered_at), Cell(row.delivered_at)),
            *(Cell(row.rejection), verdict),
        ]

    filters = process_and_retailer(visit)
    query = partial(visit.view.requests, **given(visit, filters), **period(visit))
    filters += days(visit)
    headings = t(
        "Process|Retailer|Request|CUPS|Received|Due|Answered|Delivered|Rejection|In time",
        "Proceso|Comercializadora|Solicitud|CUPS|Recibida|Vence|Contestada|Entregada|Rechazo|En plazo",
    )
    about = t(
        "When each request was received, and when its first answer was due and delivered.",
        "Cuándo se recibió cada solicitud, y cuándo vencía y se entregó su primera respuesta.",
    )
    return Listing(t("Audit", "Auditoría"), filters, query, headings.split("|"), cells, about)


LISTINGS = {
    each.__name__.replace("_", "-"): each for each in (work, cases, points, messages, dead_letters, activity, audit)
}


def _point(cups: str | None) -> Cell:
    return Cell(cups, link("point", cups=cups) if cups else "", code=True)
