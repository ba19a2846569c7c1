import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest
from msgspec.structs import replace
from sqlalchemy import Engine, event

from connectors.view.follower import catch_up, follower_if_free
from connectors.view.model import ViewError
from connectors.view.projection import TOPICS, Projection
from connectors.view.queries import every
from schemas.wire import Wire
from scripts.broker import free_port
from streams import topics
from streams.config import KafkaSettings
from streams.ports import Output
from streams.runtime import drain
from tests.connectors.inputs import NEW, OLD, cups, invoice, switch
from tests.view.conftest import MONDAY

MORE_POWER = {"modification": "N", "powers_w": [5750, 5750]}
NEWER = b"\xc3\x01" + bytes(20)


@pytest.fixture
def busy(history):
    """A held request, a claim, a reconnection, a switch, an invoice and a dead letter."""
    history.points(1, 2, 3, 4)
    history.request("M1", 1, **MORE_POWER)
    history.request("R1", 2, claim_type="02", claim_subtype="009", comment="No cuadra")
    history.request("B1", 3, motive="03")
    history.wait(minutes=1)
    history.send(NEW, switch(4))
    history.send("0999", invoice(point=4))
    history.event("work_done", 4, action="cut")
    history.wait(days=1)
    history.event("work_done", 3, action="cut")
    history.request("B1", 3, step="03")
    return history


def everything(view):
    lists = [list(every(query)) for query in (view.work, view.deadlines, view.cases, view.requests, view.dead_letters)]
    timelines = [sorted(map(repr, every(view.timeline, cups(number)))) for number in range(1, 5)]
    return lists, timelines, view.points().items, view.mail(OLD, "reply"), view.mail(OLD, "invoice")


def test_the_work_list_starts_with_what_runs_out_first(busy):
    work = busy.view().work().items
    assert [(item.kind, item.deadline.name) for item in work] == [
        ("order", "reconnection"),
        ("held", "answer"),
        ("claim", "claim_resolution"),
    ]
    assert work[0].deadline.due_at == busy.now + timedelta(hours=24)
    busy.wait(hours=25)
    view = busy.view()
    assert [item.cups for item in view.work(level="breached").items] == [cups(3)]
    assert view.work_counts() == {("order", "breached"): 1, ("held", "running"): 1, ("claim", "running"): 1}
    busy.event("work_done", 3, action="reconnect")
    assert [each.name for each in busy.view().deadlines().items] == ["answer", "claim_resolution"]


def test_a_reconnection_with_no_case_has_its_deadline(history):
    history.points(1, 2)
    history.request("B1", 1, motive="03")
    history.wait(days=1)
    history.request("B1", 1, step="03")
    history.event("work_done", 1, action="cut")  # The crew had not heard of the cancellation.
    due_at = history.now + timedelta(hours=24)
    for hours, level in ((1, "running"), (19, "at_risk"), (5, "breached")):
        history.wait(hours=hours)
        (item,) = history.view().work().items
        assert (item.case, item.deadline.level, item.deadline.due_at) == (None, level, due_at)
        assert history.view().deadlines().items == [item.deadline]
    history.event("work_done", 1, action="reconnect")
    assert (history.view().work().items, history.view().deadlines().items) == ([], [])


def test_searches(busy):
    view = busy.view()
    assert view.point(cups(4).lower() + "0f").contract.retailer == NEW
    assert [point.cups for point in view.points(retailer=NEW).items] == [cups(4)]
    assert len(view.points(prefix="es0999").items) == 4 and view.points(prefix="ES0998").items == []
    assert [case.process for case in view.cases(request_code="000000000003", retailer=OLD).items] == ["B1"]
    assert [case.status for case in view.cases(retailer=NEW, process="", in_flight=False).items] == ["activated"]
    assert [each.what for each in view.entries(kind="office", limit=2).items] == ["work_done", "work_done"]


def test_a_timeline_has_all_that_happened_with_its_content(busy):
    view = busy.view()
    timeline = [each for each in view.timeline(cups(4)).items if each.kind not in ("case", "alert")]
    assert [each.step or each.what for each in timeline[:4]] == ["supply_point", "01", "work_done", "02"]
    assert {each.kind for each in timeline} == {"office", "received", "sent", "invoice", "dead_letter"}
    contents = [view.content(each.kind, each.id) for each in timeline]
    assert all(contents) and switch(4) in contents and invoice(point=4) in contents
    assert all(each.delivered_at for each in timeline if each.kind in ("sent", "invoice"))
    assert view.timeline(cups(4), newest_first=True).items == view.timeline(cups(4)).items[::-1]


def test_the_audit_counts_a_held_request_from_its_receipt(busy):
    (waiting,) = busy.view().requests(process="M1").items
    assert (waiting.received_at, waiting.answered_at) == (MONDAY, None)
    busy.event("reject", 1, retailer=OLD, request_code="000000000001", reason="08")
    (answered,) = busy.view().requests(process="M1").items
    assert (answered.received_at, answered.due_at, answered.rejection) == (MONDAY, waiting.due_at, "08")
    assert answered.answered_at == answered.delivered_at == busy.now
    assert [each.retailer for each in busy.view().requests(since=MONDAY + timedelta(seconds=1)).items] == [NEW]


