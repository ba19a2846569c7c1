"""The lists: each one's filters, query and columns, which serve its page and its CSV alike."""

from __future__ import annotations

from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any, NamedTuple

from connectors.console.progress import progress_of
from connectors.console.spreadsheet import Value
from connectors.console.timeline import action_text, actor_text
from connectors.console.visits import Visit, link
from connectors.view.model import Entry, Letter, Page, RequestTimes, WorkItem
from connectors.vocabulary.terms import TERMS
from connectors.web.errors import Refusal
from schemas.records import CaseRecord
from schemas.register import SupplyPoint
from schemas.steps import PROCESSES

TONES = {"recorded": "warn", "applied": "good", "refused": "bad"}


class Cell(NamedTuple):
    value: Value
    href: str = ""
    tone: str = ""  # Shown as a badge.
    code: bool = False
    limit: bool = False  # A moment by which something is due.


class Filter(NamedTuple):
    name: str
    label: str
    choices: dict[str, str] | None = None  # The first is the default.
    kind: str = "text"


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
        values: list[Value] = [
            *((due.due_at, t.term("deadline", due.name), t.term("level", due.level)) if due else (None,) * 3),
            *(t.term("work", item.kind), state, item.cups, item.process, item.retailer),
            case.request_code if case else None,
        ]
        if order is None:
            return [Cell(each) for each in values + [None] * 7]
        values += [order.order, t.term("action", order.action), order.planned_on, t.means(order.site_visit)]
        return [Cell(each) for each in (*values, order.address, order.contact_name, order.contact_phone)]

    filters = [
        _choice(visit, "kind", t("Kind", "Tipo"), "work"),
        _choice(visit, "level", t("Deadline", "Plazo"), "level"),
    ]
    filters += _process_and_retailer(visit)
    headings = t(
        "Due|Deadline|Level|Kind|Status|CUPS|Process|Retailer|Request|Order|Work|Planned|Means|Address|Contact|Phone",
        "Vence|Plazo|Nivel|Tipo|Estado|CUPS|Proceso|Comercializadora|Solicitud|Orden|Trabajo|Prevista|Medio|Dirección"
        "|Contacto|Teléfono",
    )
    query = partial(visit.view.work, **_given(visit, filters))
    return Listing(t("Work", "Tareas"), filters, query, headings.split("|"), cells)


def cases(visit: Visit) -> Listing:
    t = visit.t

    def cells(case: CaseRecord) -> list[Cell]:
        return [
            Cell(case.received_at),
            Cell(f"{case.process} {t.process(case.process, case.motive)}"),
            Cell(case.request_code, link("case", id=case.id), code=True),
            Cell(case.retailer),
            _point(case.cups),
            Cell(t.term("case", case.status), tone="info" if case.in_flight else "plain"),
            Cell(
                t.coded("claim_result" if case.process == "R1" and case.status == "closed" else "reason", case.reason)
            ),
        ]

    filters = [_choice(visit, "status", t("Status", "Estado"), "case"), *_process_and_retailer(visit), _request(visit)]
    headings = t(
        "Received|Process|Request|Retailer|CUPS|Status|Reason",
        "Recibido|Proceso|Solicitud|Comercializadora|CUPS|Estado|Motivo",
    )
    query = partial(visit.view.cases, **_given(visit, filters))
    return Listing(t("Cases", "Expedientes"), filters, query, headings.split("|"), cells)


def points(visit: Visit) -> Listing:
    t = visit.t

    def cells(point: SupplyPoint) -> list[Cell]:
        c = point.contract
        terms = (c.retailer, c.holder.name, t.term("tariff", c.tariff), t.powers(c.powers_w)) if c else (None,) * 4
        return [_point(point.cups), Cell(str(point.address)), *(Cell(each) for each in terms)]

    filters = [Filter("prefix", t("CUPS starts with", "El CUPS empieza por")), _process_and_retailer(visit)[1]]
    headings = t(
        "CUPS|Address|Retailer|Holder|Tariff|Powers", "CUPS|Dirección|Comercializadora|Titular|Tarifa|Potencias"
    )
    query = partial(visit.view.points, **_given(visit, filters))
    return Listing(t("Points", "Puntos"), filters, query, headings.split("|"), cells)


def messages(visit: Visit) -> Listing:
    t = visit.t

    def query(**paging: Any) -> Page[Entry]:
        page = visit.view.entries(request_code=visit.parameter("request_code") or "-", **paging)
        return Page([each for each in page.items if each.step], page.next)

    def cells(entry: Entry) -> list[Cell]:
        way = t("received", "recibido") if entry.kind == "received" else t("sent", "enviado")
        name = Cell(f"{entry.process} {entry.step}", link("content", kind=entry.kind, id=entry.id))
        return [Cell(entry.at), name, Cell(way), Cell(entry.retailer), _point(entry.cups)]

    headings = t("When|Message|Direction|Retailer|CUPS", "Fecha|Mensaje|Sentido|Comercializadora|CUPS")
    return Listing(t("Messages", "Mensajes"), [_request(visit)], query, headings.split("|"), cells)


