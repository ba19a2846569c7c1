"""The pages that only show: a point, a message, and what became of an action."""

from __future__ import annotations

import re

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.documents import readable
from connectors.console.listings import TONES
from connectors.console.lists import download
from connectors.console.progress import progress_of
from connectors.console.sessions import same
from connectors.console.timeline import action_text, actor_text, facts, protections, tell
from connectors.console.visits import Reader, link
from connectors.view.queries import every, key_of

router = APIRouter()

MOST_AT_ONCE = 100
_ENTRIES = 300
_REFRESHES = 60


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
    return visit.page("content", entry=entry, line=line, text=readable(data))


@router.get("/outcome")
def outcome(visit: Reader) -> Response:
    view, t, names = visit.view, visit.t, visit.request.query_params.getlist("id")[:MOST_AT_ONCE]
    progress = [progress_of(view, name) for name in names]
    # The view may not have them yet. Only the proof then says that they were recorded.
    proof = visit.parameter("proof")
    proven = visit.session is not None and same(proof, visit.session.vouch(" ".join(names)))
    if not progress or not (proven or all(each.action or each.letter for each in progress)):
        raise visit.missing()
    rows = [
        {
            "progress": each,
            "tone": TONES[each.state],
            "what": f"{actor_text(each.action.actor, t)} {action_text(each.action, t)}" if each.action else "",
            "lines": list(tell(each.effects, view.cases(cups=each.effects[0].key).items, t)) if each.effects else [],
        }
        for each in progress
    ]
    tries = int(text) if re.fullmatch("[0-9]{1,3}", text := visit.parameter("try")) else 0
    waiting = any(each.state == "recorded" for each in progress)
    again = link("outcome", id=names, proof=proof, **{"try": tries + 1})
    refresh = f"{1 if tries < 10 else 3}; url={again}" if waiting and proven and tries < _REFRESHES else None
    return visit.page("outcome", rows=rows, waiting=waiting, refresh=refresh, again=again)
