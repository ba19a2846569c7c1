"""Searches, totals, figures and the record of who did what."""

import json
from datetime import timedelta

import msgspec
from sqlalchemy import func, select

from connectors.console.progress import progress_of
from connectors.intake.dead_letters import resolution
from connectors.replay.timeline import OfficeEntry
from connectors.view import search
from connectors.view.tables import metadata
from schemas.records import Activity
from streams import topics
from streams.clock import Clock
from streams.ports import Output
from streams.runtime import submit
from tests.connectors.inputs import NEW, OLD, cups, supply_point, switch
from tests.view.conftest import MONDAY

MORE_POWER = {"modification": "N", "powers_w": [5750, 5750]}
HOLDER = {"id": "01234567L", "first_name": "María José", "surname": "Muñoz-Güell", "phone": "612345678"}
HOME = {"province": "08", "municipality": "08019", "postcode": "08001", "street": "Col·legi d'Àvila", "number": "12"}


def found(view, **filters):
    return [int(point.cups[6:18]) for point in view.points(**filters).items]


def test_a_holder_is_found_by_what_a_caller_says(history, monkeypatch):
    history.points(1, 3)
    history.points(2, address=HOME, contract=supply_point(2)["contract"] | {"holder": HOLDER})
    view = history.view()
    for said in (
        *("01234567L", "1.234.567-l", "ES01234567L", "01234567", "612 34 56 78", "+34 612345678", "0034612345678"),
        *("munoz maria", "MUÑOZ GÜELL, María", "Mari\u0301a guel", "C/ Collegi d'Avila, nº 12", "08001 avila"),
    ):
        assert found(view, holder=said) == [2], said
    for said in ("maria mayor", "avila 1", '"*', "\0", "' OR 1 --", "a:* | !b", "ñ" * 3000):
        assert found(view, holder=said) == [], said
    assert found(view, holder="canaveral ibanez SL") == found(view, holder="b-00000000", retailer=OLD) == [1, 3]
    assert found(view, holder="mayor", retailer=NEW) == []
    first = view.points(holder="mayor", limit=1)
    assert (first.total, first.capped, found(view, holder="mayor", after=first.next)) == (2, False, [3])
    monkeypatch.setattr(search, "MOST_FOUND", 1)
    assert view.points(holder="mayor").capped
    history.wait(minutes=1)
    history.points(2)
    assert (found(history.view(), holder="munoz"), found(view, holder="08001")) == ([], [])


def test_filters_take_a_cups_and_a_code_in_any_spelling(history):
    history.points(1, 2)
    history.request("M1", 1, **MORE_POWER)
    history.send(NEW, switch(77)[:-30])
    view, name = history.view(), cups(1)
    for said in (f" es 0999-{name[6:10]} {name[10:18]}.{name[18:]} 0F", name[:18], name[2:], f"{name}\u200b"):
        assert view.point(said).cups == name
        assert [len(each(cups=said).items) for each in (view.work, view.cases, view.requests, view.deadlines)] == [
            1
        ] * 4
    assert (found(view, prefix="es 0999-00"), len(view.cases(request_code=" 1").items)) == ([1, 2], 1)
    (letter,) = view.dead_letters(request_code="77").items
    assert (letter.request_code, letter.file, letter.reason) == ("000000000077", "file.xml", "malformed")
    assert (view.case("\0"), view.dead_letters(request_code="78").items) == (None, [])
    asked = resolution("discard", view.dead_letter(letter.id), Clock(0), "console:ana")
    submit(history.runtime, [asked])
    assert [(each.id, each.what) for each in history.view().resolutions(letter.id)] == [(asked.id, "discard")]


def test_totals_and_homes_waiting_for_reconnection(history):
    history.points(1, 2, 3)
    for number in (1, 2):
        history.request("B1", number, motive="03")
    history.wait(days=1)
    history.event("work_done", 1, action="cut")
    history.request("B1", 1, step="03")
    view = history.view()
    lists = (view.work, view.cases, view.requests, view.points, view.actions, view.dead_letters)
    assert [each(limit=1, count=True).total for each in lists] == [2, 2, 2, 3, 1, 0]
    assert (view.waiting_for_reconnection(), view.work().total) == (1, None)


