"""How far an action has got: recorded, and then applied or refused by the engine."""

from __future__ import annotations

from datetime import timedelta
from typing import Literal, NamedTuple

from connectors.view.model import Entry, Letter
from connectors.view.queries import View
from connectors.web.errors import Refusal
from connectors.web.outcomes import event_outcome
from streams.processing.outputs import short_hash

_CLOSED_BY = {"retry": "retried", "discard": "discarded"}
_MINUTE, _DAY = timedelta(minutes=1), timedelta(days=1)


class Progress(NamedTuple):
    state: Literal["recorded", "applied", "refused"]
    action: Entry | None = None  # None until it has come through the intake.
    effects: tuple[Entry, ...] = ()
    letter: Letter | None = None  # Why it was refused, for as long as that is kept.


def progress_of(view: View, action_id: str) -> Progress:
    if resolution := view.first_entry(action_id, "resolution"):
        return _of_resolution(view, resolution)
    action = view.first_entry(action_id, "office") or view.first_entry(action_id, "receipt")
    if verdict := view.first_entry(action_id, "activity"):
        if verdict.what == "refused":
            return Progress("refused", action, letter=view.letter(verdict.comment or ""))
        if action:
            return Progress("applied", action, _effects(view, action))
    return _with_no_verdict(view, action_id, action)


def _effects(view: View, cause: Entry) -> tuple[Entry, ...]:
    return tuple(view.effects(cause)) if cause.key else ()


def _with_no_verdict(view: View, action_id: str, action: Entry | None) -> Progress:
    """The intake gives none for what it refuses, nor the engine for an import's rows or in release 0.1.0."""
    try:
        letter_id = event_outcome(view, action_id).dead_letter
    except Refusal:
        return Progress("recorded")
    if letter_id:
        return Progress("refused", action, letter=view.letter(letter_id))
    if action and (view.replies_to(action) or _is_long_past(view, action)):
        return Progress("applied", action, _effects(view, action))
    return Progress("recorded", action)


def _is_long_past(view: View, action: Entry) -> bool:
    """Long enough for its dead letter to have come, if it had one. The engine takes a point's input in order."""
    later = view.timeline(action.key, newest_first=True, limit=20).items if action.key else []
    written = any(each.kind in ("case", "order", "sent") and each.at >= action.at for each in later)
    as_of = view.progress().as_of
    return as_of is not None and as_of - action.at > (_MINUTE if written else _DAY)


def _of_resolution(view: View, action: Entry) -> Progress:
    """What is retried takes the id of the action."""
    letter, verdict = view.letter(action.answers or ""), view.first_entry(action.id, "activity")
    if letter and letter.status not in ("open", _CLOSED_BY.get(action.what or "")):
        return Progress("refused", action, letter=letter)
    again = view.letter(action.id) or view.letter(short_hash(action.id))
    if again or (verdict and verdict.what == "refused"):
        return Progress("refused", action, letter=again or view.letter((verdict and verdict.comment) or ""))
    if letter and letter.status == "open":
        return Progress("recorded", action)
    first = next((each for each in view.resolutions(action.answers or "") if each.what == action.what), action)
    if first.id != action.id and not verdict:
        return Progress("refused", action, letter=letter)
    retried = view.entry(action.id, "received", "office")
    effects = _effects(view, retried) if retried else ()
    # A ZIP goes on as its members, each under an id of its own.
    done = verdict or effects or action.what == "discard" or not letter or letter.kind == "other"
    return Progress("applied" if done or _is_long_past(view, action) else "recorded", action, effects)