def dead_letters(visit: Visit) -> Listing:
    t = visit.t

    def cells(letter: Letter) -> list[Cell]:
        return [
            Cell(letter.received_at),
            Cell(t.term("fault", letter.reason), link("dead-letter", id=letter.id)),
            Cell(letter.detail[:300]),
            Cell(letter.sender),
            _point(letter.cups),
            Cell(t.term("letter", letter.status), tone="warn" if letter.status == "open" else "plain"),
        ]

    statuses = {code: t.term("letter", code) for code in TERMS["letter"]} | {"all": t("all", "todas")}
    filters = [
        Filter("status", t("Status", "Estado"), statuses),
        _choice(visit, "reason", t("Cause", "Causa"), "fault"),
    ]
    filters.append(Filter("sender", t("Sender", "Emisor"), kind="code"))
    status = visit.parameter("status") or "open"
    query = partial(visit.view.dead_letters, **_given(visit, filters[1:]), status=None if status == "all" else status)
    headings = t("Received|Cause|Detail|Sender|CUPS|Status", "Recibida|Causa|Detalle|Emisor|CUPS|Estado")
    about = t(
        "Input that could not be processed. It is kept whole, and has had no reply.",
        "Entradas que no se han podido procesar. Se conservan enteras y no han tenido respuesta.",
    )
    return Listing(t("Dead letters", "No procesadas"), filters, query, headings.split("|"), cells, about)


def activity(visit: Visit) -> Listing:
    t = visit.t

    def cells(entry: Entry) -> list[Cell]:
        state = progress_of(visit.view, entry.id).state
        return [
            *(Cell(entry.at), Cell(actor_text(entry.actor, t)), Cell(action_text(entry, t)), _point(entry.cups)),
            Cell(" ".join(filter(None, (entry.retailer, entry.request_code)))),
            Cell(entry.comment),
            Cell(t.term("outcome", state), link("outcome", id=entry.id), TONES[state]),
        ]

    shown = {"": t("actions", "acciones"), "imports": t("points loaded", "puntos cargados")}
    filters = [Filter("user", t("User", "Usuario")), Filter("show", t("Show", "Mostrar"), shown)]
    query = partial(visit.view.actions, user=visit.parameter("user"), imports=visit.parameter("show") == "imports")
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
        if row.due_at and (row.delivered_at or visit.now) > row.due_at:
            verdict = Cell("no", tone="bad")
        elif row.due_at and row.delivered_at:
            verdict = Cell(t("yes", "sí"), tone="good")
        return [
            *(Cell(row.process), Cell(row.retailer), Cell(row.request_code, code=True), _point(row.cups)),
            *(Cell(row.received_at), Cell(row.due_at, limit=True), Cell(row.answered_at), Cell(row.delivered_at)),
            *(Cell(row.rejection), verdict),
        ]

    filters = _process_and_retailer(visit)
    days: dict[str, Any] = {"since": _midnight(visit, "since", 0), "before": _midnight(visit, "until", 1)}
    query = partial(visit.view.requests, **_given(visit, filters), **days)
    filters.append(Filter("since", t("Received from", "Recibidas desde"), kind="date"))
    filters.append(Filter("until", t("Until", "Hasta"), kind="date"))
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


def _choice(visit: Visit, name: str, label: str, group: str) -> Filter:
    return Filter(
        name, label, {"": visit.t("all", "todos")} | {code: visit.t.term(group, code) for code in TERMS[group]}
    )


def _process_and_retailer(visit: Visit) -> list[Filter]:
    t = visit.t
    processes = {"": t("all", "todos")} | {code: f"{code} {t.process(code)}" for code in PROCESSES}
    return [
        Filter("process", t("Process", "Proceso"), processes),
        Filter("retailer", t("Retailer", "Comercializadora"), kind="code"),
    ]


def _request(visit: Visit) -> Filter:
    return Filter("request_code", visit.t("Request code", "Código de solicitud"))


def _given(visit: Visit, filters: list[Filter]) -> dict[str, Any]:
    return {each.name: visit.parameter(each.name) or None for each in filters}


def _midnight(visit: Visit, name: str, days_later: int) -> datetime | None:
    if not (text := visit.parameter(name)):
        return None
    try:
        return datetime.combine(date.fromisoformat(text) + timedelta(days=days_later), time(), visit.backend.zone)
    except (ValueError, OverflowError):
        detail = visit.t(f"{text} is no date, such as 2026-03-31.", f"{text} no es una fecha, como 2026-03-31.")
        raise Refusal(400, "console", detail) from None