def test_figures_and_a_held_request_that_is_cancelled_in_time(history):
    history.points(1, 2, 3)
    history.points(4, address=HOME)
    for number in (1, 2, 3):
        history.request("M1", number, **MORE_POWER)
    history.wait(hours=1)
    history.request("M1", 1, step="06")
    history.event("reject", 2, retailer=OLD, request_code="000000000002", reason="08")
    assert history.view().requests(cups=cups(3)).items[0].late is None
    history.now = MONDAY.replace(day=31, hour=23, minute=30)  # Already April in Madrid.
    history.send(NEW, switch(4))
    history.send(NEW, switch(5))
    history.wait(days=20)
    view = history.view()
    times = [view.requests(cups=cups(number)).items[0] for number in (1, 2, 3)]
    assert [each.late for each in times] == [None, False, True]
    assert times[0].cancelled_at == MONDAY + timedelta(hours=1)
    march, april = view.figures("month")
    assert (march.group, march.received, march.accepted, march.reasons, march.cancelled) == (
        "2026-03",
        3,
        0,
        {"08": 1},
        1,
    )
    assert (march.timed, march.late, march.mean_seconds_to_answer, march.mean_seconds_to_activate) == (2, 1, 3600, None)
    assert (april.group, april.accepted, april.rejected, april.activated) == ("2026-04", 1, 1, 1)
    assert [(each.group, each.received) for each in view.figures("province")] == [("08", 1), ("28", 3), (None, 1)]
    assert [each.group for each in view.figures("retailer", process="C1", province="08")] == [NEW]
    assert [each.group for each in view.figures("process", before=MONDAY + timedelta(days=1))] == ["M1"]


def test_a_retyped_claim_shows_its_new_type(history):
    history.points(1)
    history.request("R1", 1, claim_type="02", claim_subtype="009", comment="No cuadra")
    retyped = {"kind": "03", "claim_type": "03", "claim_subtype": "015"}
    history.player.play(
        OfficeEntry(
            history.now,
            json.dumps(
                {"type": "claim_update", "cups": cups(1), "retailer": OLD, "request_code": f"{1:012}", **retyped}
            ),
        )
    )
    assert [each.case.motive for each in history.view().work().items] == ["03-015"]


def test_an_order_with_an_incident_keeps_its_place_by_the_day_that_it_lapses(history):
    history.points(1)
    history.request("M1", 1, **MORE_POWER)
    history.event("approve", 1, retailer=OLD, request_code=f"{1:012}")
    history.event("work_incident", 1, action="modify", reason="01")
    (item,) = history.view().work().items
    assert [each.detail for each in history.view().dead_letters().items] == []
    assert item.deadline.name == "incident" and item.deadline.due_at > history.now


def test_what_became_of_an_action_outlives_its_content(history):
    history.points(1)
    history.event("work_done", 1, action="cut")
    (action,), (letter,) = history.view().actions().items, history.view().dead_letters().items
    closed = msgspec.structs.replace(history.view().dead_letter(letter.id), status="discarded")
    history.runtime.append(
        [Output(topics.DEAD_LETTERS, letter.id, history.config.wire().encode("dead-letters", closed))]
    )
    history.wait(days=91)
    view = history.view()
    assert (progress_of(view, action.id).state, view.content("dead_letter", letter.id)) == ("refused", None)
    history.runtime.append([Output(topics.DEAD_LETTERS, letter.id, None)])
    assert (history.view().letter(letter.id).status, view.entry(action.id, "activity").what) == ("discarded", "refused")
    history.wait(days=320)
    assert history.view().letter(letter.id) is None


def test_look_ups_are_listed_by_who_made_them(history):
    for name, what, actor in (
        ("a", "searched", "console:ana"),
        ("b", "searched", "api:\0"),
        ("c", "signed_out", "ana"),
    ):
        done = Activity(id=name, at=MONDAY, what=what, actor=actor, subject="muñoz")
        history.runtime.append([Output(topics.ACTIVITY, name, history.config.wire().encode(topics.ACTIVITY, done))])
    view = history.view()
    assert [each.id for each in view.actions(show="look_ups").items] == ["b", "a"]
    assert [each.comment for each in view.actions(show="look_ups", user="ana").items] == ["muñoz"]
    assert (view.actions(show="look_ups", user="api:ana").items, view.entry("c", "activity").what) == ([], "signed_out")


def test_an_unchanged_row_adds_nothing_and_one_that_undoes_a_change_is_kept(history):
    def rows():
        with history.view().database.reading() as connection:
            return [connection.scalar(select(func.count()).select_from(each)) for each in metadata.tables.values()]

    history.points(1, 2)
    history.wait(days=1)
    before = rows()
    history.points(1, 2)
    exported = msgspec.json.encode({"type": "supply_point", **msgspec.to_builtins(history.view().point(cups(2)))})
    history.player.play(OfficeEntry(history.now, exported.decode()))
    assert rows() == before
    history.points(1, reading_day=3)
    history.points(1)
    assert len(history.view().actions(imports=True).items) == 4
