"""What every form does when it is sent: it is recorded, or it comes back with what was typed and the reason."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import msgspec
from starlette.responses import Response

from connectors.console.cautions import Caution
from connectors.console.fields import fields_of
from connectors.console.forms import Event, Reading, about_case, draft_of, further_fields
from connectors.console.queries import key_of_case
from connectors.console.races import came_first
from connectors.console.recording import Recorder
from connectors.console.values import Mistake, in_words, is_filled, row_count
from connectors.console.visits import TEMPLATES, Posted, Visit, go_to
from schemas.records import CaseRecord, OrderEvent
from streams.keys import point_key

Page = Callable[..., Response]

TEMPLATES.globals.update(further_fields=further_fields, row_count=row_count, is_filled=is_filled)


class Item(NamedTuple):
    """What a form acts on, as the view has it now."""

    name: str
    key: str = ""
    revision: int | None = None
    named: Event = {}  # The fields by which an event names it.
    is_open: bool = True

    @classmethod
    def of_case(cls, case: CaseRecord) -> Item:
        return cls(case.id, key_of_case(case), case.revision, about_case(case), case.in_flight)

    @classmethod
    def of_order(cls, order: OrderEvent) -> Item:
        """One that is cancelled has no revision: that the crew did it all the same is always heard."""
        named, key = {"cups": order.cups, "order": order.order}, point_key(order.cups)
        revision = None if order.status == "cancelled" else order.revision
        return cls(order.order, key, revision, named, order.status not in ("done", "failed"))


def acting(posted: Posted, items: Sequence[Item], act: Callable[[Recorder, Reading], None], page: Page) -> Response:
    visit, form = posted.visit, posted.form
    recorder, reading = Recorder(posted, [f"{each.key}/{each.name}" for each in items]), Reading(form, visit.t)
    back: dict[str, Any] = {}
    try:
        if recorder.is_repeat():
            return go_to(recorder.outcome_page)
        if first := _overtaken(visit, items, reading):
            back = {"status": 409, "first": first, "typed_before": [(visit.t("Text", "Texto"), form.get("text"))]}
        elif form.get("more"):
            back = {"status": 200}
        else:
            act(recorder, reading)
    except Mistake as mistake:
        back = {"status": 422, "error": str(mistake), "typed_before": [(visit.t("Text", "Texto"), form.get("text"))]}
    except Caution as caution:
        back = {"status": 422, "caution": caution}
    if back and not recorder.is_repeat():  # Else what has changed is this form's own doing.
        return page(visit, form=form, **back)
    return go_to(recorder.outcome_page)


def drafted(visit: Visit) -> dict[str, Any]:
    """For a page that is opened again after a refusal: what had been typed in it."""
    content = visit.view.content("office", name) if (name := visit.parameter("draft")) else None
    if content is None:
        return {}
    event = msgspec.json.decode(content)
    return {"form": draft_of(event), "typed_before": list(in_words(fields_of(event["type"]), event, visit.t))}


def _overtaken(visit: Visit, items: Sequence[Item], reading: Reading) -> list[str]:
    """Only to spare a dead letter when the view knows already. It may be behind, so the engine has the last word."""
    for item in items:
        seen = reading.seen(item.name)
        if item.revision is not None and (not item.is_open or item.revision > seen):
            first = came_first(visit, item.key, item.named | {"seen": seen})
            return first or [visit.t("A limit of time ran out.", "Se ha cumplido un plazo.")]
    return []
