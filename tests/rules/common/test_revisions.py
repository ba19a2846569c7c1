"""An event that gives `seen` acts only on the item as it was then, and every action gets a verdict."""

import msgspec
import pytest

from schemas.register import SupplyPoint, contract_revision
from streams import topics
from tests.rules.driver import MORE_POWER, A, B, Grid


def latest(news, topic):
    return news.of(topic)[-1]


def revision_of_contract(g):
    return contract_revision(msgspec.convert(g.point(), SupplyPoint))


def with_an_order():
    g = Grid(remote_managed=False)
    return g, latest(g.send(A, "M1", modification="N", powers_w=MORE_POWER), topics.ORDERS)


def test_a_case_seen_before_the_customer_paid_is_not_closed():
    g = Grid()
    seen = latest(g.send(A, "B1", motive="03"), topics.CASES).revision
    g.on("06-02").crew("done", "cut")
    g.cancel(A, "B1")
    refused = g.decide("close_case", A, "B1", reason="99", text="No", seen=seen)
    assert refused == "dead stale"
    assert refused.dead[0].detail.endswith("the customer has paid")
    reconnected = g.crew("done", "reconnect")
    assert reconnected == "A B1 04"
    assert "reconnection_fee A 06-02" in reconnected.billing


@pytest.mark.parametrize(("result", "reason"), [("incident", "01"), ("started", None)])
def test_of_two_reports_on_one_revision_only_the_first_acts(result, reason):
    g, order = with_an_order()
    first = g.crew(result, "modify", reason, seen=order.revision)
    second = g.crew(result, "modify", reason, seen=order.revision)
    assert second == "dead stale"
    assert f"work_{result} came first" in second.dead[0].detail
    assert "A M1 05" in g.crew("done", "modify", seen=latest(first, topics.ORDERS).revision)


def test_news_of_a_claim_changes_its_revision_and_nothing_else():
    g = Grid()
    seen = latest(g.send(B, "R1"), topics.CASES).revision
    assert g.decide("claim_update", B, "R1", kind="02", seen=seen) == "B R1 03"
    assert g.decide("claim_update", B, "R1", kind="02", seen=seen) == "dead stale"
    assert g.decide("claim_update", B, "R1", kind="01") == "B R1 03"
    answered = latest(g.send(B, "R1 04"), topics.CASES)
    assert (answered.revision, answered.last_change) == (seen + 3, "R1 04")


def test_a_deadline_that_draws_near_refuses_nothing():
    g = Grid(settings={"review": ["M1"]})
    seen = latest(g.send(A, "M1", modification="N", powers_w=MORE_POWER), topics.CASES).revision
    assert g.run("06-12").alerts
    assert "A M1 02" in g.decide("approve", A, "M1", seen=seen)


def test_a_cut_done_after_its_cancellation_is_believed_whatever_was_seen():
    g = Grid()
    order = latest(g.send(A, "B1", motive="03"), topics.ORDERS)
    g.on("06-02").crew("started", "cut")
    g.cancel(A, "B1")
    assert g.crew("done", "cut", seen=order.revision) == "+reconnect 06-02, anomaly"


def test_a_contract_seen_before_a_switch_is_not_ended():
    g = Grid()
    seen = revision_of_contract(g)
    g.send(B, "C1")
    g.run("06-03")
    assert g.office("contract_closed", motive="01", seen=seen) == "dead stale"
    assert "B B2 05" in g.office("contract_closed", motive="01", seen=revision_of_contract(g))


def test_every_action_gets_one_verdict_even_with_no_effect():
    g, _ = with_an_order()
    g.crew("started", "modify")
    assert [each.what for each in g.crew("started", "modify").of(topics.ACTIVITY)] == ["applied"]
    refused = g.crew("done", "cut")
    assert [(each.what, each.subject) for each in refused.of(topics.ACTIVITY)] == [("refused", refused.dead[0].id)]
    assert g.register(2).of(topics.ACTIVITY) == []
    spread = Grid(partitions=3)
    assert [each.what for each in spread.disqualify(B, "07-01").of(topics.ACTIVITY)] == ["applied"]
    assert [each.what for each in spread.reinstate(A).of(topics.ACTIVITY)] == ["refused"]


def test_an_incident_shows_when_it_lapses():
    g, _ = with_an_order()
    (deadline,) = latest(g.crew("incident", "modify", "01"), topics.CASES).deadlines
    assert (deadline.name, f"{deadline.due_at:%m-%d %H}") == ("incident", "07-01 22")
    assert "A M1 04 !A1" in g.run("07-02")


def test_a_retyped_claim_shows_its_new_type():
    g = Grid()
    g.send(B, "R1")
    news = g.decide("claim_update", B, "R1", kind="03", claim_type="03", claim_subtype="015")
    assert latest(news, topics.CASES).motive == "03-015"
