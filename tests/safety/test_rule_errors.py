"""A bug in a rule stops no partition and loses nothing, on either runtime."""

import itertools
from contextlib import closing
from datetime import timedelta

import pytest

from streams.runtime import drain
from tests.connectors.inputs import NEW, OLD, cups
from tests.safety.bugs import PRIVATE
from tests.safety.traffic import cau, message, point

_numbers = itertools.count(1)
ASKED, SWITCHED = ["C1 02", "C1 11"], ["C1 02", "C1 05", "C1 06", "C1 11"]
ANNOUNCED, CHANGED = ["D1 01"], ["D1 01", "M2 05"]


def points(market, count, *, collective=False):
    numbers = [next(_numbers) for _ in range(count)]
    market.office(*(point(number, collective=numbers[0] if collective else None) for number in numbers))
    return numbers


def change(market, first):
    market.office({"type": "collective_change", "cau": cau(first), "motive": "22"})


def the_fault(market, kind):
    """The one open dead letter, which must name its error and have raised an alert."""
    (letter,) = market.open_letters()
    assert (letter["reason"], letter["kind"]) == ("rule_error", kind)
    assert letter["detail"].startswith("KeyError in run (bugs.py:")
    (alert,) = [alert for alert in market.read("alerts") if letter["id"] in alert.detail]
    assert (alert.level, PRIVATE in alert.detail) == ("anomaly", False)
    return letter


def test_a_failed_request_leaves_no_trace_and_is_answered_on_retry(market, caplog):
    broken, *others = points(market, 5)
    with market.bug("decide", broken):
        for number in (broken, *others):
            market.submit("message", message(NEW, "C1", "01", number), sender=NEW)
        market.settle()
    assert market.steps(broken, *others) == [[], *[ASKED] * 4]
    assert [case for case in market.read("cases") if case.cups == cups(broken)] == []
    letter = the_fault(market, "message")
    assert PRIVATE in market.cli("dead-letters", "show", letter["id"]).stdout
    assert PRIVATE not in caplog.text
    shown = market.cli("dead-letters", "show", letter["id"], "--content")
    assert shown.stdout_bytes == message(NEW, "C1", "01", broken)
    market.resolve("retry")  # Had its case or its identity been kept, it would now be refused or ignored.
    assert (market.steps(broken), market.open_letters()) == (ASKED, [])
    assert "already retried" in market.cli("dead-letters", "retry", letter["id"]).stderr


@pytest.mark.parametrize(("action", "steps"), [("retry", ["C1 02", "C1 09", "C1 10", "C1 11"]), ("discard", SWITCHED)])
def test_a_switch_does_not_go_ahead_while_its_cancellation_is_a_dead_letter(market, action, steps):
    broken, other = points(market, 2)
    for number in (broken, other):
        market.send(NEW, "C1", "01", number, when=market.clock.now().date() + timedelta(days=10))
    with market.bug("decide", broken):
        market.send(NEW, "C1", "08", broken)
    market.wait(days=12)
    assert (market.steps(broken), sorted(market.steps(other))) == (ASKED, SWITCHED)
    the_fault(market, "message")
    market.resolve(action)
    market.wait(days=1)
    assert (sorted(market.steps(broken)), market.open_letters()) == (steps, [])


def test_a_failed_timer_fails_once_for_each_try_and_fires_when_mended(market):
    broken, other = points(market, 2)
    for number in (broken, other):
        market.send(NEW, "C1", "01", number)
    with market.bug("activate", broken):
        market.wait(days=3)
        first = the_fault(market, "timer")
        market.resolve("retry")
        assert the_fault(market, "timer")["id"] != first["id"]
    market.wait(days=1)
    assert (market.steps(broken), sorted(market.steps(other))) == (ASKED, SWITCHED)
    assert [each.retailer for each in market.read("points") if each.cups == cups(broken)] == [OLD]
    market.resolve("retry")
    assert sorted(market.steps(broken)) == SWITCHED
    assert [each.retailer for each in market.read("points") if each.cups == cups(broken)] == [OLD, NEW]


