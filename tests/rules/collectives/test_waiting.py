"""Who waits for whom, when a partition is stalled or has much to sweep."""

import pytest

from connectors.traffic.messages import invented_cups
from streams import topics
from streams.keys import collective_key
from streams.ports import Unhurried
from streams.processing import points
from streams.processor import Processor
from streams.rules import engine
from tests.rules.driver import CAU, COLLECTIVE, A, B, Grid
from tests.rules.openings import collective


def spread():
    """With the first member and the collective in two partitions, and a third that holds neither."""
    g = collective(partitions=5)
    g.reconfigure()
    home, desk = (g.cluster.partition_of(key) for key in (invented_cups(1), collective_key(CAU)))
    assert home != desk
    return g.on("06-02"), home, desk, min(set(range(5)) - {home, desk})


def test_a_look_up_is_answered_through_a_stall_and_the_rest_shows_its_wait():
    g, home, _, other = spread()
    g.cluster.stalled = {other}
    assert g.on("06-04").send(B, "P0") == "B P0 02"
    assert g.cluster.processors[home].counts().waiting_since is None
    sent_at = g.now
    assert (g.send(B, "C1"), g.send(B, "P0")) == ("", "")
    g.restart()
    assert g.cluster.processors[home].counts().waiting_since == sent_at
    g.cluster.stalled = set()
    assert g.run("06-04", "11:00") == "B C1 02, A C1 11, B P0 02"
    assert g.cluster.processors[home].counts().waiting_since is None


@pytest.mark.parametrize(("asked_on", "at_once"), [("06-03", True), ("06-18", False)])
def test_a_stall_changes_no_byte_of_a_look_up(asked_on, at_once):
    def replies(stall):
        g, _, desk, _ = spread()
        g.cluster.stalled = {desk} if stall else set()
        g.office("collective_change", point=None, cau=CAU, motive="22")
        g.run(asked_on)
        assert ("B P0 02" in g.send(B, "P0")) == (at_once or not stall)
        g.cluster.stalled = set()
        g.run("06-30")
        return sorted(g.history.of(topics.REPLIES), key=lambda reply: reply.id)

    assert replies(stall=True) == replies(stall=False)


def in_commits(g):
    """Lets every partition commit what it has, with no sweep and none of the unhurried records, until none has any."""
    cluster, commits = g.cluster, 0
    while any(cluster.queues):
        outputs = []
        for processor, queue in zip(cluster.processors, cluster.queues, strict=True):
            written = [output for _ in range(len(queue)) for output in processor.apply(queue.popleft())]
            outputs += written if any(not isinstance(each, Unhurried) for each in written) else []
        cluster._route(outputs)
        commits += 1
        if any(each.topic in (topics.REPLIES, topics.INVOICES) for each in outputs):
            return commits
    return None


def test_a_member_s_request_takes_four_commits_and_no_sweep():
    g, *_ = spread()
    g.cluster.stalled = set(range(5))
    g.send(B, "C1")
    assert in_commits(g) == 4


def test_a_member_s_invoice_forces_no_commit_and_still_goes_out():
    g, *_ = spread()
    assert len(g.invoice(A, "06-01").of(topics.INVOICES)) == 1
    g.cluster.stalled = set(range(5))
    g.invoice(A, "05-01")
    assert in_commits(g) is None


def test_a_member_of_a_disqualified_retailer_goes_first_and_no_other_member_is_read(monkeypatch):
    g = collective(partitions=1)
    g.reconfigure()
    g.register(200, retailer=A, self_consumption=COLLECTIVE)
    g.send(B, "C1", point=200)
    assert "B@200 C1 05" in g.run("06-05")
    for number in range(10, 50):
        g.register(number, retailer=B)
    store, read, swept, sweep = g.cluster.stores[0], [], [], Processor.sweep
    monkeypatch.setattr(type(store), "get", lambda rows, key: read.append(key) or dict.get(rows, key))
    monkeypatch.setattr(Processor, "sweep", lambda self: swept.append(outputs := sweep(self)) or outputs)
    news = g.disqualify(B, "06-20")
    assert {"COR@2 T1 01", "COR@200 T1 01"} <= set(news.lines)
    first = b"".join(output.value for output in swept[0])
    assert invented_cups(2).encode() in first and invented_cups(200).encode() in first
    assert b"p" + invented_cups(3).encode() not in read


def replies_after(news, name):
    names = [message.name for message in news.messages]
    return len(names) - 1 - names.index(name)


def test_members_do_not_wait_for_other_points_timers():
    g = collective(partitions=1)
    g.reconfigure()
    g.send(B, "C1", when="06-03")
    for number in range(10, 110):
        g.register(number)
        g.send(B, "C1", point=number, when="06-02")
    g.cluster.records_first = True
    assert replies_after(g.run("06-03"), "B C1 05") > 50


def test_nor_for_a_disqualification_of_other_points():
    g = collective(partitions=1)
    g.reconfigure()
    for number in range(10, 110):
        g.register(number, retailer="1009")
    g.cluster.stalled, g.cluster.records_first = {0}, True
    g.disqualify("1009", "06-20")
    g.send(B, "C1")
    g.cluster.stalled = set()
    assert replies_after(g.run("06-01", "11:00"), "B C1 02") > 25


def test_one_point_s_many_timers_keep_no_other_waiting_and_its_own_order_holds():
    g = Grid(settings={"deadlines": {"limits": {"claim_resolution": "30 hours"}}})
    g.register(2)
    for number in range(20):
        g.on("06-01", f"11:{number:02}").send(f"{1100 + number}", "R1")
    g.cluster.stalled, g.cluster.records_first = {0}, True
    g.on("06-10").send(A, "P0")
    g.send(A, "P0", point=2)
    g.cluster.stalled = set()
    news = g.run("06-10", "11:00")
    assert [message.name for message in news.messages] == ["A@2 P0 02", "A P0 02"]
    assert [alert for alert in news.alerts if "breached" in alert] == [
        f"breached claim_resolution 06-02 17:{n:02}" for n in range(20)
    ]


def test_deadlines_that_fall_together_cost_the_same_decisions_however_many_they_are(monkeypatch):
    def decisions(claims):
        g, made, decide = Grid(), [], engine.decide
        for number in range(claims):
            g.send(f"{1100 + number}", "R1")
        with monkeypatch.context() as patch:
            patch.setattr(engine, "decide", lambda ctx, event: made.append(event) or decide(ctx, event))
            assert sum("breached" in alert for alert in g.run("07-20").alerts) == claims
        return len(made)

    assert decisions(40) == decisions(2) > 0


def test_a_flood_of_claims_on_one_point_holds_up_no_member_and_changes_no_byte(monkeypatch):
    def flood():
        g = collective(partitions=1)
        g.register(9)
        g.reconfigure()
        g.cluster.stalled, g.cluster.records_first = {0}, True
        for number in range(30):
            g.send(f"{1100 + number}", "R1", point=9)
        g.send(B, "C1")
        g.cluster.stalled = set()
        return g.run("06-01", "11:00")

    as_they_come = flood()
    monkeypatch.setattr(points, "_HEAVY_BYTES", 2000)
    in_turns = flood()
    assert replies_after(as_they_come, "B C1 02") < 2 < 15 < replies_after(in_turns, "B C1 02")
    assert set(in_turns.of(topics.REPLIES)) == set(as_they_come.of(topics.REPLIES))
