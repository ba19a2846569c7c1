"""For the loser of a race: who or what came first."""

from __future__ import annotations

from connectors.console.forms import Event
from connectors.console.next_steps import has_paid
from connectors.console.progress import progress_of
from connectors.console.timeline import tell
from connectors.console.visits import Visit
from connectors.view.model import Entry

_RECENT = 200
_MOST_TOLD = 8


def came_first(visit: Visit, key: str, event: Event, until: Entry | None = None) -> list[str]:
    """What befell the item since the revision that `event` saw. `until` is the event's own entry, if it has one."""
    view, t = visit.view, visit.t
    entries = view.timeline(key, newest_first=True, limit=_RECENT).items[::-1]
    seen = next((each for each in reversed(_of_item(entries, event)) if _revision(each) == event.get("seen")), None)
    causes = [
        each
        for each in entries
        if each.kind in ("received", "office") and (until is None or (each.id != until.id and each.at <= until.at))
        if seen is None or each.at >= seen.at
    ]
    # Those of the same moment made the revision that was seen, unless there are no others.
    causes = [each for each in causes if seen and each.at > seen.at] or causes[-1:]
    causes = [each for each in causes[-_MOST_TOLD:] if progress_of(view, each.id).state != "refused"]
    cases = view.cases(cups=key).items
    told = [f"{t.moment(line.entry.at)} · {line.text}" for line in tell(causes, cases, t)]
    paid = any(has_paid(case) and case.request_code == event.get("request_code") for case in cases)
    return [t("The customer has paid.", "El cliente ha pagado.")] * paid + told


def _of_item(entries: list[Entry], event: Event) -> list[Entry]:
    if "order" in event:
        return [each for each in entries if each.order and each.order.order == event["order"] and _is_open(each)]
    named = event.get("retailer"), event.get("request_code")
    return [e for e in entries if e.state and e.state.in_flight and (e.retailer, e.request_code) == named]


def _is_open(entry: Entry) -> bool:
    return entry.order is not None and entry.order.status in ("open", "started", "incident")


def _revision(entry: Entry) -> int | None:
    record = entry.order or entry.state
    return record.revision if record else None
