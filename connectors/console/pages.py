"""The pages that only show: a point, and a message or an event."""

from __future__ import annotations

import re

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.documents import event_in_words, readable, wording
from connectors.console.events import for_point
from connectors.console.lists import download
from connectors.console.timeline import facts, protections, tell
from connectors.console.visits import Reader, link
from connectors.view.queries import every, key_of

router = APIRouter()

_ENTRIES = 300


@router.get("/point")
def point(visit: Reader) -> Response:
    view, t, key = visit.view, visit.t, key_of(visit.parameter("cups"))
    entry, page = view.point(key), view.timeline(key, newest_first=True, after=visit.parameter("after"), limit=_ENTRIES)
    if not key or not (entry or page.items):
        raise visit.missing()
    cases = list(every(view.cases, cups=key))
    return visit.page(
        "point",
        section="points",
        key=key,
        name=entry.cups if entry else key,
        facts=facts(entry, t) if entry else [],
        protections=protections(entry, t) if entry else [],
        others=for_point(visit, entry),
        work=view.work(cups=key).items,
        cases=[case for case in cases if case.in_flight],
        lines=list(tell(reversed(page.items), cases, t)),
        earlier=page.next and link("point", cups=key, after=page.next),
    )


@router.get("/point.csv")
def export_point(visit: Reader) -> Response:
    view, t, key = visit.view, visit.t, key_of(visit.parameter("cups"))
    if not key:
        raise visit.missing()
    lines = tell(every(view.timeline, key), every(view.cases, cups=key), t)
    rows = ((e.at, e.cups, text, note, e.request_code, e.delivered_at) for e, text, note, _ in lines)
    headings = t("When|CUPS|What|Comment|Request|Delivered", "Fecha|CUPS|Qué|Comentario|Solicitud|Entregado")
    return download(visit, "timeline", headings.split("|"), rows)


@router.get("/content")
def content(visit: Reader) -> Response:
    view, kind, name = visit.view, visit.parameter("kind"), visit.parameter("id")
    if (data := view.content(kind, name)) is None:
        raise visit.missing()
    letter = view.letter(name) if kind == "dead_letter" else None
    if visit.parameter("download"):
        suffix = {"office": "json", "other": "bin"}.get(letter.kind if letter else kind, "xml")
        disposition = f'attachment; filename="{re.sub("[^A-Za-z0-9-]", "_", name)}.{suffix}"'
        return Response(data, headers={"Content-Disposition": disposition}, media_type="application/octet-stream")
    if (entry := view.entry(name, kind)) is None:
        raise visit.missing()
    (line,) = tell([entry], view.cases(cups=entry.key).items if entry.key else [], visit.t)
    if kind == "office":
        return visit.page("content", entry=entry, line=line, rows=event_in_words(data, visit.t), said=None, text="")
    return visit.page("content", entry=entry, line=line, rows=[], said=wording(data, visit.t), text=readable(data))
