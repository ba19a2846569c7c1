"""How far an action has got. It is called applied only once its effect has been seen."""

from __future__ import annotations

from typing import Literal, NamedTuple

from connectors.view.model import Entry, Letter
from connectors.view.queries import View
from connectors.web.errors import Refusal
from connectors.web.outcomes import event_outcome
from streams.processing.outputs import short_hash

_ORDER_AFTER = {"work_started": "started", "work_done": "done", "work_failed": "failed", "work_incident": "incident"}
_CLOSED_BY = {"retry": "retried", "discard": "discarded"}


class Progress(NamedTuple):
    state: Literal["recorded", "applied", "refused"]
    action: Entry | None = None  # None until it has come through the intake.
    effects: tuple[Entry, ...] = ()
    letter: Letter | None = None  # Why it was refused.


def progress_of(view: View, action_id: str) -> Progress:
    if resolution := view.first_entry(action_id, "resolution"):
        return _of_resolution(view, resolution)
    action = view.first_entry(action_id, "office")
    try:
        letter_id = event_outcome(view, action_id).dead_letter
    except Refusal:
        return Progress("recorded")
    if letter_id:
        return Progress("refused", action, letter=view.letter(letter_id))
    effects = view.effects(action) if action else []
    applied = action is not None and any(_shows(action, each) for each in effects)
    return Progress("applied", action, tuple(effects)) if applied else Progress("recorded", action)


def _shows(action: Entry, effect: Entry) -> bool:
    """A timer, or another action, may have acted on the point in the same instant."""
    if effect.order:
        return effect.order.status == _ORDER_AFTER.get(action.what or "")
    if effect.state:
        return (effect.retailer, effect.request_code) == (action.retailer, action.request_code)
    return True


def _of_resolution(view: View, action: Entry) -> Progress:
    letter = view.letter(action.answers or "")
    if letter is None or letter.status == "open":
        return Progress("recorded", action)
    if letter.status != _CLOSED_BY.get(action.what or ""):
        return Progress("refused", action, letter=letter)
    # What is retried takes the id of the action.
    if again := view.letter(action.id) or view.letter(short_hash(action.id)):
        return Progress("refused", action, letter=again)
    retried = view.entry(action.id, "received", "office")
    effects = view.effects(retried) if retried else []
    if retried and not effects:
        others = view.dead_letters(cups=retried.key, reason="rule_error", status=None).items if retried.key else []
        again = next(
            (each for each in others if each.at >= retried.at and each.received_at == letter.received_at), None
        )
        if again:
            return Progress("refused", action, letter=again)
    seen = effects or action.what == "discard" or view.entry(action.id, "invoice")
    return Progress("applied" if seen else "recorded", action, tuple(effects))