def test_a_rebuilt_view_is_the_same_in_whatever_order_the_topics_come(busy):
    expected = everything(busy.view())
    assert not busy.delete_view().progress().complete
    assert everything(busy.view()) == expected
    for order in (TOPICS, TOPICS[::-1]):
        view = busy.delete_view()
        with busy.writing() as connection:
            projection = Projection(busy.config, connection)
            for topic in order:
                with closing(busy.runtime.reader([topic])) as reader:
                    for record in drain(reader):
                        projection.apply(record)
                projection.finish()
        assert everything(view)[:3] == expected[:3]


def test_tombstones_delete_and_an_unreadable_record_stops_nothing(busy):
    view = busy.view()
    case, letter = view.cases(process="M1").items[0], view.dead_letters().items[0]
    gone = [Output(topics.CASES, case.id, None), Output(topics.DEAD_LETTERS, letter.id, None)]
    busy.runtime.append([Output(topics.ALERTS, "", b"noise"), *gone, Output(topics.POINTS, cups(2), None)])
    view = busy.view()
    assert (view.work(kind="held").items, view.letter(letter.id), view.point(cups(2))) == ([], None, None)


@pytest.mark.parametrize(
    ("value", "cause"), [(NEWER, "alerts:0:0.*newer release"), (b"\0\0\0\0\7", "get schema 7")], ids=["newer", "outage"]
)
def test_a_record_that_may_be_ours_holds_the_view_and_is_not_skipped(history, value, cause):
    history.points(1)
    history.view()
    history.points(2)
    history.deliver()
    runtime = history.runtime
    runtime.append([Output(topics.SUBMISSIONS, "", NEWER), Output(topics.ALERTS, "", value)])
    runtime.config = replace(history.config)
    vars(runtime.config)["_wire"] = Wire({"url": f"http://127.0.0.1:{free_port()}", "max.retries": 0})
    for _ in range(2):
        with pytest.raises(ViewError, match=cause):
            catch_up(runtime)
    assert len(history._view.points().items) == 1
    runtime.config = replace(history.config, kafka=KafkaSettings(foreign_records=("alerts:0:0",)))
    assert len(history.view().points().items) == 2


def test_old_content_goes_first_then_history_but_never_open_work(busy):
    entry = next(each for each in busy.view().timeline(cups(4)).items if each.kind == "received")
    busy.wait(days=91)
    view = busy.view()
    assert (view.entry(entry.id, "received").has_content, view.content("received", entry.id)) == (False, None)
    assert view.entries(kind="invoice").items == []
    busy.wait(days=320)
    view = busy.view()
    assert (view.timeline(cups(4)).items, view.requests().items, view.cases(in_flight=False).items) == ([], [], [])
    assert (len(view.work().items), view.open_dead_letters(), len(view.points().items)) == (3, 1, 4)


def test_one_process_follows_at_a_time(history):
    with follower_if_free(history.runtime) as follower:
        assert follower and not catch_up(history.runtime)
    assert catch_up(history.runtime)


@pytest.fixture
def statements():
    seen = {}

    def note(connection, cursor, statement, values, context, many):
        seen[statement] = values

    event.listen(Engine, "before_cursor_execute", note)
    yield seen
    event.remove(Engine, "before_cursor_execute", note)


@pytest.mark.parametrize("address", [None])
def test_no_list_and_no_pruning_reads_or_sorts_a_whole_table(busy, statements):
    busy.delete_view()
    view = busy.view()
    narrow = {"cups": cups(1), "retailer": OLD}
    for query, filters in {
        view.work: [{}, {"kind": "order"}, {"retailer": OLD}, {"level": "breached"}, {"kind": "held", **narrow}],
        view.deadlines: [{}, {"level": "at_risk"}, narrow],
        view.cases: [{}, {"retailer": OLD}, {"process": "C1"}, {"status": "held"}, {"in_flight": True}, narrow],
        view.requests: [{}, {"retailer": OLD, "since": MONDAY}, {"process": "C1"}],
        view.points: [{}, {"retailer": OLD}, {"prefix": "ES09"}, {"holder": "mayor", "retailer": OLD, "prefix": "ES"}],
        view.actions: [{}, {"user": "ana"}, {"show": "imports"}],
        view.entries: [{"kind": "office"}, {"request_code": "000000000001"}],
        view.dead_letters: [{}, {"status": None}, {"cups": cups(4)}, {"request_code": "1"}],
    }.items():
        for each in filters:
            query(**each, limit=1, after=query(**each, limit=1).next)
    everything(view)
    small = ("FROM facts", "FROM positions", "FROM gaps", "sqlite_master", "alembic_version", "count(*)")
    with closing(sqlite3.connect(view.database.path)) as connection:
        for statement, values in statements.items():
            if statement.startswith(("SELECT", "DELETE", "UPDATE")) and not any(each in statement for each in small):
                plan = " ".join(row[3] for row in connection.execute(f"EXPLAIN QUERY PLAN {statement}", values))
                plan = plan.replace("SCAN point_words VIRTUAL", "")
                of_one_point = "key=?" in plan or "request_code=?" in plan or "(id=?)" in plan
                assert "TEMP B-TREE" not in plan or of_one_point, (statement, plan)
                assert "SCAN" not in plan or ("INDEX" in plan and " ORDER BY" in statement), (statement, plan)