def test_a_members_failed_request_holds_up_no_other_member(market):
    broken, other = points(market, 2, collective=True)
    with market.bug("decide", broken):
        for number in (broken, other):
            market.send(NEW, "C1", "01", number)
    assert market.steps(broken, other) == [[], ASKED]
    the_fault(market, "message")
    market.resolve("retry")
    assert market.steps(broken) == ASKED


@pytest.mark.parametrize("action", ["retry", "discard"])
def test_a_member_that_failed_on_a_command_catches_up_with_its_collective_in_order(market, action):
    members = points(market, 3, collective=True)
    with market.bug("on_command", members[1]):
        change(market, members[0])
    market.wait(days=20)
    assert market.steps(*members) == [CHANGED, [], CHANGED]
    the_fault(market, "timer")
    market.resolve(action)
    assert market.steps(*members) == [CHANGED] * 3


@pytest.mark.parametrize("rule", ["on_representative", "view_for"])
def test_a_collective_that_fails_on_a_change_tells_no_member_until_it_is_retried(market, rule):
    members = points(market, 2, collective=True)
    with market.bug(rule, members[0]):
        change(market, members[0])
    assert market.steps(*members) == [[], []]
    assert the_fault(market, "office")["key"] == f"cau:{cau(members[0])}"
    market.resolve("retry")
    assert market.steps(*members) == [ANNOUNCED] * 2


@pytest.mark.parametrize("rule", ["on_due", "due_at"])
def test_a_collectives_failed_timer_changes_no_member_and_then_all(market, rule):
    members = points(market, 2, collective=True)
    change(market, members[0])
    with market.bug(rule, members[0]):
        market.wait(days=20)
    assert market.steps(*members) == [ANNOUNCED] * 2
    the_fault(market, "timer")
    market.resolve("retry")
    assert market.steps(*members) == [CHANGED] * 2


def test_a_refusal_that_the_collective_failed_on_still_calls_the_change_off(market):
    members = points(market, 2, collective=True)
    change(market, members[0])
    (notice,) = [reply for reply in market.read("replies") if reply.cups[:20] == cups(members[1])]
    with market.bug("on_news", members[0]):
        market.send(OLD, "D1", "02", members[1], notice.request_code, refusal="F1")
    market.wait(days=20)
    assert market.steps(*members) == [ANNOUNCED] * 2
    the_fault(market, "timer")
    market.resolve("retry")
    assert market.steps(*members) == [["D1 01", "D1 10"], ANNOUNCED]


def test_a_request_waits_whole_while_its_collective_can_give_no_turn(market):
    (member,) = points(market, 1, collective=True)
    with market.bug("view_for", member):
        market.send(NEW, "C1", "01", member)
    assert market.steps(member) == []
    the_fault(market, "timer")
    market.resolve("discard")
    assert market.steps(member) == ASKED


def test_what_has_ended_leaves_the_compacted_topics_and_what_is_open_stays(market):
    def latest(topic, number):
        with closing(market.runtime.reader([topic])) as reader:
            values = {record.key: record.value for record in drain(reader) if record.key.startswith(cups(number))}
        return [value is not None for value in values.values()]

    ended, still_open = points(market, 2)
    for number in (ended, still_open):
        market.send(OLD, "M1", "01", number, modification="N", powers_w=[5750, 5750])
    market.office({"type": "work_done", "cups": cups(ended), "action": "modify"})
    kept = [(topic, number) for number in (ended, still_open) for topic in ("cases", "orders", "points")]
    market.wait(days=399)
    assert [latest(*each) for each in kept] == [[True]] * 6
    market.wait(days=2)
    assert [latest(*each) for each in kept] == [[False], [False], [True], [True], [True], [True]]
