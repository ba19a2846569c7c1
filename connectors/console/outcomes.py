"""The page that says what became of an action."""

from __future__ import annotations

import re
from typing import Any

import msgspec
from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.documents import event_in_words
from connectors.console.forms import LAID_OUT, Event
from connectors.console.listings import TONES
from connectors.console.progress import Progress, progress_of
from connectors.console.races import came_first
from connectors.console.sessions import same
from connectors.console.timeline import action_text, actor_text, tell
from connectors.console.visits import Reader, Visit, link
from connectors.view.model import Entry
from streams.rules.revisions import STALE

router = APIRouter()

MOST_AT_ONCE = 100
_REFRESHES = 60


@router.get("/outcome")
def outcome(visit: Reader) -> Response:
    names = visit.request.query_params.getlist("id")[:MOST_AT_ONCE]
    progress = [progress_of(visit.view, name) for name in names]
    # The view may not have them yet. Only the proof then says that they were recorded.
    proof = visit.parameter("proof")
    proven = visit.session is not None and same(proof, visit.session.vouch(" ".join(names)))
    if not progress or not (proven or all(each.action or each.letter for each in progress)):
        raise visit.missing()
    tries = int(text) if re.fullmatch("[0-9]{1,3}", text := visit.parameter("try")) else 0
    waiting = any(each.state == "recorded" for each in progress)
    again = link("outcome", id=names, proof=proof, **{"try": tries + 1})
    refresh = f"{1 if tries < 10 else 3}; url={again}" if waiting and proven and tries < _REFRESHES else None
    rows = [_row(visit, each) for each in progress]
    return visit.page("outcome", rows=rows, waiting=waiting, refresh=refresh, again=again)


def _row(visit: Visit, progress: Progress) -> dict[str, Any]:
    view, t, action, effects = visit.view, visit.t, progress.action, progress.effects
    row: dict[str, Any] = {
        "progress": progress,
        "tone": TONES[progress.state],
        "what": f"{actor_text(action.actor, t)} {action_text(action, t)}" if action else "",
        "lines": list(tell(effects, view.cases(cups=effects[0].key).items, t)) if effects else [],
        "first": [],
        "typed": [],
        "draft": None,
    }
    content = view.content("office", action.id) if action and action.kind == "office" else None
    if action and content and progress.state == "refused":
        event = msgspec.json.decode(content)
        lost_a_race = "seen" in event and progress.letter and progress.letter.reason in (STALE, "no_such_case")
        row["first"] = came_first(visit, action.key, event, action) if lost_a_race else []
        row["typed"], row["draft"] = event_in_words(content, t), visit.may_act and _form_of(visit, action, event)
    return row


def _form_of(visit: Visit, action: Entry, event: Event) -> str | None:
    """The address of the action's form, filled in again."""
    named = event.get("retailer"), event.get("request_code")
    cases = visit.view.cases(cups=action.key).items if action.key else []
    case = next((each.id for each in cases if (each.retailer, each.request_code) == named), None)
    order = f"{action.key}/{event['order']}" if event.get("order") else None
    if event["type"] not in LAID_OUT:
        return link("event", type=event["type"], cups=event.get("cups"), case=case, order=order, draft=action.id)
    return link("order" if order else "case", id=order or case, draft=action.id) if order or case else None
