"""A dead letter's page."""

from __future__ import annotations

import re
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from connectors.console.acting import Item, acting
from connectors.console.documents import event_in_words, readable
from connectors.console.forms import Reading
from connectors.console.progress import progress_of
from connectors.console.recording import Recorder
from connectors.console.timeline import action_text, actor_text
from connectors.console.visits import OperatorPost, Reader, Visit
from connectors.intake.dead_letters import can_retry
from schemas.records import DeadLetter
from streams.rules.revisions import STALE

router = APIRouter()


@router.get("/dead-letter")
def letter_page(visit: Reader) -> Response:
    return _letter_page(visit)


@router.post("/dead-letter")
def resolve_letter(posted: OperatorPost) -> Response:
    letter = _letter(posted.visit)

    def act(recorder: Recorder, form: Reading) -> None:
        recorder.resolve("retry" if form.action(_resolutions(letter)) == "retry" else "discard", letter)

    return acting(posted, [Item(letter.id)], act, _letter_page)


def _letter_page(visit: Visit, **more: Any) -> Response:
    view, t, letter = visit.view, visit.t, _letter(visit)
    rows = event_in_words(letter.content, t) if letter.kind == "office" else []
    summary = view.letter(letter.id)
    return visit.page(
        "dead_letter",
        section="dead-letters",
        letter=letter,
        request_code=summary and summary.request_code,
        rows=rows,
        lines=[] if rows else re.split(r"\r\n|\r|\n", readable(letter.content, as_it_came=True).rstrip()),
        faulty={int(number) for number in re.findall(r"\bline ([0-9]{1,9})\b", letter.detail)},
        resolutions=_resolutions(letter),
        history=[
            (each, f"{actor_text(each.actor, t)} {action_text(each, t)}", progress_of(view, each.id))
            for each in view.resolutions(letter.id)
        ],
        seen={},
        **more,
    )


def _resolutions(letter: DeadLetter) -> tuple[str, ...]:
    if letter.status != "open":
        return ()
    return ("retry", "discard") if can_retry(letter) and letter.reason != STALE else ("discard",)


def _letter(visit: Visit) -> DeadLetter:
    if (letter := visit.view.dead_letter(visit.parameter("id"))) is None:
        raise visit.missing()
    return letter
