"""Each change of contract gets its reading, and each ended contract its final invoice."""

import pytest

from tests.rules.driver import A, B, Grid, short
from tests.rules.openings import PAPERWORK, TECHNICAL, asked, connecting, cut, disqualified, switched, switching

READINGS = {"AE": {"91": 750, "92": 850}}
DECREE = {"deadlines": {"profile": "rd-88-2026"}}


def requests(news):
    return [f"{each.state} {short(each.on)}" for each in news.of("reading-requests")]


def read(g, on, **more):
    return g.office("meter_reading", read_on=on, readings=READINGS, **more)


def unbilled(g):
    return [(each.retailer, short(each.last_day), each.read) for each in g.history.of("points")[-1].unbilled]


@pytest.mark.parametrize(("opening", "on"), [(switching, "06-18"), (disqualified, "06-25"), (cut, "08-02")])
def test_an_activation_with_no_crew_asks_for_a_reading_and_billing_gets_it(opening, on):
    g = opening()
    news = g.run(on)
    (request,) = news.of("reading-requests")
    assert (request.state, short(request.on), request.meter, news.orders) == ("requested", on, "OLD1", [])
    assert {each.reading_request for each in news.of("billing")} == {request.request}
    news = read(g, on, source="60")
    (event,) = news.of("billing")
    assert (news.billing, requests(news)) == ([f"closing_reading A {on}"], [f"answered {on}"])
    assert (event.contract, event.reading_request, event.reading_source) == ("701", request.request, "60")
    assert [each.value for each in event.readings] == [750, 850]
    assert read(g, on).billing == []


def test_a_crews_reading_needs_no_request():
    news = asked(A, "M1", TECHNICAL).on("06-02").crew("done", "modify", readings=READINGS)
    event = news.of("billing")[0]
    assert (requests(news), event.reading_request, [each.value for each in event.readings]) == ([], None, [750, 850])


def test_new_terms_and_a_new_contract_ask_for_one_and_paperwork_does_not():
    assert requests(asked(A, "M1", TECHNICAL).on("06-02").crew("done", "modify")) == ["requested 06-02"]
    assert requests(connecting().on("06-02").crew("done", "connect")) == ["requested 06-02"]
    assert requests(Grid().send(A, "M1", **PAPERWORK)) == []


@pytest.mark.parametrize(
    ("remote", "read_on", "serves"),
    [(True, "05-31", False), (True, "06-01", True), (True, "06-03", False), (False, "06-03", True)],
)
def test_a_later_reading_serves_only_where_the_meter_is_not_remote(remote, read_on, serves):
    assert bool(read(switched(remote_managed=remote).on("06-05"), read_on).billing) == serves


def test_an_ended_contract_is_listed_until_an_invoice_reaches_its_last_day():
    g = switched().on("06-10")
    assert unbilled(g) == [(A, "06-01", False)]
    read(g, "06-02")
    for news in (g.invoice(A, "05-31"), g.invoice(B, "06-09"), g.invoice(A, "06-01", kind="A")):
        assert (news.dead, news.of("points")) == ([], [])
    g.invoice(A, "06-01", "Q1")
    assert unbilled(g) == [(A, "06-01", True)]
    g.invoice(A, "06-01")
    assert unbilled(g) == []


def test_a_request_is_withdrawn_once_billing_has_done_without_it():
    assert requests(switched().invoice(A, "06-01")) == ["withdrawn 06-02"]
    g = switched()
    assert (requests(g.run("2027-07-02")), unbilled(g)) == (["withdrawn 06-02"], [])


@pytest.mark.parametrize("process", ["F1", "Q1"])
def test_the_outgoing_retailer_must_have_its_reading_in_21_days(process):
    g = switched(settings=DECREE)
    read(g, "06-02")
    news = g.run("06-24")
    assert news.alerts == ["at_risk closing_reading 06-23", "breached closing_reading 06-24"]
    assert {each.retailer for each in news.of("alerts")} == {A}
    assert g.invoice(A, "06-01", process).alerts == ["resolved closing_reading 06-24 10:00"]


def test_that_deadline_is_met_by_an_invoice_in_time_or_by_a_crews_reading():
    g = switched(settings=DECREE)
    g.invoice(A, "06-01")
    assert g.run("07-01").alerts == switched().run("07-01").alerts == []
    g = asked(B, "C2", TECHNICAL, settings=DECREE)
    g.crew("done", "modify", readings=READINGS)
    assert g.run("07-01").alerts == []
